"""What is particular to each chip, against its datasheet model."""

import pytest
from pytest import approx

from ledd.basics.spec import LineSpec
from ledd.sim.model import DatasheetViolation
from support.boards import cat, eup, luminance, ncp, pins, xrp
from support.virtual import MS, Virtual

# Table 3 of the NCP5623A's datasheet, steps 1 to 30, for a reference of 11.5 µA.
TABLE_3 = [0.92, 0.95, 0.98, 1.02, 1.06, 1.10, 1.15, 1.20, 1.25, 1.31, 1.38, 1.45, 1.53, 1.62, 1.72]
TABLE_3 += [
    1.84,
    1.97,
    2.12,
    2.30,
    2.50,
    2.76,
    3.06,
    3.45,
    3.94,
    4.60,
    5.52,
    6.90,
    9.20,
    13.8,
    27.6,
]


def started(config):
    board = Virtual(config)
    board.run(10)
    return board


def after(board, chip, ms=10, target="all", **look):
    since_ns = board.now_ns
    board.set(target, **look)
    board.run(ms)
    return board.writes(chip, since_ns)


def test_cat3626_is_written_whole_after_enable_and_shut_down_when_dark():
    board = started(cat())
    for _ in range(2):
        assert not board.socket("front").model.answers
        assert after(board, "front", target="status", color="lime") == [
            "0000",
            "0127",
            "0200",
            "0304",
        ]
        assert after(board, "front", on=False) == ["0300"]


def test_ncp5623_reaches_every_row_of_table_3():
    board = started(ncp(rref=52173.9, light="max_ma = 27.601"))
    for step, ma in enumerate(TABLE_3, 1):
        board.set("logo", color="red", current_ma=27.6 / (31 - step))
        assert board.mean("badge", 1, 5)[0] == approx(ma, abs=0.01)
        assert (board.socket("badge").model.step, board.socket("badge").model.pwm) == (
            step,
            [31, 0, 0],
        )


def test_ncp5623_takes_the_lowest_peak_and_starts_afresh_after_shutdown():
    board = started(ncp())
    for _ in range(2):
        # 15 mA × 0.184 is 2.76 mA: step 21 gives 3 mA, and 30, 7 and 0 thirty-seconds of that.
        assert after(board, "badge", color="#ff8000", brightness=50) == [
            "80",
            "67",
            "5e",
            "e0",
            "35",
        ]
        assert after(board, "badge", on=False) == ["00"]


def test_ncp5623_keeps_to_75_ma_by_default():
    board = started(ncp(light="max_ma = 30"))
    board.set("logo", color="white")
    assert board.mean("badge") == approx([30 * 26 / 32] * 3)
    assert board.health["badge"].budget_scale < 0.85


def fading():
    return started(ncp("hardware_fade = true", "max_ma = 30"))


def test_ncp5623_makes_plain_fades_itself():
    board = fading()
    frames = after(board, "badge", 1000, color="red", fade_ms=1920)
    assert frames[-2:] == ["be", "e8"]  # up to step 30, at 64 ms a step
    assert board.flowing("badge")[0] == approx(30 / (31 - 15))
    since_ns = board.now_ns
    board.run(3000)
    assert (board.writes("badge", since_ns), board.flowing("badge")) == (["e0", "3e"], [30, 0, 0])
    assert after(board, "badge", 2000, on=False, fade_ms=960) == ["c0", "e4", "00"]


@pytest.mark.parametrize("brightness", range(45, 100, 6))
def test_ncp5623_own_fade_never_passes_its_end(brightness):
    board = fading()
    after(board, "badge", color="red", brightness=22)
    board.set("logo", brightness=brightness, fade_ms=2000)
    way = [board.mean("badge", 1, 4)[0] for _ in range(410)]
    assert max(way) == way[-1] == approx(30 * luminance(brightness), rel=0.05)


def test_ncp5623_interrupted_fade_goes_on_from_the_chips_step():
    board = fading()
    after(board, "badge", 1600, color="red", fade_ms=1920)
    (shown, _, _), since_ns = board.flowing("badge"), board.now_ns
    after(board, "badge", 20, color="blue", brightness=20, fade_ms=3000)
    assert all(
        event.ma[0] == approx(shown, rel=0.2)
        for event in board.events["badge"]
        if event.time_ns > since_ns
    )


@pytest.mark.parametrize(
    "look",
    [
        {"current_ma": 15, "fade_ms": 200},  # one step
        {"color": "blue", "brightness": 50, "fade_ms": 1000},
        {"brightness": 50, "fade_ms": 60_000},  # slower than the chip can go
        {"brightness": 50, "fade_ms": 40},  # faster
        {"brightness": 5, "fade_ms": 1000},  # below its first step
    ],
)
def test_ncp5623_other_fades_run_in_software(look):
    board = fading()
    after(board, "badge", color="red")
    frames = after(board, "badge", look["fade_ms"] + 50, **look)
    assert len(frames) > 4
    assert not [
        frame for frame in frames if frame[0] in "abcdf" or (frame[0] == "e" and frame != "e0")
    ]


def test_xrp7620_white_goes_to_the_white_led():
    board = started(xrp())
    assert after(board, "lamp", color="white") == ["c0000000a0", "e0"]
    board.set("desk", color="#ffbcbc")
    assert board.mean("lamp") == [10, 0, 0, 10]


def test_xrp7620_parallel_channels_carry_the_same():
    board = started('[chip.lamp]\ndriver="xrp7620"\nbus=1\n[light.big]\nchip="lamp"\nmax_ma=31.5')
    assert after(board, "lamp", on=True) == ["c0fcfcfcfc", "fc"]


def test_xrp7620_uses_standby_and_both_shutdowns():
    board = started(xrp("read_back = 0"))
    after(board, "lamp", on=True)
    assert after(board, "lamp", 1100, pattern="blink") == ["80", "c0000000a0", "e0"]
    assert after(board, "lamp", 10_100, period_ms=10_000) == ["40", "c0000000a0", "e0"]
    assert after(board, "lamp", on=False) == ["00"]


def test_xrp7620_pwm_edges_are_one_byte():
    board = started(xrp())
    after(board, "lamp", brightness=10)
    assert set(after(board, "lamp", 100, on=True)) == {"c0", "e0"}
    assert board.mean("lamp")[3] == approx(20 * luminance(10), rel=0.01)


@pytest.mark.parametrize("reset", ["false", "true"])
def test_eup3651_reaches_all_16_steps(reset):
    board = started(eup(f"reset_before_burst = {reset}", "max_ma = 25"))
    for edges in [*range(1, 17), 3]:
        ma = 25 - (edges - 1) * 4 / 3
        board.set("backlight", current_ma=ma)
        assert board.mean("panel", 1, 5) == approx([ma] * 4)
        assert board.socket("panel").model.edges == edges
        assert board.socket("panel").model.latched_edges == 1 or reset == "false"


def test_eup3651_fades_through_every_step():
    board = started(eup(light="max_ma = 25"))
    board.set("backlight", on=True, fade_ms=2000)
    seen = []
    for _ in range(210):
        board.run(10)
        seen.append(round(board.flowing("panel")[0], 2))
    assert sorted(set(seen) - {0}) == [round(5 + n * 4 / 3, 2) for n in range(16)]


def test_eup3651_gives_up_dark_and_says_so():
    board = started(eup())
    board.inject("panel", "stall")
    board.set("backlight", brightness=50)
    board.run(35)
    assert "held up" in board.health["panel"].error
    assert board.flowing("panel") == [0] * 4
    board.inject("panel", "none")
    assert board.mean("panel", 1, 2100) == [5] * 4
    assert board.health["panel"].state == "ok"


def test_gpio_active_low_starts_high_and_is_low_when_lit():
    board = started(pins(light="active_low = true"))
    after(board, "pins", on=True)
    assert [event.detail for event in board.events["pins"]] == [(4, True), (4, False)]


def test_gpio_lines_are_set_anew_after_sleep():
    board = started(pins())
    board.suspend()
    board.run(100)
    before = len(board.events["pins"])
    board.suspend(False)
    board.run(100)
    assert [event.detail for event in board.events["pins"][before:]] == [(4, False)]


@pytest.mark.parametrize(
    ("config", "frames"),
    [
        (cat(), ["000102"]),
        (cat(), ["0400"]),
        (xrp(), ["c000"]),
        (ncp(), ["2040"]),
        (ncp(), ["25", "a6", "e1"]),
        (ncp(), ["25", "a1", "e1"]),
        (ncp(), ["25", "af", "e1", "26"]),
    ],
)
def test_the_models_refuse_what_the_datasheets_forbid(config, frames):
    board = Virtual(config)
    model = board.socket(*board.specs).model
    for frame in frames[:-1]:
        model.write(bytes.fromhex(frame), 0)
    with pytest.raises(DatasheetViolation):
        model.write(bytes.fromhex(frames[-1]), 0)


@pytest.mark.parametrize(
    "edges_us", [(0, 5), (0, 20, 20.1), (0, 20, 320, 330, 340), (0, 20, 25, 225, 230)]
)
def test_the_eup3651_model_refuses_bad_timing(edges_us):
    model = Virtual(eup()).socket("panel").model
    with pytest.raises(DatasheetViolation):
        for number, us in enumerate(edges_us):
            model.set_line(LineSpec(None, 27), number % 2 == 0, int(us * 1000) + 10 * MS)


@pytest.mark.parametrize("colour", ["red", "teal"])
def test_ncp5623_interrupted_fade_out_does_not_jump(colour):
    board = fading()
    after(board, "badge", color=colour)
    after(board, "badge", 200, on=False, fade_ms=1900)
    shown = board.flowing("badge")
    after(board, "badge", 5, on=True, fade_ms=30_000)
    assert board.flowing("badge") == approx(shown, rel=0.1)
