"""Kernel LEDs that ledd shares with their triggers, a hotkey and other programs."""

import time
from pathlib import Path

import neighbours
import pytest
import sysfs
from guest import light, run, until
from neighbours import KEYBOARD, keyboard_level
from sysfs import is_lit, trigger

HOTKEY = Path("/sys/module/laptop_keyboard/parameters/hotkey")


def config(name, led, keys=""):
    """Each check names its light anew, so that none starts from another's saved state."""
    return (
        f'[chip.board]\ndriver = "sysfs"\n'
        f'[light.{name}]\nchip = "board"\nchannels = ["{led}"]\n{keys}\n'
    )


def on_its_timer():
    return trigger("ACT") == "timer" and sysfs.read("ACT", "delay_on") == "123"


def test_the_pattern_kernel_leaves_an_led_alone_and_a_claim_borrows_it(configure):
    sysfs.write("ACT", trigger="timer", delay_on=123)
    configure(config("shared", "ACT", 'start = "kernel"'))
    run("ledctl set shared --pattern kernel --wait")
    assert on_its_timer()

    run("ledctl off shared --fade 0 --wait")
    assert (trigger("ACT"), is_lit("ACT")) == ("none", False)
    run("ledctl on shared")
    until(on_its_timer)
    run("ledctl claim shared --name test --pattern none --brightness 100")
    until(lambda: trigger("ACT") == "none" and is_lit("ACT"))
    run("ledctl release test")
    until(on_its_timer)

    sysfs.write("ACT", trigger="heartbeat")
    run("ledctl off shared --fade 0 --wait && ledctl on shared --wait && systemctl stop ledd")
    assert trigger("ACT") == "heartbeat"


def test_a_followed_backlight_takes_a_hotkeys_level_and_steps_through_its_own(configure):
    run(f"brightnessctl --device {KEYBOARD} set 0")
    configure(config("followed", KEYBOARD, "follow = true"))
    levels = []
    for step in ["up"] * 3 + ["down"] * 3:
        run(f"ledctl set followed --brightness {step} --wait")
        levels.append(keyboard_level())
    assert levels == [1, 2, 3, 2, 1, 0]

    HOTKEY.write_text("3")
    until(lambda: light("followed")["on"] and light("followed")["brightness"] == 100)
    time.sleep(6)  # A level that is not followed is undone within five seconds.
    assert keyboard_level() == 3
    neighbours.assert_brightnessctl_works()
    until(lambda: not light("followed")["on"])


def test_a_repeated_request_undoes_another_programs_write(configure):
    configure(config("held", KEYBOARD).replace('"sysfs"', '"sysfs"\nread_back = "1h"'))
    run("ledctl set held --brightness 100 --wait")
    sysfs.write(KEYBOARD, brightness=1)
    run("ledctl set held --brightness 100 --wait")
    assert keyboard_level() == 3


@pytest.fixture
def colour_keyboard():
    run("modprobe colour-keyboard")
    yield "rgb:keyboard"
    run("modprobe -r colour-keyboard")


def test_a_keyboard_that_dims_in_hardware_gets_a_full_white(colour_keyboard, configure):
    wiring = "".join(f'{colour} = "{colour_keyboard}"\n' for colour in ("red", "green", "blue"))
    configure(f'[chip.board]\ndriver = "sysfs"\n[light.typing]\nchip = "board"\n{wiring}')
    run("ledctl set typing --color white --brightness 100 --wait")
    shown = [sysfs.read(colour_keyboard, file) for file in ("brightness", "multi_intensity")]
    assert shown == ["10", "255 255 255"]


def test_netdev_gets_back_a_name_of_full_length_and_the_settings_of_newer_kernels(configure):
    name = "enx00e04c680001"
    run(f"ip link add {name} type dummy && modprobe ledtrig-netdev")
    settings = {"device_name": name, "rx": "1", "tx_err": "1", "full_duplex": "1"}
    sysfs.write("blue:status", trigger="netdev", **settings)
    configure(config("network", "blue:status"))
    until(lambda: trigger("blue:status") == "none")

    run("systemctl stop ledd")

    assert {file: sysfs.read("blue:status", file) for file in settings} == settings
    sysfs.write("blue:status", trigger="none")
    run(f"ip link delete {name}")


def test_a_light_whose_led_is_absent_says_so(configure):
    configure(config("there", "PWR") + '[light.absent]\nchip = "board"\nchannels = ["nowhere"]\n')
    until(lambda: "does not exist" in run("ledctl get absent").stdout)
