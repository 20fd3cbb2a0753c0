"""Rows whose pixels are channels of any chip, held against the same row on a strip."""

import pytest

from ledd.api import reports
from ledd.config import ConfigError
from support.boards import luminance, one_light, pca, strip, sysfs
from support.strips import StripBoard
from support.virtual import MS, Virtual, load

RGB_PIXELS = ", ".join(f"{{ red = {n}, green = {n + 1}, blue = {n + 2} }}" for n in (9, 6, 3, 0))
RGB_ROWS = {
    "pca9685": pca(wiring=f"pixels = [{RGB_PIXELS}]"),
    "kernel": sysfs(f"pixels = {[f'rgb:ring-{n}' for n in range(4)]}"),
}
CAT = 'driver = "cat3626"\nbus = 1\n'
BARS = {
    "pca9633": pca("pca9633", "pixels = [3, 2, 1, 0]"),
    "range": pca(wiring='pixels = "7-4"'),
    "gpio": one_light('driver = "gpio"\ngpiochip = 0', "pixels = [4, 5, 6, 7]"),
    "pwm": one_light('driver = "pwm"\npwmchip = 0', "pixels = [0, 1, 2, 3]"),
    "kernel": sysfs('pixels = ["bar0", "bar1", "bar2", "bar3"]'),
    "cat3626": one_light(CAT, 'pixels = ["A1", "A2", "B1", "B2"]\nmax_ma = 10'),
    "two chips": one_light(CAT, 'pixels = ["A1", "B1", { chip = "d", channel = 0 }, "C1"]')
    + '\n[chip.d]\ndriver = "pca9633"\nbus = 2\noutput = "sink"\n',
}


def start(text):
    board = Virtual(text)
    board.run(150)
    return board


def in_order(board, levels_of):
    """The row's channels as shares of full, from its first pixel to its last."""
    light = board.model.catalogue.lights["l"]
    levels = {
        channel: level
        for chip in light.chips
        for channel, level in zip(board.specs[chip].channels, levels_of(chip), strict=True)
    }
    return [levels[channel] / channel.full_level for channel in light.wiring]


def mean(board, ms=200):
    board.run(30)
    start_ns = board.now_ns
    board.run(ms)
    return in_order(board, lambda chip: board.mean_between(chip, start_ns, board.now_ns))


@pytest.mark.parametrize("text", BARS.values(), ids=BARS)
def test_a_fill_lights_the_first_pixels_and_the_next_in_part(text):
    board = start(text)
    board.set("l", brightness=100, fill=62.5)
    assert mean(board) == pytest.approx([1, 1, 0.5, 0], abs=0.02)
    assert reports.shortfall_cause(board.controller, "l") == ""
    board.set("l", brightness=50, fill=100)
    assert mean(board) == pytest.approx([luminance(50)] * 4, rel=0.06)
    board.set("l", on=False)
    assert mean(board) == [0] * 4


LOOKS = [
    {"color": "orange", "brightness": 80, "fill": 40, "fade_ms": 500},
    {"fill": 90, "fade_ms": 500},
    {"pattern": "rainbow", "spread": 1, "fill": 100, "period_ms": 2000},
    {"pattern": "breathe", "color": "teal", "spread": 0.5, "fade_ms": 600},
    {"pattern": "none", "fade_ms": 500},
    {"colors": ["red", "lime", "blue"], "fade_ms": 500},
    {"color": "white", "fill": 25, "position": 60, "background": "navy", "fade_ms": 600},
    {"colors": ["red", "lime", "blue"], "fade_ms": 500},
    {"fill": 30, "position": 60, "background": "navy", "fade_ms": 600},
    {"on": False, "fade_ms": 500},
]


@pytest.mark.parametrize("text", RGB_ROWS.values(), ids=RGB_ROWS)
def test_a_row_moves_as_it_would_on_a_strip(text):
    board, on_strip = start(text), StripBoard(strip(pixels=4))
    on_strip.run((board.now_ns - on_strip.now_ns) / MS)
    for look in LOOKS:
        for each in (board, on_strip):
            each.set("l", **look)
        for _ in range(12):
            board.run(70)
            on_strip.run(70)
            expected = [code / 255 for pixel in on_strip.picture for code in pixel]
            assert in_order(board, board.flowing) == pytest.approx(expected, abs=0.1), look
    assert not any(in_order(board, board.flowing))


def test_a_chase_goes_on_in_turn_and_a_row_at_rest_is_left_alone():
    board = start(BARS["range"])
    board.set("l", brightness=100, pattern="blink", period_ms=400, spread=1)
    board.run(50)
    for step in range(24):
        lit = [1 if (step - pixel) % 4 < 2 else 0 for pixel in range(4)]
        assert in_order(board, board.flowing) == lit
        board.run(100)
    board.set("l", pattern="none", fill=50)
    board.run(100)
    before = board.clock("c").wakeups
    board.run(1000)
    assert board.clock("c").wakeups - before <= 2


def test_a_fill_fades_to_its_end_beside_a_light_that_blinks():
    board = start(BARS["range"] + '\n[light.n]\nchip = "c"\nchannels = 0\n')
    board.set("n", brightness=100, pattern="blink", period_ms=100)
    board.set("l", brightness=100, fill=1)
    board.set("l", fill=75, fade_ms=2000)
    totals = []
    for _ in range(21):
        board.run(100)
        totals.append(sum(in_order(board, board.flowing)))
    assert totals[:20] == sorted(set(totals[:20]))
    assert totals[-1] == 3


def test_the_budget_goes_by_the_pixels_that_are_lit_and_holds_a_neighbour_steady():
    keys = 'pixels = ["A1", "A2", "B1", "B2"]\n[light.n]\nchip = "c"\nchannels = "C1"'
    board = start(one_light(CAT + "budget_ma = 40", keys))
    board.set("n", brightness=100)
    board.set("l", brightness=100, fill=25)
    assert mean(board) == pytest.approx([1, 0, 0, 0], abs=0.01)
    board.set("l", fill=75)
    assert mean(board) == pytest.approx([0.5, 0.5, 0.5, 0], abs=0.03)
    told = reports.sample(board.controller, "l", board.now_ns)
    assert "budget_ma" in told["shortfall"]
    assert luminance(told["real_brightness"]) == pytest.approx(0.5, abs=0.03)

    board.set("l", fill=100, pattern="breathe", spread=1, period_ms=500)
    board.run(50)
    neighbour = []
    for _ in range(20):
        assert sum(board.flowing("c")) <= 40
        neighbour.append(board.mean("c", 25, 0)[4])
    assert max(neighbour) - min(neighbour) < 0.3


def test_a_row_takes_a_current_where_its_chip_sets_one():
    board = start(BARS["cat3626"])
    board.set("l", current_ma=5, fill=50)
    assert mean(board) == pytest.approx([0.5, 0.5, 0, 0], abs=0.01)


def test_an_ncp5623_is_not_left_to_fade_all_of_a_row_that_is_filled_in_part():
    chip = 'driver = "ncp5623a"\nbus = 1\nrref_ohms = 48000\nhardware_fade = true'
    board = start(one_light(chip, "pixels = [1, 2, 3]"))
    board.set("l", brightness=50, fill=100 / 3)
    board.run(100)
    board.set("l", brightness=100, fade_ms=2000)
    first, *others = mean(board, 1000)
    assert first > 0
    assert others == [0, 0]


@pytest.mark.parametrize(("fill", "lit"), [(27, 1), (45, 2)])
def test_a_row_that_cannot_dim_has_no_pixel_lit_in_part(fill, lit):
    board = start(BARS["gpio"] + "\ndimmable = false")
    board.set("l", brightness=30, fill=fill)
    assert mean(board) == pytest.approx([1] * lit + [0] * (4 - lit))


def test_an_led_of_any_name_is_multicolour_if_the_kernel_says_so(tmp_path, monkeypatch):
    led = tmp_path / "class/leds/ring0"
    led.mkdir(parents=True)
    (led / "multi_index").write_text("blue green red\n")
    monkeypatch.setenv("LEDD_SYSFS", str(tmp_path))
    light = load(sysfs('pixels = ["ring0", "a:multicolor:b"]')).catalogue.lights["l"]
    assert (light.kind, len(light.pixels)) == ("rgb", 2)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (pca(wiring="pixels = []"), "names no pixel"),
        (pca(wiring="pixels = [0, 0]"), "pixels: LED0 is already used"),
        (pca(wiring="pixels = [0, 16]"), 'pixels: the pca9685 has no channel "16"'),
        (pca(wiring="pixels = [[0, 1, 2]]"), "has a list inside it"),
        (pca(wiring="pixels = [{}]"), "a pixel with no channel"),
        (pca(wiring="pixels = [{ red = 0, gren = 1 }]"), 'did you mean "green"'),
        (pca(wiring="pixels = [{ red = 0, green = 1 }, 2]"), "pixel 1 has other colours"),
        (pca(wiring="pixels = [0]\nred = 1"), "red: is not for a row"),
        (pca(wiring='pixels = "0-999999"'), "more than 128 pixels"),
        (pca(wiring='pixels = [{ chip = "x", channel = 1 }]'), 'no chip "x"'),
        (sysfs('pixels = ["a", "b"]\nfollow = true'), "no one level to follow"),
        (one_light('driver = "eup3651"\nenable = "GPIO4"', "pixels = [1, 2]"), "at one level"),
    ],
)
def test_a_mistake_in_a_row_is_named_once(text, said):
    with pytest.raises(ConfigError) as error:
        load(text)
    (problem,) = error.value.problems
    assert said in problem
