"""Kernel LEDs as handhelds have them: packed zones, odd names, and modes of their own."""

import tomllib

import pytest

from ledd.commands import detect
from ledd.sim.sysfs import KernelLed
from support.boards import sysfs, wired
from support.folders import make_led
from support.kernel_leds import start

RINGS = sysfs(wired(*["rings"] * 3))


def ally():
    led = KernelLed(colours=["rgb"] * 4, trigger="none", brightness=128)
    led.intensities = [0xFF8000] * 4
    return led


def test_packed_zones_show_the_colour_and_are_given_back():
    led = ally()
    board, _ = start(RINGS, rings=led)
    for look, packed in [
        ({"color": "red", "brightness": 100}, 0xFF0000),
        ({"brightness": 30}, 0x100000),
        ({"color": "#0080ff", "brightness": 100}, 0x0037FF),
    ]:
        board.set("l", **look)
        board.run(10)
        assert (led.intensities, led.brightness) == ([packed] * 4, 255)
    board.stop()
    assert (led.intensities, led.brightness) == ([0xFF8000] * 4, 128)


def test_each_zone_can_be_a_light():
    led, second = ally(), f'[light.m]\nchip = "c"\n{wired(*["rings/2"] * 3)}'
    board, _ = start(sysfs(wired(*["rings/0"] * 3)) + second, rings=led)
    board.set("l", color="lime", brightness=100)
    board.set("m", color="blue", brightness=100)
    board.run(10)
    assert led.intensities == [0x00FF00, 0, 0x0000FF, 0]


def test_a_packed_level_is_followed():
    led = ally()
    board, _ = start(RINGS + "follow = true", rings=led)
    board.set("l", color="red", brightness=100)
    board.run(10)
    led.intensities = [0x0000FF] * 4
    board.run(6000)
    board.set("l", brightness=50)
    assert board.mean("c") == [0, 0, 47 / 255]


@pytest.mark.parametrize(
    ("wiring", "colours", "words"),
    [
        ('channels = "x"', "rgb white", 'multi_index that ledd does not understand, "rgb white"'),
        ('channels = "x"', "multicolor", "multi_index that ledd does not understand"),
        ('channels = "x"', "hue saturation", "multi_index that ledd does not understand"),
        ('channels = "x/4"', "red green red green", "has no zone 4"),
        ('channels = "x"', "rgb", "multi_max_intensity of LED"),
    ],
)
def test_what_is_not_understood_is_said_and_not_written(wiring, colours, words):
    board, kernel = start(sysfs(wiring))
    led = kernel["x"] = KernelLed(colours=colours.split())
    if colours == "rgb":
        led.top_intensity, led.states_top_intensity = 255, True
    board.inject("c", "crash")
    board.set("l", brightness=100)
    board.run(6000)
    assert words in board.health["c"].error
    assert not any(led.intensities)


def detected(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("LEDD_SYSFS", str(tmp_path))
    detect.show()
    return capsys.readouterr().out


@pytest.mark.parametrize(
    ("names", "light"),
    [
        ("led:rgb_red led:rgb_green led:rgb_blue", "led-rgb"),
        ("red_led green_led blue_led", "rgb_led"),
        ("sys-RED sys-GREEN sys-BLUE", "sys-rgb"),
        ("LedRed LedGreen LedBlue", "ledrgb"),
        ("lp5523:r lp5523:g lp5523:b", "lp5523-rgb"),
        ("shared:red shared:green shared:blue", "shared-rgb"),
    ],
)
def test_detect_joins_three_leds_however_they_name_their_colours(
    names, light, tmp_path, monkeypatch, capsys
):
    for name in names.split():
        make_led(tmp_path, name)
    lights = tomllib.loads(detected(tmp_path, monkeypatch, capsys))["light"]
    assert list(lights) == [light]
    assert [lights[light][key] for key in ("red", "green", "blue")] == names.split()


def test_detect_leaves_out_an_led_that_it_does_not_understand(tmp_path, monkeypatch, capsys):
    make_led(tmp_path, "odd", colours="rgb white")
    text = detected(tmp_path, monkeypatch, capsys)
    assert "does not understand" in text
    assert "light" not in tomllib.loads(text)
