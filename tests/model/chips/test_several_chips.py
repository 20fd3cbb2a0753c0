"""A light whose channels have their own chips and polarities."""

from collections import namedtuple

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ledd.api import reports
from ledd.config import ConfigError
from support.boards import luminance, spanning, sysfs
from support.scope import linear
from support.virtual import MS, Virtual, load

# `step` is its resolution as a share of 20 mA or of fully on. `spare` is a second channel.
Chip = namedtuple("Chip", "keys channel spare step least_budget_ma", defaults=[None])
CHIPS = {
    "cat3626": Chip("bus = {n}", "A1", "A2", 0.002, 2.5),
    "xrp7620": Chip("bus = {n}", "LED1", "LED2", 0.002, 2),
    "ncp5623a": Chip("bus = {n}\nrref_ohms = 48000", "LED1", "LED2", 0.05, 3),
    "pca9685": Chip('bus = 7\naddress = 0x4{n}\noutput = "sink"', "0", "1", 1 / 4096),
    "pca9633": Chip('bus = {n}\noutput = "sink"', "0", "1", 1 / 255),
    "pwm": Chip("pwmchip = {n}", "0", "1", 1 / 4096),
    "sysfs": Chip("", "led{n}", "spare{n}", 1 / 255),
    "gpio": Chip('gpiochip = "gpiochip{n}"', "4", "5", 0.002),
}
COLOURS = ("red", "green", "blue")
ORANGE = "#ff8040"


def mix(*parts, keys=("", "", ""), light="", spares=""):
    """The light "l", on the chips "red", "green" and "blue". `spares` has a light beside each."""
    wiring, neighbours = {}, ""
    for n, (colour, part, more) in enumerate(zip(COLOURS, parts, keys, strict=True)):
        chip = Chip(*(str(each).format(n=n) for each in CHIPS[part]))
        wiring[colour] = (f'driver = "{part}"\n{chip.keys}\n{more}', chip.channel)
        if spares:
            neighbours += f'[light.by-{colour}]\nchip = "{colour}"\nchannels = "{chip.spare}"\n'
            neighbours += f"{spares}\n" if CHIPS[part].least_budget_ma else ""
    return spanning(wiring, light) + neighbours


BEAGLEBONE = mix("pwm", "pwm", "pwm")
MIXED = mix("cat3626", "pwm", "sysfs")


def start(text):
    board = Virtual(text)
    board.run(150)  # Each PWM chip waits for udev in turn.
    return board


def shares(board, ms=200):
    """Each colour's mean over the time to come, as a share of its full."""
    board.run(30)
    start_ns = board.now_ns
    board.run(ms)
    found = []
    for colour in COLOURS:
        means = board.mean_between(colour, start_ns, board.now_ns)
        channels = zip(board.specs[colour].channels, means, strict=True)
        found += [mean / channel.full_level for channel, mean in channels if channel.light == "l"]
    return found


def told(board):
    board.run(50)
    return reports.sample(board.controller, "l", board.now_ns)


mixes = st.lists(st.sampled_from(list(CHIPS)), min_size=3, max_size=3)


def draw_budgets(data, parts):
    least = [CHIPS[part].least_budget_ma for part in parts]
    return [data.draw(st.none() | st.floats(ma, 30)) if ma else None for ma in least]


@settings(max_examples=60)
@given(st.data(), mixes, st.floats(40, 100), st.sampled_from([ORANGE, "#ffffff", "#90c0ff"]))
def test_any_mix_keeps_its_colour_and_every_limit(data, parts, brightness, colour):
    budgets = draw_budgets(data, parts)
    keys = [f"budget_ma = {ma}" if ma else "" for ma in budgets]
    spare_ma = data.draw(st.sampled_from([5, 20]))
    board = start(mix(*parts, keys=keys, spares=f"max_ma = {spare_ma}"))
    board.set("l", color=colour, brightness=brightness, fade_ms=100)
    for neighbour in data.draw(st.sets(st.sampled_from(COLOURS))):
        board.run(20)
        board.set(f"by-{neighbour}", on=True)
    board.run(120)

    asked = [share * luminance(brightness) for share in linear(colour)]
    # A level at rest may sit on a step that is 5 % away.
    ranges = [
        ((share * 0.94 - CHIPS[part].step) / wanted, (share * 1.06 + CHIPS[part].step) / wanted)
        for share, wanted, part in zip(shares(board), asked, parts, strict=True)
    ]
    lowest, highest = zip(*ranges, strict=True)
    assert max(lowest) <= min(1, *highest), "no one factor dims all three colours"
    for chip, part, budget_ma in zip(COLOURS, parts, budgets, strict=True):
        if CHIPS[part].least_budget_ma:
            for event in board.events[chip]:
                assert sum(event.ma) <= (budget_ma or 75) + 1e-5
                assert event.peak_ma[0] <= 20 + 1e-5
                assert event.peak_ma[1] <= spare_ma + 1e-5
    board.stop()
    assert not any(any(board.flowing(chip)) for chip in COLOURS)


@pytest.mark.parametrize("text", [BEAGLEBONE, MIXED], ids=["three PWM chips", "mixed"])
def test_the_colours_move_together(text):
    board = start(text)
    board.set("l", color="white", brightness=100, fade_ms=1000)
    for _ in range(12):
        red, green, blue = shares(board, 50)
        assert [red, blue] == pytest.approx([green, green], abs=0.015)
    board.set("l", pattern="blink", period_ms=200)
    board.run(3000)
    edges = [board.pulses(chip, 0, board.now_ns - 1000 * MS) for chip in COLOURS]
    assert len(edges[0]) >= 4
    for pulses in zip(*edges, strict=False):
        starts = [start_ns for start_ns, _ in pulses]
        assert max(starts) - min(starts) < 2 * MS


@pytest.mark.parametrize("dimming", ["hybrid", "pwm", "current"])
def test_a_budget_on_one_chip_dims_the_others_and_is_reported(dimming):
    keys = (f'budget_ma = 10\ndimming = "{dimming}"', "", "")
    board = start(mix("xrp7620", "pwm", "pca9685", keys=keys, spares="max_ma = 20"))
    board.set("l", color="white", brightness=100)
    assert shares(board) == pytest.approx([0.5] * 3, rel=0.01)
    board.set("by-red", on=True)
    assert shares(board) == pytest.approx([0.25] * 3, rel=0.01)
    report = told(board)
    assert luminance(report["real_brightness"]) == pytest.approx(0.25, rel=0.01)
    assert report["shortfall"] == 'on chip "red", the chip is held to its budget_ma'
    board.set("l", color="cyan")
    assert shares(board) == pytest.approx([0, 1, 1])
    assert not told(board)["shortfall"]


def test_a_trace_of_a_colour_is_not_raised_to_a_coarse_chips_first_step():
    board = start(mix("pwm", "pca9633", "xrp7620", keys=("", "", 'dimming = "current"')))
    board.set("l", color="#ff0202", brightness=100)
    assert shares(board) == [1, 0, 0]
    assert not told(board)["shortfall"]


@pytest.mark.parametrize("text", [BEAGLEBONE, MIXED], ids=["three PWM chips", "mixed"])
@pytest.mark.parametrize("chip", COLOURS)
def test_a_fault_in_one_chip_is_reported_on_the_light_until_it_mends(text, chip):
    board = start(text)
    board.inject(chip, "forbidden")
    board.set("l", color="white", brightness=100)
    board.run(100)
    assert reports.fault(board.controller, "l").startswith(f'on chip "{chip}", ')
    assert shares(board) == [float(colour != chip) for colour in COLOURS]
    board.inject(chip, "none")
    board.run(10_000)
    assert (reports.fault(board.controller, "l"), shares(board)) == ("", [1, 1, 1])


@pytest.mark.parametrize("chip", COLOURS)
def test_it_comes_back_whole_after_a_crash_of_any_process(chip):
    board = start(mix("cat3626", "pwm", "sysfs", keys=("budget_ma = 10", "", "")))
    board.set("l", color="white", brightness=100)
    board.run(50)
    board.inject(chip, "crash")
    board.run(3000)
    assert shares(board) == pytest.approx([0.5] * 3, abs=0.005)


def test_a_reload_can_move_a_colour_and_change_a_budget_without_a_blink():
    board = start(MIXED)
    board.set("l", color="white", brightness=100)
    board.run(50)
    since = len(board.events["green"])
    for part, keys, share in (("xrp7620", "", 1), ("xrp7620", "budget_ma = 5", 0.25)):
        board.configure(mix(part, "pwm", "sysfs", keys=(keys, "", "")))
        board.run(100)
        assert shares(board) == pytest.approx([share] * 3, abs=0.005)
    assert all(event.ma[0] for event in board.events["green"][since:])


def test_identify_tells_apart_channels_of_one_name():
    board = start(BEAGLEBONE)
    assert board.config.catalogue.lights["l"].channels == ("red:0", "green:0", "blue:0")
    board.claim("l", terms={"channel": "green:0"}, brightness=100)
    assert shares(board) == [0, 1, 0]


def test_the_kernels_pwm_chips_share_one_process():
    board = start("".join(f'chip.c{n} = {{ driver = "pwm", pwmchip = {n} }}\n' for n in range(8)))
    assert len(board.world.processes) == 1
    assert {health.state for health in board.health.values()} == {"ok"}


PI_5 = 'red = "PWR"\ngreen = { channel = "ACT", active_low = true }\n'


def files(board):
    board.run(600)
    leds = board.socket("c").model.leds
    return [(leds[name].brightness, leds[name].trigger) for name in ("PWR", "ACT")]


@pytest.mark.parametrize(
    "wiring",
    [PI_5, 'active_low = true\nred = { channel = "PWR", active_low = false }\ngreen = "ACT"'],
)
def test_only_one_colour_of_a_pi_5_is_inverted(wiring):
    board = start(sysfs(wiring))
    assert files(board) == [(0, "none"), (255, "none")]
    for colour, pwr, act in (("red", 255, 255), ("lime", 0, 0), ("yellow", 255, 0)):
        board.set("l", color=colour, brightness=100)
        assert files(board) == [(pwr, "none"), (act, "none")]
    board.inject("c", "crash")
    board.run(2000)
    assert files(board) == [(255, "none"), (0, "none")]
    board.configure(sysfs('red = "PWR"\ngreen = "ACT"'))
    assert files(board) == [(255, "none"), (255, "none")]


@pytest.mark.parametrize("ending", ["kernel", "stop", "crash and stop", "reload"])
def test_a_pi_5s_leds_go_back_to_the_kernel_as_they_were(ending):
    board = Virtual(sysfs(PI_5 + 'start = "kernel"'))
    board.run(50)
    leds = board.socket("c").model.leds
    leds["PWR"].brightness, leds["PWR"].trigger = 255, "none"
    leds["ACT"].brightness, leds["ACT"].trigger = 0, "heartbeat"
    before = files(board)
    assert before == [(255, "none"), (0, "heartbeat")]
    board.set("l", color="lime", pattern="none", brightness=100)
    assert files(board) == [(0, "none"), (0, "none")]
    if ending == "kernel":
        board.set("l", pattern="kernel")
    elif ending == "reload":
        board.configure(sysfs('channels = "other"'))
    else:
        if ending != "stop":
            board.inject("c", "crash")
        board.stop()
    assert files(board) == before


def test_following_reads_each_colour_by_its_own_polarity():
    board = start(sysfs(PI_5 + "follow = true"))
    leds = board.socket("c").model.leds
    for pwr, act, colour in ((255, 255, "#ff0000"), (0, 0, "#00ff00"), (255, 0, "#ffff00")):
        leds["PWR"].brightness, leds["ACT"].brightness = pwr, act
        assert files(board) == [(pwr, "none"), (act, "none")]
        state = board.model.base("l")
        assert (state.color, state.brightness) == (colour, pytest.approx(100))


def test_the_pattern_kernel_darkens_the_channels_that_the_kernel_does_not_have():
    board = start(MIXED)
    board.set("l", color="white", brightness=100)
    board.run(50)
    board.set("l", pattern="kernel")
    assert shares(board)[:2] == [0, 0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (MIXED + "follow = true", "needs the whole light on one sysfs chip"),
        (BEAGLEBONE + "max_ma = 5", "sets no current"),
        (MIXED.replace('"A1"', '"A1", active_low = true'), "cannot be set for one channel"),
        (MIXED.replace('chip = "green"', 'chip = "gren"'), 'did you mean "green"'),
        (MIXED.replace('channel = "A1"', 'chanel = "A1"'), "chanel"),
        (MIXED.replace('"A1"', '"D1"'), "D1"),
        (MIXED.replace('chip = "green", ', ""), "chip"),
        (BEAGLEBONE.replace('chip = "green"', 'chip = "red"'), "0"),
    ],
)
def test_one_mistake_gives_one_message(text, cause):
    with pytest.raises(ConfigError) as refusal:
        load(text)
    (problem,) = refusal.value.problems
    assert cause in str(problem)
