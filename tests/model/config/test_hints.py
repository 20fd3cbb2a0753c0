"""Following a message's advice gives what the user meant."""

import re

import pytest

from ledd import config
from ledd_common.text import unknown
from support.boards import cat, ncp, pins
from support.virtual import load


def problem(text):
    with pytest.raises(config.ConfigError) as caught:
        load(text)
    return caught.value.problems[-1]


@pytest.mark.parametrize(
    ("written", "low_lights_it"),
    [
        ("active_high = false", True),
        ("active_high = true", False),
        ('Active-High = "no"', True),
        ("inverted = true", True),
        ("invert = 0", False),
        ("common_anode = true", True),
        ("common_cathode = true", False),
    ],
)
def test_the_advice_on_polarity_keeps_the_polarity(written, low_lights_it):
    advice = re.search("write (.*)", problem(pins(light=written)))[1]
    (channel,) = load(pins(light=advice)).chips[0].channels
    assert channel.active_low is low_lights_it


@pytest.mark.parametrize(
    "text",
    [
        cat(keys="min_ma = 2"),
        cat("disable = true"),
        cat("max_pulse_us = 100"),
        cat().replace("cat3626", "cat3648"),
        ncp().replace("ncp5623a", "ncp5612"),
        cat() + "[scene.s]\nlights.keys.brightness_step = 10",
    ],
)
def test_a_key_or_part_with_another_meaning_is_not_suggested(text):
    assert "did you mean" not in problem(text)


def test_a_name_is_not_taken_for_its_opposite():
    assert "choose from" in unknown("scene", "all-on", ["all-off"])
    assert 'did you mean "all-off"' in unknown("scene", "all-of", ["all-on", "all-off"])


@pytest.mark.parametrize(
    ("text", "hint"),
    [
        (cat("min_pulse_ms = 1"), '"min_pulse_us"? It is in us, not ms'),
        (cat("pwm_khz = 1"), '"pwm_hz"? It is in Hz, not kHz'),
        (cat(keys="max_ua = 500"), '"max_ma"? It is in mA, not uA'),
        (cat() + "[scene.s]\nlights.keys.fade_s = 2", '"fade_ms"? It is in ms, not seconds'),
    ],
)
def test_a_suggested_key_in_another_unit_says_so(text, hint):
    assert problem(text).endswith(hint)


@pytest.mark.parametrize(
    ("text", "cure"),
    [
        (cat("max_ma = 5"), "a key of [light.NAME]"),
        (pins("active_high = false"), "a key of [light.NAME]"),
        (cat(keys="budget_ma = 5"), "a key of [chip.NAME]"),
        (cat(keys="brightness = 5"), "default_scene"),
        (cat() + "[scene.s]\nbrightness = 5", "lights.NAME = {"),
        (cat() + "[scene.s]\nkeys = { on = true }", "lights.NAME = {"),
        (cat() + '[scene.s]\nlights.keys = "red"', 'such as { color = "red"'),
        (cat() + "[scene.s]\nlights.keys.transition = 2", 'did you mean "fade"'),
        ("```toml", "Markdown"),
        ("; mine", "starts with #"),
        ("bus = 1 // mine", "starts with #"),
        ("driver: gpio", "key = value"),
        ("[chip.a", "close the bracket"),
        ("a = { b = 1, }", "remove the comma"),
        ('a = ["A1" "A2"]', "put a comma"),
    ],
)
def test_a_slip_gets_its_own_cure(text, cure):
    assert cure in problem(text)
