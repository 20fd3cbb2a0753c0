"""Requests that meet a light in motion, with the exact currents of a CAT3626 at 20 mA."""

import pytest
from pytest import approx

from support.boards import cat, lightness, luminance
from support.scope import PATTERNS
from support.virtual import Virtual

BLINKING_SCENE = '[scene.alarm]\nlights.status = { pattern = "blink" }\n'


@pytest.fixture
def board():
    board = Virtual(cat() + BLINKING_SCENE + PATTERNS)
    board.run(10)
    return board


def rgb_ma(board, ms=40):
    return board.mean("front", ms, settle_ms=10)[::2]


def red_level(board):
    return lightness(rgb_ma(board)[0] / 20)


@pytest.fixture
def rising(board):
    """At 15, three seconds into a rise of twenty."""
    board.set("status", brightness=100, fade_ms=20_000)
    board.run(3000)
    return board


def test_a_rise_goes_on_in_a_new_colour(rising):
    rising.set("status", color="3000K")
    red, green, blue = rgb_ma(rising)
    assert red == approx(20 * luminance(15.15), rel=0.03) and red > 1.5 * green > 3 * blue
    rising.run(6950)
    assert red_level(rising) == approx(50, abs=0.5)


def test_a_step_down_in_a_rise_goes_from_what_showed(rising):
    rising.set("status", brightness_step=-5)
    assert red_level(rising) == approx(10, abs=0.2)
    rising.run(20_000)
    assert red_level(rising) == approx(10, abs=0.2)


def test_a_colour_lights_a_lamp_at_brightness_0(board):
    board.set("status", brightness=0)
    board.set("status", color="red")
    assert rgb_ma(board) == [20, 0, 0]


def test_a_dark_colour_that_lightens_as_it_dims_does_not_swell(board):
    board.set("status", color="#200000", brightness=100)
    assert rgb_ma(board)[0] == approx(0.29, abs=0.005)
    board.set("status", color="red", brightness=10, fade_ms=2000)
    way = [rgb_ma(board)[0] for _ in range(42)]
    assert way[-1] == approx(0.225, abs=0.005)
    assert 0.22 <= min(way) <= max(way) <= 0.295


def test_a_pattern_that_opens_with_a_fade_rises_from_dark(board):
    board.set("status", pattern="sunrise", repeat=1)
    way = [sum(rgb_ma(board, 90)) for _ in range(20)]
    assert way == sorted(way) and way[0] < 0.03 and way[-1] > 45


@pytest.mark.parametrize("route", ["set", "scene"])
def test_a_pattern_does_not_inherit_a_count(board, route):
    board.set("status", pattern="blink", repeat=10)
    board.run(2300)
    board.set("status", pattern="blink") if route == "set" else board.scene("alarm")
    board.run(30_000)
    assert len(board.pulses("front", 0)) == 32


def test_a_new_period_keeps_the_phase(board):
    board.set("status", pattern="breathe", period_ms=4000)
    board.run(2000)
    board.set("status", period_ms=3900)
    assert red_level(board) == approx(100, abs=0.5)
    board.run(1950 - 80)
    assert red_level(board) < 1
