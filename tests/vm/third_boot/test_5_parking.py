"""on_sleep and on_stop. The kernel's freezer test stands for the sleep."""

from pathlib import Path

import kernel
import pytest
import sysfs
from guest import chip, ledctl, output, run, unit, until

CONFIG = """
[light.night]
on_sleep = "keep"

[chip.knob]
driver = "pca9633"
bus = "SMBus stub driver"
address = 0x63
output = "sink"

[light.knob]
chip = "knob"
channels = 0
on_sleep = { brightness = 50, pattern = "blink" }
on_stop = { brightness = 50 }

[chip.leds]
driver = "sysfs"

[light.job]
chip = "leds"
channels = "ACT"
start = "kernel"

[light.unplug]
chip = "leds"
channels = "PWR"
on_stop = { on = true, brightness = 100 }
"""
# systemd runs this while ledd is parked. After the sleep it plays the firmware, and darkens a chip.
HOOK = """#!/bin/sh
case $1 in
pre) {{
    i2cget -f -y {bus} 0x67 3
    for register in 0x01 0x82 0x86 0x87 0x88; do i2cget -f -y {bus} 0x63 $register; done
    grep -o '\\[.*\\]' /sys/class/leds/ACT/trigger
}} >/run/seen-in-sleep ;;
post) i2cset -f -y {bus} 0x67 3 0 && touch /run/woken ;;
esac
"""
# The stub stores a transfer at its register byte, which has the bit for auto-increment.
KNOB_PWM0, KNOB_LEDOUT = 0x82, 0x88


@pytest.fixture
def handheld(configure):
    before = sysfs.trigger("ACT")
    sysfs.write("ACT", trigger="heartbeat")
    configure(CONFIG)
    yield
    configure("")
    sysfs.write("ACT", trigger=before)


@pytest.fixture
def sleep_hook():
    path = Path("/usr/lib/systemd/system-sleep/witness")
    path.parent.mkdir(exist_ok=True)
    path.write_text(HOOK.format(bus=kernel.adapter().name[4:]))
    path.chmod(0o755)
    yield
    path.unlink()


def test_lights_go_on_in_sleep_and_are_written_again_after_it(handheld, sleep_hook):
    until(lambda: "ledd" in output("systemd-inhibit --list"))
    until(lambda: unit("ActiveState", of="systemd-suspend") == "inactive")
    ledctl("set night --brightness 100 --wait")
    ledctl("set job --pattern kernel --wait")
    ledctl("claim job --brightness 100 --name borrower")
    until(lambda: sysfs.trigger("ACT") == "none")
    Path("/sys/power/pm_test").write_text("freezer")
    run(
        "busctl call org.freedesktop.login1 /org/freedesktop/login1 "
        "org.freedesktop.login1.Manager Suspend b false"
    )
    until(Path("/run/woken").exists)
    until(lambda: chip("rear")["state"] == "ok" and sysfs.trigger("ACT") == "none")
    ledctl("release borrower")

    night, *knob, trigger = Path("/run/seen-in-sleep").read_text().split()
    assert (night, trigger) == ("0x20", "[heartbeat]")
    # DMBLNK; 47/256 of full; lit for half of 24/24 s; LED0 is in the group.
    assert knob == ["0x21", "0x2f", "0x80", "0x17", "0x03"]
    until(lambda: (kernel.register(0x67, 3), kernel.register(0x63, KNOB_LEDOUT)) == (0x20, 0))


def test_a_stop_leaves_a_look_until_its_chip_leaves_the_config(handheld, extra_config):
    ledctl("off unplug --fade 0 --wait")
    ledctl("set job --brightness 100 --wait")
    run("systemctl stop ledd")
    assert unit("Result") == "success"
    assert (sysfs.is_lit("PWR"), sysfs.trigger("ACT")) == (True, "heartbeat")
    assert (kernel.register(0x63, KNOB_PWM0), kernel.register(0x63, KNOB_LEDOUT)) == (47, 2)

    extra_config.write_text("")
    run("systemctl start ledd")
    until(lambda: kernel.register(0x63, KNOB_LEDOUT) == 0)
