"""Colours, durations, quantities and names."""

import re

import pytest
import webcolors
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from ledd.api.paths import object_path
from ledd.colour.notation import linear, to_hex
from ledd.errors import InvalidArgs
from ledd.ports.faults import ChipFault
from ledd.ports.i2c import adapter_path
from ledd_common import colours, units
from ledd_common.looks import check_colour
from ledd_common.text import as_typed, quote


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


def test_names_from_a_webcolors_as_old_as_debians(monkeypatch):
    expected = dict(colours.names())
    table = {name: digits for name, digits in expected.items() if name != "rebeccapurple"}
    monkeypatch.delattr(webcolors, "names", raising=False)
    monkeypatch.setattr(webcolors, "CSS3_NAMES_TO_HEX", table, raising=False)
    assert (colours.names.__wrapped__(), len(expected)) == (expected, 148)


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


@pytest.mark.parametrize(
    ("text", "ms"),
    [
        ("250ms", 250),
        ("1.5s", 1500),
        ("2m", 120_000),
        ("0", 0),
        (" 1,5 S ", 1500),
        (".5s", 500),
        ("１\u00a0h", 3.6e6),
        ("1m30s", 90_000),
        ("1H 30MIN", 5_400_000),
        ("1 hour, 2 minutes and 3 seconds", 3_723_000),
        ("1s500ms", 1500),
        ("1m0,5s", 60_500),
        ("0:01:30", 90_000),
        ("1d", 86_400_000),
    ],
)
def test_durations(text, ms):
    assert units.duration_ms(text) == ms


@pytest.mark.parametrize(
    "text", ["-1s", "", "s", "nans", "infs", "1e3ms", "5 mA", "1m30", "1m30m", "1s1m", "-1m30s"]
)
def test_what_is_no_duration(text):
    with pytest.raises(ValueError, match="not a duration"):
        units.duration_ms(text)


@pytest.mark.parametrize("text", ["5", "1,500s", "1:30"])
def test_a_duration_is_never_guessed(text):
    with pytest.raises(ValueError, match="ambiguous"):
        units.duration_ms(text)


@pytest.mark.parametrize(
    ("texts", "meaning"),
    [
        (["10", "10%", " 10 % "], ("brightness", 10)),
        (["+10", "+10%", "10%+", "10+", "10 % +", "+ 10", "＋10"], ("brightness_step", 10)),
        (["-2.5", "−2,5%", "–2.5", "2.5%-", "2.5-"], ("brightness_step", -2.5)),
    ],
)
def test_levels_and_steps(texts, meaning):
    assert {units.brightness(text) for text in texts} == {meaning}


@pytest.mark.parametrize("text", ["+", "+10-", "--10", "10++", "10mA+", "upward"])
def test_what_is_no_level_or_step(text):
    with pytest.raises(ValueError, match=re.escape(f"{quote(text)} is not a")):
        units.brightness(text)


@pytest.mark.parametrize(
    ("message", "typed"),
    [
        ("timeout_ms is over the limit", "--for is over the limit"),
        ("brightness and current_ma each set it", "--brightness and --current each set it"),
        ('no light "timeout_ms"; give a brightness', 'no light "timeout_ms"; give a brightness'),
    ],
)
def test_keys_are_named_as_they_were_typed(message, typed):
    flags = {"timeout_ms": "--for", "brightness": "--brightness", "current_ma": "--current"}
    assert as_typed(message, flags) == typed


@given(st.integers(0, 10**7), st.sampled_from([("ms", 1), ("s", 1000), ("m", 60_000)]))
def test_durations_scale_by_their_unit(hundredths, unit):
    assert units.duration_ms(f"{hundredths / 100}{unit[0]}") == approx(hundredths / 100 * unit[1])


@given(st.text(max_size=50) | st.text("0123456789.,-+ msh%e", max_size=9))
def test_any_text_is_a_duration_or_a_clear_refusal(text):
    try:
        assert 0 <= units.duration_ms(text) < float("inf")
    except ValueError as error:
        assert quote(text) in str(error)


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("20mA", "mA", 20),
        ("500 µA", "mA", 0.5),
        ("50 %", "%", 50),
        ("48 kΩ", "ohms", 48_000),
        ("1kHz", "Hz", 1000),
    ],
)
def test_quantities(text, unit, value):
    assert units.quantity(text, unit) == value


@given(st.text("a_2d-é 5f/\n", min_size=1, max_size=7) | st.text(min_size=1, max_size=5))
def test_a_name_can_be_read_back_from_its_object_path(name):
    element = object_path("light", name).removeprefix("/org/ledd1/light/")
    assert re.fullmatch(r"\w+", element, re.ASCII)
    assert (
        re.sub(rb"__(..)", lambda m: bytes.fromhex(m[1].decode()), element.encode()).decode()
        == name
    )


def test_plain_names_are_their_own_path():
    assert object_path("light", "kbd_backlight") == "/org/ledd1/light/kbd_backlight"


def test_an_adapter_is_found_by_its_name(tmp_path):
    for number, name in ((1, "bcm2835 (i2c@7e804000)"), (20, "hdmi"), (21, "hdmi")):
        (tmp_path / f"i2c-{number}").mkdir()
        (tmp_path / f"i2c-{number}/name").write_text(f"{name}\n")
    assert adapter_path("bcm2835 (i2c@7e804000)", str(tmp_path)) == "/dev/i2c-1"
    with pytest.raises(ChipFault, match="i2c-20 and /dev/i2c-21"):
        adapter_path("hdmi", str(tmp_path))
    with pytest.raises(FileNotFoundError):
        adapter_path("usb", str(tmp_path))
