"""The ways to write a colour, and the light that each one means."""

import re

import pytest
import webcolors
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from ledd_common.colour import notation
from ledd_common.colour.srgb import along, linear, on_screen, to_hex
from ledd_common.colour.temperature import nearest_kelvin
from ledd_common.errors import InvalidArgs
from ledd_common.looks import check_colour


@pytest.mark.parametrize(
    ("text", "rgb"),
    [
        ("teal", (0, 0.2159, 0.2159)),
        (" Dark Slate-Gray ", (0.0284, 0.0782, 0.0782)),
        ("RebeccaPurple", (0.1329, 0.0331, 0.3185)),
        ("#F80", (1, 0.2462, 0)),
        ("#010a80", (0.0003, 0.0030, 0.2159)),
    ],
)
def test_colours_in_linear_light(text, rgb):
    assert linear(check_colour("color", text)) == approx(rgb, abs=1e-4)


ORANGE = """ff8000|0xFF8000|#ff8000ff|rgb(255, 128, 0)|RGB (255 128 0);|rgb(100%, 50%, 0%)
rgba(255,128,0,1)|rgb(255 127.6 0 / 100%)|255,128,0|255 128 0|255;128;0|[255, 128, 0]|(255,128,0)
100 %, 50 %, 0|２５５，１２８，０|hsl(30, 100%, 50%)|hsl(30deg 100 50)|hsl(-330°, 100%, 50%)
hsla(0.083334turn 100% 50% / 1)|hsv(30, 100%, 100%)|hsb(390 100 100)"""


@pytest.mark.parametrize(
    "value",
    [
        *re.split(r"[|\n]", ORANGE),
        [255, 128, 0],
        (255.0, 128.0, 0.0),
        ["100%", "50%", "0"],
        {"r": 255, "g": 128, "b": 0},
        {"blue": 0, "green": 128, "red": 255},
    ],
)
def test_the_ways_to_write_one_colour(value):
    assert check_colour("color", value) == "#ff8000"


@pytest.mark.parametrize(
    ("value", "spelt"),
    [
        ("hsl(120, 100%, 25%)", "#008000"),  # CSS green
        ("hsl(270 50% 40%)", "#663399"),  # rebeccapurple
        ("008080", "#008080"),
        ("f80", "#ff8800"),
        ("fff", "#ffffff"),
        ("10 20 30", "#0a141e"),
        ([1, 0, 0], "#010000"),
        ("2700 Kelvin", "2700K"),
    ],
)
def test_usual_spellings(value, spelt):
    assert check_colour("color", value) == spelt


@pytest.mark.parametrize(
    ("value", "cure"),
    [
        ("256,0,0", "256 is not from 0 to 255"),
        ("rgb(-1, 0, 0)", "-1 is not from 0 to 255"),
        ("hsl(0, 120%, 50%)", "120% is not from 0 to 100%"),
        ("255 128", "three values"),
        ([255, 0, 0, 255], "three values"),
        ("255,,0", '"" is not a number'),
        ("rgba(255, 0, 0, 0.5)", "no transparency"),
        ("#ff000080", "no transparency"),
        ([1.0, 0.5, 0.0], "not to 1"),
        ("hsl(0, 1, 0.5)", "not to 1"),
        ([True, 0, 0], "three numbers"),
        ([0, float("nan"), 0], "not a number"),
        ("bed", 'did you mean "red"'),
        ("Warm White", 'did you mean "2700K"'),
        ("cool-white", 'did you mean "6500K"'),
        ("100", 'did you mean "#100"'),
        ("2700", 'did you mean "2700K"'),
        (0xFF0000, '"#rrggbb"'),
    ],
)
def test_a_colour_is_never_guessed(value, cure):
    with pytest.raises(InvalidArgs, match=re.escape(cure)):
        check_colour("color", value)


def test_the_names_are_those_of_css():
    level_3 = {name: webcolors.name_to_hex(name) for name in webcolors.names()}
    assert notation.names() == level_3 | {"rebeccapurple": "#663399"}
    assert len(notation.names()) == 148


# CIE illuminant A, and the black body at the correlated colour temperature of D65.
@pytest.mark.parametrize(
    ("text", "xy"), [("2856K", (0.4476, 0.4074)), ("6504 k", (0.3135, 0.3237))]
)
def test_temperatures_lie_on_the_planckian_locus(text, xy):
    r, g, b = linear(check_colour("color", text))
    x, y = 0.4124 * r + 0.3576 * g + 0.1805 * b, 0.2126 * r + 0.7152 * g + 0.0722 * b
    total = x + y + 0.0193 * r + 0.1192 * g + 0.9505 * b
    assert ((x / total, y / total), max(r, g, b)) == (approx(xy, abs=0.001), 1)


@given(st.binary(min_size=3, max_size=3))
def test_hex_survives_the_round_trip(rgb):
    assert to_hex(linear(check_colour("color", f"#{rgb.hex().upper()}"))) == f"#{rgb.hex()}"


@given(
    st.text(max_size=50)
    | st.from_regex(r"#?[0-9a-fK٣²]{0,7}", fullmatch=True)
    | st.from_regex(r"(rgb|hsla?|hsv)?\(([-0-9.e]{1,4}(%|rad)?[, /]){2,3}[0-9]\)", fullmatch=True)
    | st.integers(0, 20000).map("{}K".format)
)
def test_any_text_is_a_colour_or_a_clear_refusal(text):
    try:
        spelt = check_colour("color", text)
    except InvalidArgs as error:
        assert str(error).isprintable()
    else:
        assert check_colour("color", spelt) == spelt
        assert all(0 <= component <= 1 for component in linear(spelt))


def test_a_scale_of_colours_blends_as_a_fade_does():
    assert along(["red", "lime"], 0.5) == "#d0a800"
    assert [along(["red", "lime"], end) for end in (0, 1)] == ["red", "lime"]
    assert along(["teal"], 0.3) == "teal"


def test_a_brightness_on_the_screen_is_a_lightness():
    assert on_screen("white", 50).hex() == "777777"  # the grey of L* 50
    assert on_screen("teal").hex() == "008080"


def test_the_nearest_temperature_to_the_colour_of_one_is_that_one():
    for kelvin in range(2000, 9001, 250):
        assert nearest_kelvin(linear(f"{kelvin}K"), 2000, 9000) == pytest.approx(kelvin, abs=1)
