"""What every driver must do, judged by its datasheet model."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ledd.chips import PARTS
from ledd.sim.board import make_model
from ledd.sim.model import KernelModel
from support.parts import BOARDS, ONE_OF_EACH, WIRINGS
from support.virtual import Virtual

CASES = [(part, "") for part in BOARDS]
CASES += [(part, mode) for part in ("cat3626", "xrp7620") for mode in ("pwm", "current")]
CASES += [(wiring, "") for wiring in WIRINGS]
every_driver = pytest.mark.parametrize(("part", "mode"), CASES)

levels = st.floats(0.001, 100)
colours = st.sampled_from(["white", "red", "teal", "orange", "2700K", "#102030", "violet"])


def can_light_by_itself(spec):
    """Such a chip is read while it is dark. The others are left in peace."""
    fresh = make_model(spec)
    return isinstance(fresh, KernelModel) or any(fresh.levels(spec, 0))


def means(board, ms):
    """The average of each channel of each chip."""
    board.run(100)
    start_ns = board.now_ns
    board.run(ms)
    return [x for chip in board.specs for x in board.mean_between(chip, start_ns, board.now_ns)]


def is_dark(board):
    return not any(any(board.flowing(chip)) for chip in board.specs)


def draw_board(data, part, mode):
    part, board, other_chips = WIRINGS.get(part) or (part, BOARDS[part], "")
    keys, wirings, max_range, budget_range = board
    text = f'{other_chips}[chip.c]\ndriver = "{part}"\n{keys}\n'
    text += f'dimming = "{mode}"\n' if mode else ""
    budget = data.draw(st.none() | st.floats(*budget_range)) if budget_range else None
    text += f"budget_ma = {budget}\n" if budget else ""
    limits = {}
    for number, wiring in enumerate(wirings):
        limits[f"l{number}"] = data.draw(st.floats(*max_range)) if max_range else 1
        text += f'[light.l{number}]\nchip = "c"\n{wiring}\n'
        text += f"max_ma = {limits[f'l{number}']}\n" if max_range else ""
    board = Virtual(text, data.draw(st.sampled_from([100_000, 400_000])))
    return board, limits, budget or (75 if "ncp" in part else float("inf"))


@every_driver
@settings(max_examples=15)
@given(data=st.data(), colour=colours, brightnesses=st.lists(levels, min_size=2, max_size=4))
def test_more_brightness_never_gives_less_light(part, mode, data, colour, brightnesses):
    board, _, _ = draw_board(data, part, mode)
    previous = None
    for brightness in sorted(brightnesses):
        board.set("l0", color=colour, brightness=brightness)
        levels = means(board, 1000) if part in WIRINGS else board.mean("c", 1000)
        assert sum(levels) > 0
        if previous:
            # One pulse more or less may fall into the window.
            pulse = max(max(event.peak_ma) for event in board.events["c"]) * 0.0004
            assert all(now >= before - pulse for now, before in zip(levels, previous, strict=True))
        previous = levels


@pytest.mark.parametrize("part", ["ncp5623a", "eup3651"])
@pytest.mark.parametrize("colour", ["white", "orange", "#3060c0", "2700K"])
@pytest.mark.parametrize("budget", [20, 75])
def test_hardware_steps_rise_on_every_channel(part, colour, budget):
    keys, (wiring,), (_, most), _ = BOARDS[part]
    board = Virtual(
        f'[chip.c]\ndriver = "{part}"\n{keys}\nbudget_ma = {budget}\n'
        f'[light.l]\nchip = "c"\n{wiring}\nmax_ma = {most}'
    )
    seen = []
    for tenth in range(1, 1001):
        board.set("l", color=colour, brightness=tenth / 10)
        seen.append([round(ma, 9) for ma in board.mean("c", 1, settle_ms=4)])
    for channel in zip(*seen, strict=True):
        assert list(channel) == sorted(channel)


@every_driver
@settings(max_examples=10)
@given(data=st.data(), brightness=levels, fade_ms=st.sampled_from([0, 100]))
def test_zero_is_dark_and_quiet(part, mode, data, brightness, fade_ms):
    board, _, _ = draw_board(data, part, mode)
    board.set("all", brightness=brightness)
    board.run(30)
    board.set("all", brightness=0, fade_ms=fade_ms)
    board.run(2000)
    events = len(board.events["c"])
    board.run(20_000)
    assert is_dark(board)
    since = board.events["c"][events:]
    if "refresh" in board.specs["c"].options:  # A strip cannot be read, so it is sent darkness.
        assert len(since) == 4 and not any(any(event.ma) for event in since)
    else:
        allowed = {"read"} if can_light_by_itself(board.specs["c"]) else set()
        assert {event.kind for event in since} <= allowed


requests = st.tuples(
    st.sampled_from(["l0", "l1", "all"]),
    st.fixed_dictionaries(
        {"brightness": st.just(0) | st.just(100) | levels},
        optional={
            "color": colours,
            "fade_ms": st.sampled_from([30, 500]),
            "pattern": st.sampled_from(["none", "blink", "rainbow"]),
        },
    ),
    st.sampled_from([1, 7, 40, 150]),
)


@every_driver
@settings(max_examples=40)
@given(data=st.data(), script=st.lists(requests, min_size=2, max_size=8))
def test_limits_hold_after_every_write(part, mode, data, script):
    board, limits, budget = draw_board(data, part, mode)
    settled = []
    for target, look, ms in script:
        board.set(target if target in limits else "all", **look)
        board.run(ms + 5)
        settled.append((board.flowing("c"),) * 2)
    channel_limits = [limits.get(channel.light, 0) for channel in board.specs["c"].channels]
    written = [(event.ma, event.peak_ma) for event in board.events["c"]]
    if part == "eup3651":
        # It wakes at 25 mA whatever is sent, so what counts is the level that a burst leaves.
        written = [levels for levels in settled if max(levels[0]) < 25 or not wakes(board)]
    for ma, peak_ma in written:
        assert all(
            peak <= limit + 1e-5 for peak, limit in zip(peak_ma, channel_limits, strict=True)
        )
        assert sum(ma) <= budget + 1e-5


def wakes(board):
    model = board.socket("c").model
    return model.latched_edges == 1 and board.clock("c").now_ns() - model.since_ns < 1_500_000


@every_driver
@settings(max_examples=5)
@given(data=st.data(), brightness=levels)
def test_stopping_leaves_it_dark(part, mode, data, brightness):
    board, _, _ = draw_board(data, part, mode)
    board.set("all", brightness=brightness)
    board.run(31)
    board.stop()
    assert is_dark(board)


@pytest.mark.parametrize("part", [name for name in PARTS if PARTS[name].averaged])
def test_a_chip_with_its_own_pwm_does_not_wake_on_its_last_levels(part):
    board = Virtual(ONE_OF_EACH[part])
    board.set("l", color="white", brightness=100)
    board.run(100)
    board.set("l", on=False)
    board.run(3000)
    since = len(board.events["c"])
    board.set("l", brightness=20)
    board.run(100)
    assert max(sum(event.ma) for event in board.events["c"][since:]) == sum(board.flowing("c")) > 0


@pytest.mark.parametrize("part", [name for name in PARTS if "read_back" in PARTS[name].options])
def test_a_chip_that_is_read_back_is_repainted_after_a_brown_out(part):
    board = Virtual(ONE_OF_EACH[part])
    board.set("l", color="orange", brightness=100)
    before = board.mean("c")
    board.inject("c", "brownout")
    board.run(11_000)
    assert board.mean("c") == pytest.approx(before, rel=0.01)
    assert any(before)
