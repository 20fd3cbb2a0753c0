"""A light exported through uleds."""

import time
from pathlib import Path

import kernel
from guest import light, output, run, until

NAME = "ledd::kbd_backlight"


def lit():
    return kernel.register(0x66, 3) & 1


def test_brightnessctl_drives_the_light(service):
    run(f"brightnessctl --device {NAME} set 100%")
    until(lambda: lit() and kernel.register(0x66, 0) == 0x27)
    assert light("keys")["brightness"] == 100
    run(f"brightnessctl --device {NAME} set 0")
    until(lambda: not lit())


def test_a_kernel_trigger_drives_the_light(service):
    trigger = Path("/sys/class/leds") / NAME / "trigger"
    run("modprobe ledtrig-default-on")
    trigger.write_text("default-on")
    until(lit)
    trigger.write_text("none")
    until(lambda: not lit())


def test_the_kernels_first_zero_does_not_turn_a_restored_light_off(service):
    run("ledctl set keys --brightness 100 --wait && systemctl restart ledd")
    until((Path("/sys/class/leds") / NAME).exists)
    until(lit)
    time.sleep(2)
    assert light("keys")["on"]
    assert lit()


def test_systemd_does_not_put_an_older_level_over_the_restored_one(service):
    run(f"brightnessctl --device {NAME} set 50%")
    until(lambda: light("keys")["brightness"] == 50)
    run("ledctl set keys --brightness 100 --wait && systemctl restart ledd")
    until((Path("/sys/class/leds") / NAME).exists)
    units = output("udevadm settle && systemctl list-units --all 'systemd-backlight@*'")
    assert "laptop::kbd_backlight" in units and NAME not in units
    assert light("keys")["brightness"] == 100
