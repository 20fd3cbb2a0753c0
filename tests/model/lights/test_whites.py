"""Lights that have white LEDs beside red, green and blue."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ledd.palette.palette import Palette
from ledd_common.colour import srgb
from support.boards import one_light, pca, wired, xrp
from support.scope import PLANCKIAN, linear, mixed, white_led
from support.virtual import Virtual, load

FIVE = ("red", "green", "blue", "warm", "cold")
WARM_WHITE = pca(wiring=wired(0, 1, 2, 3) + "\nwhite_kelvin = 2700")
WARM_AND_COLD = pca(wiring=wired(0, 1, 2, 3, 4, keys=FIVE))
TUNABLE = pca(wiring="warm = 0\ncold = 1")
BOTH = {"warm white": WARM_WHITE, "warm and cold": WARM_AND_COLD}


def assert_colour(text, rgb, wanted):
    """Two whites mix along a straight line, which passes the black bodies' curve on its pink side.

    Between 2700 K and 6500 K, that costs green up to 0.06.
    """
    pink = 0.06 if text is WARM_AND_COLD else 0.03
    for got, asked, tolerance in zip(rgb, wanted, (0.03, pink, 0.03), strict=True):
        assert got == pytest.approx(asked, abs=tolerance)


def on_cat3626(chip=""):
    wiring = wired("A1", "B1", "C1", "A2", "B2", keys=FIVE)
    return one_light(f'driver = "cat3626"\nbus = 1\n{chip}', wiring)


def shown(text, colour):
    """Each channel's share of full, and the red, green and blue that they add up to."""
    board = Virtual(text)
    board.set("l", color=colour, brightness=100)
    means = dict(zip(board.specs["c"].channels, board.mean("c"), strict=True))
    wiring = board.config.catalogue.lights["l"].wiring
    shares = [means[channel] / channel.full_level for channel in wiring]
    return shares, mixed(wiring, shares)


def lit_during(text, first, then):
    """The components that carry any current at any time, from one look through a fade."""
    board = Virtual(text)
    board.run(50)
    board.set("all", **first)
    board.run(100)
    board.set("all", **then, fade_ms=1500)
    board.run(1600)
    ((chip, spec),), (light,) = board.specs.items(), board.config.catalogue.lights.values()
    component_of = dict(zip(light.wiring, light.components, strict=True))
    events = [event for event in board.events[chip] if event.time_ns > board.now_ns - 1700 * 10**6]
    return {
        component_of[channel]
        for event in events
        for channel, level in zip(spec.channels, event.ma, strict=True)
        if level
    }


def test_an_leds_own_temperature_lights_it_alone():
    assert shown(WARM_WHITE, "2700K")[0] == [0, 0, 0, 1]
    assert shown(WARM_AND_COLD, "2700K")[0] == [0, 0, 0, 1, 0]
    assert shown(WARM_AND_COLD, "6500K")[0] == [0, 0, 0, 0, 1]


def test_without_white_kelvin_the_white_led_is_srgbs_white():
    assert shown(pca(wiring=wired(0, 1, 2, 3)), "white")[0] == [0, 0, 0, 1]


@pytest.mark.parametrize("text", BOTH.values(), ids=BOTH)
@pytest.mark.parametrize("kelvin", PLANCKIAN)
def test_any_temperature_has_the_hue_of_its_black_body(text, kelvin):
    shares, rgb = shown(text, f"{kelvin}K")
    assert_colour(text, [each / max(rgb) for each in rgb], white_led(kelvin))
    assert text is WARM_WHITE or not any(shares[:3])


@pytest.mark.parametrize("text", BOTH.values(), ids=BOTH)
@settings(max_examples=40)
@given(code=st.binary(min_size=3, max_size=3).filter(lambda code: max(code) > 127))
def test_the_leds_add_up_to_any_colour(text, code):
    shares, rgb = shown(text, f"#{code.hex()}")
    assert_colour(text, rgb, linear(f"#{code.hex()}"))
    assert min(shares[:3]) == 0, "what all three have in common is for the white LEDs"


@pytest.mark.parametrize("dark", [{"color": "black"}, {"on": False}, {"brightness": 1}])
@pytest.mark.parametrize(
    ("text", "colour", "lit"),
    [
        (xrp(), "white", {"white"}),
        (xrp(), "gray", {"white"}),
        (xrp(), "#ff8080", {"red", "white"}),
        (xrp('dimming = "current"'), "white", {"white"}),
        (xrp('dimming = "pwm"'), "white", {"white"}),
        (xrp(light="white_kelvin = 2700"), "2700K", {"white"}),
        (xrp(light="white_kelvin = 2700"), "6500K", {"green", "blue", "white"}),
        (on_cat3626(), "2700K", {"warm"}),
        (on_cat3626(), "4000K", {"warm", "cold"}),
        (on_cat3626(), "6500K", {"cold"}),
    ],
    ids=lambda value: "" if "[" in value else None,
)
def test_a_fade_to_or_from_darkness_lights_no_other_led(text, colour, lit, dark):
    bright = {"color": colour, "brightness": 100, "on": True}
    assert lit_during(text, bright, dark) == lit
    assert lit_during(text, bright | dark, bright) == lit


@pytest.mark.parametrize("ends", [("2700K", "6500K"), ("5000K", "3000K")])
def test_a_fade_between_temperatures_lights_only_the_whites(ends):
    first, then = ({"color": colour, "brightness": 80} for colour in ends)
    assert lit_during(on_cat3626(), first, then) == {"warm", "cold"}


@pytest.mark.parametrize("colour", ["4000K", "white", "#ffc080"])
def test_a_budget_dims_all_five_alike(colour):
    free, _ = shown(on_cat3626(), colour)
    held, _ = shown(on_cat3626("budget_ma = 10"), colour)
    scale = sum(held) / sum(free)
    assert held == pytest.approx([share * scale for share in free], abs=0.02)

    # The budget is for every instant, and a channel that is pulsed draws its pair's current.
    board = Virtual(on_cat3626("budget_ma = 10"))
    board.set("l", color=colour, brightness=100)
    board.run(1000)
    assert 8.5 < max(sum(event.peak_ma) for event in board.events["c"]) <= 10


@pytest.mark.parametrize("colour", ["2700K", "3500K", "5000K", "#ffc080"])
@pytest.mark.parametrize("text", [WARM_WHITE, WARM_AND_COLD, TUNABLE])
def test_the_colour_that_is_read_from_the_leds_gives_the_same_mix_again(text, colour):
    """A light that follows other programs must not change colour at its next change of level."""
    palette = Palette(load(text).catalogue.lights["l"].wiring)
    shares = palette.tint(srgb.linear(colour))
    assert palette.tint(palette.colour_of(shares)) == pytest.approx(shares, abs=0.03)
