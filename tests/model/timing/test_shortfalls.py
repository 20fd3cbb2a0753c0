"""Where a chip cannot come within 10 % of what was asked, ledd says what really shows."""

from statistics import mean

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from ledd.api import reports
from support.boards import cat, eup, luminance, ncp, pca, pins, sysfs, xrp
from support.virtual import Virtual

TWO_ON_AN_NCP = """
chip.badge = { driver = "ncp5623a", bus = 1, rref_ohms = 48000 }
light.dim = { chip = "badge", channels = "LED1" }
light.bright = { chip = "badge", channels = "LED2" }
"""


def told(board, light):
    return reports.sample(board.controller, light, board.now_ns)


def assert_true(board, light, means):
    """The light is within 10 % of what is told of it."""
    config, sample = board.config.catalogue.lights[light], told(board, light)
    by_name = dict(zip([c.name for c in board.specs[config.chip].channels], means, strict=True))
    shares = [by_name[channel.name] / channel.full_level for channel in config.wiring]
    share = mean(shares) if config.kind == "single" else max(shares)
    assert share == approx(luminance(sample["real_brightness"]), rel=0.101), sample
    assert sample["shortfall"] or sample["real_brightness"] == sample["brightness"]


def test_an_ncp5623_channel_that_its_neighbour_holds_up():
    board = Virtual(TWO_ON_AN_NCP)
    board.set("dim", brightness=2)
    alone_ma = board.mean("badge")[0]
    assert not told(board, "dim")["shortfall"]
    board.set("bright", brightness=100)
    assert_true(board, "dim", means := board.mean("badge"))
    assert means[0] > 10 * alone_ma
    assert "light bright" in told(board, "dim")["shortfall"]
    assert not told(board, "bright")["shortfall"]
    board.set("bright", on=False)
    board.run(30)
    assert not told(board, "dim")["shortfall"]


def test_a_dim_orange_on_an_ncp5623_keeps_its_green_or_says_so():
    board = Virtual(ncp())
    for tenths in range(5, 200, 5):
        board.set("logo", color="orange", brightness=tenths / 10)
        red, green, _ = board.mean("badge")
        assert green / red == approx(0.376, rel=0.23) or told(board, "logo")["shortfall"], tenths


def test_a_wrong_colour_at_the_right_brightness_is_called_that():
    board = Virtual(ncp())
    board.set("logo", color="dodgerblue")
    assert board.mean("badge")[0] == 0
    assert "out of balance" in told(board, "logo")["shortfall"]


def test_an_eup3651_under_its_floor():
    board = Virtual(eup())
    board.set("backlight", brightness=10)
    assert board.mean("panel") == [5] * 4
    assert told(board, "backlight")["shortfall"]
    assert_true(board, "backlight", board.mean("panel"))


SINGLE = {
    "eup3651": eup(),
    "ncp5623": TWO_ON_AN_NCP,
    "hybrid": cat(),
    "current": cat('dimming = "current"'),
    "budget": cat("budget_ma = 12"),
    "weak pair": cat(keys="max_ma = 5"),
    "xrp7620": xrp().split("red =")[0] + 'channels = "LED1"',
    "gpio": pins("min_pulse_us = 1000"),
    "pca9633": pca("pca9633", "channels = 0"),
    "sysfs": sysfs('channels = "kbd_backlight"'),
}


@pytest.mark.parametrize("config", SINGLE.values(), ids=SINGLE)
@settings(max_examples=12)
@given(levels=st.lists(st.floats(0.01, 100) | st.floats(0.01, 5), min_size=2, max_size=2))
def test_what_is_told_is_within_ten_per_cent_at_any_level(config, levels):
    board = Virtual(config)
    lights = board.config.catalogue.lights
    for light, level in zip(lights, levels, strict=False):
        board.set(light, brightness=level, color="red")
    (chip,) = board.specs
    means = board.mean(chip, 3000, settle_ms=100)
    for light in lights:
        assert_true(board, light, means)


def test_120_lights_on_a_slow_bus():
    chips = [
        f'chip.c{n} = {{ driver = "cat3626", bus = 1, address = {n + 0x20} }}' for n in range(20)
    ]
    lights = [
        f'light.l{n} = {{ chip = "c{n // 6}", channels = "{"ABC"[n % 6 // 2]}{n % 2 + 1}" }}'
        for n in range(120)
    ]
    board = Virtual("\n".join(chips + lights), 100_000)
    for n in range(120):
        board.set(f"l{n}", brightness=5 + n * 37 % 95)
    board.run(2000)
    start_ns = board.now_ns
    board.run(10_000)
    for n in range(120):
        assert_true(board, f"l{n}", board.mean_between(f"c{n // 6}", start_ns, board.now_ns))
    assert any("slowed" in text for text in board.health["c0"].degraded)
