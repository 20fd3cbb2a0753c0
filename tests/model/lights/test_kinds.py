"""Red-green and tunable-white lights, and the keys that shape a light's range, on every chip."""

from functools import cache
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.boards import eup, luminance, one_light, pins, pwm, wired
from support.scope import PLANCKIAN
from support.virtual import Virtual, load

# Each chip's keys, two of its channels, and what full is.
CHIPS = {
    "cat3626": ("bus = 1", "A1", "B1", 20),
    "xrp7620": ("bus = 1", "LED1", "LED2", 20),
    "ncp5623a": ("bus = 1\nrref_ohms = 72000", "LED1", "LED2", 20),
    "gpio": ("", "GPIO1", "GPIO2", 1),
    "sysfs": ("", "one", "two", 1),
    "pwm": ("pwmchip = 0", 0, 1, 1),
}
RED_GREEN, WHITES = ("red", "green"), ("warm", "cold")
colours = st.tuples(*[st.just(0) | st.floats(1e-4, 1)] * 3)


def shown(part, keys, colour):
    chip, first, second, full = CHIPS[part]
    board = Virtual(one_light(f'driver = "{part}"\n{chip}', wired(first, second, keys=keys)))
    board.set("l", color=colour, brightness=100)
    means = zip(board.specs["c"].channels, board.mean("c", settle_ms=100), strict=True)
    return [mean / full for channel, mean in means if channel.light]


@cache
def palette(wiring):
    return load(pwm(wiring)).catalogue.lights["l"].palette


@pytest.mark.parametrize("part", CHIPS)
def test_red_and_green_show_the_nearest_colour(part):
    nearest = {"red": [1, 0], "magenta": [1, 0], "lime": [0, 1], "cyan": [0, 1]}
    nearest |= {"yellow": [1, 1], "white": [1, 1], "blue": [1, 1], "orange": [1, 0.376]}
    for colour, shares in nearest.items():
        assert shown(part, RED_GREEN, colour) == pytest.approx(shares, rel=0.05), colour


@given(colours)
def test_red_and_green_are_as_bright_as_any_colour(rgb):
    assert max(palette("red = 0\ngreen = 1").full_tint(rgb)) == pytest.approx(max(rgb))


@pytest.mark.parametrize("part", CHIPS)
def test_whites_are_mixed_at_one_brightness(part):
    ends = {"red": [1, 0], "1000K": [1, 0], "2700K": [1, 0], "6500K": [0, 1], "blue": [0, 1]}
    for colour, shares in ends.items():
        assert shown(part, WHITES, colour) == pytest.approx(shares), colour
    mix = shown(part, WHITES, "4000K")
    assert (sum(mix), min(mix) > 0.3) == (pytest.approx(1, rel=0.05), True)


@given(colours)
def test_no_colour_but_black_dims_whites(rgb):
    mix = palette("warm = 0\ncold = 1").full_tint(rgb)
    assert min(mix) >= 0
    assert sum(mix) == pytest.approx(1 if any(rgb) else 0)


@pytest.mark.parametrize("ends", [("2700K", "6500K"), ("15000K", "1000K")])
def test_a_fade_between_temperatures_keeps_the_brightness(ends):
    board = Virtual(pwm("warm = 0\ncold = 1"))
    board.set("l", color=ends[0], brightness=100)
    board.run(100)
    board.set("l", color=ends[1], fade_ms=1000)
    for _ in range(50):
        board.run(21)
        assert sum(board.flowing("c")) == pytest.approx(1, abs=0.001)


@pytest.mark.parametrize(("warm", "cold"), [(2700, 6500), (3000, 5000)])
def test_the_mix_has_the_temperature_that_was_asked(warm, cold):
    board = Virtual(pwm(f'warm = 0\ncold = 1\nwarm_kelvin = "{warm}K"\ncold_kelvin = {cold}'))
    for kelvin in range(warm, cold + 1, 100):
        board.set("l", color=f"{kelvin}K", brightness=100)
        leds = list(zip(board.mean("c"), (PLANCKIAN[warm], PLANCKIAN[cold]), strict=True))
        total = sum(share / y for share, (_, y) in leds)
        x = sum(share * x / y for share, (x, y) in leds) / total
        n = (x - 0.3320) / (0.1858 - 1 / total)
        mccamy = 449 * n**3 + 3525 * n**2 + 6823.3 * n + 5520.33
        assert mccamy == pytest.approx(kelvin, rel=0.02)


@pytest.mark.parametrize(("max_ma", "floor"), [(20, 60), (25, 53)])
def test_min_brightness_makes_every_key_press_count(max_ma, floor):
    board = Virtual(eup(light=f"max_ma = {max_ma}\nmin_brightness = {floor}"))
    currents = []
    for brightness in (0, 1, *range(10, 101, 10)):
        board.set("backlight", brightness=brightness)
        board.run(30)
        currents.append(board.flowing("panel")[0])
    assert currents[:2] == [0, 5]
    assert currents[-1] == pytest.approx(max_ma, abs=0.4)
    assert all(after > before for before, after in pairwise(currents))


def test_min_brightness_spreads_the_range_evenly():
    board = Virtual(pwm("channels = 0\nmin_brightness = '34%'"))
    for brightness, lightness in ((1, 34), (34, 56), (100, 100)):
        board.set("l", brightness=brightness)
        assert board.mean("c", settle_ms=100) == pytest.approx([luminance(lightness)], rel=0.001)


def test_a_light_that_is_not_dimmable_needs_no_software_pwm():
    board = Virtual(pins(light="dimmable = false"))
    board.run(10)
    board.set("power", brightness=10, fade_ms=200)
    board.run(1000)
    assert [event.ma for event in board.events["pins"]] == [[0], [1]]
