"""Kernel LEDs as handhelds have them: packed zones, odd names, and modes of their own."""

import tomllib

import pytest

from ledd.commands import detect
from support.boards import sysfs, wired
from support.folders import make_led
from support.kernel_classes import KernelLed
from support.kernel_leds import start, written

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


def legion():
    led = KernelLed(colours=["red", "green", "blue"], trigger="none")
    led.own_files = {
        "enabled": "false",
        "mode": "dynamic",
        "mode_index": "dynamic custom",
        "effect": "rainbow",
        "effect_index": "monocolor breathe chroma rainbow",
    }
    return led


@pytest.mark.parametrize("crash", [False, True])
def test_a_drivers_own_files_are_set_and_given_back(crash):
    led = legion()
    board, _ = start(RINGS, rings=led)
    plain = {"enabled": "true", "mode": "custom", "effect": "monocolor"}
    assert plain.items() <= led.own_files.items()
    led.own_files["effect"] = "chroma"
    led.write("trigger", "heartbeat", 0)
    board.run(6000)
    assert plain.items() <= led.own_files.items()
    if crash:
        board.inject("c", "crash")
    board.stop()
    assert led.own_files == legion().own_files


@pytest.mark.parametrize(
    ("files", "held", "back"),
    [
        ({"led_mode": "0"}, "1", "0"),
        ({"suspend_mode": "[oem] keep off"}, "keep", "oem"),
        ({"mode": "als"}, "als", "als"),
    ],
)
def test_other_drivers_files(files, held, back):
    led = KernelLed()
    led.own_files = files
    board, _ = start(sysfs(), ACT=led)
    assert (*led.own_files.values(), board.health["c"].warnings) == (held, ())
    board.stop()
    assert [*led.own_files.values()] == [back]


@pytest.mark.parametrize("file", ["enabled", "effect"])
def test_a_file_that_stays_in_the_way_is_named(file):
    led = legion()
    led.refusing = {"enabled"} & {file}
    if file == "effect":
        led.own_files["effect_index"] = "rainbow wave"
    board, _ = start(RINGS, rings=led)
    (warning,) = board.health["c"].warnings
    assert f'the file "{file}" of LED "rings" stays at' in warning


def test_an_led_that_is_left_at_its_job_keeps_its_effect():
    led = legion()
    board, _ = start(RINGS + 'start = "kernel"', rings=led)
    board.run(6000)
    assert led.own_files == legion().own_files


@pytest.mark.parametrize("follow", ["", "follow = true"])
def test_on_waking_a_dark_led_is_written_at_once_and_again_for_late_firmware(follow):
    led = KernelLed(trigger="none")
    board, _ = start(sysfs() + follow, ACT=led)
    board.set("l", on=False)
    board.run(1000)
    board.suspend()
    board.run(1000)
    led.brightness = 200 if follow else 0  # without follow, no file tells
    woke_ns = board.now_ns
    board.suspend(False)
    board.run(10)
    assert ("ACT/brightness", "0") in written(board, woke_ns)
    board.run(61_000)
    assert set(written(board, woke_ns + 3 * 10**9)) == {("ACT/brightness", "0")}
    since_ns = board.now_ns
    board.run(20_000)
    assert (written(board, since_ns), led.brightness) == ([], 0)


def test_off_is_written_even_if_the_files_say_so_already():
    board, _ = start(sysfs())
    since_ns = board.now_ns
    board.set("l", on=False)
    board.run(10)
    assert written(board, since_ns) == [("ACT/brightness", "0")]
