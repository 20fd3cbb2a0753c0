"""Durations, quantities, levels and steps, and the keys in messages about them."""

import re

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from ledd_common import units
from ledd_common.errors import InvalidArgs
from ledd_common.text import quote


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
    ("reason", "keys", "typed"),
    [
        ("is over the limit", ["timeout_ms"], "--for is over the limit"),
        ("each set it", ["brightness", "current_ma"], "--brightness and --current each set it"),
        (
            'no light "timeout_ms"; give a brightness',
            [],
            'no light "timeout_ms"; give a brightness',
        ),
    ],
)
def test_keys_are_named_as_they_were_typed(reason, keys, typed):
    flags = {"timeout_ms": "--for", "brightness": "--brightness", "current_ma": "--current"}
    assert InvalidArgs(reason, *keys).worded(flags) == typed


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
