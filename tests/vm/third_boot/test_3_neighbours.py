"""Other programs keep their rights and their commands."""

import shutil
from pathlib import Path

import kernel
import neighbours
import pytest
import sysfs
from guest import CLONE, light, output, run, unit, until

pytestmark = pytest.mark.usefixtures("service")

CHIP = '[chip.board]\ndriver = "sysfs"\n'
NO_CAPABILITIES = "systemd-run --quiet --wait --pipe -p CapabilityBoundingSet="


def test_the_slider_and_brightnessctl_work_after_a_reboot():
    assert neighbours.files_of_ledd() == []
    neighbours.assert_all_work()


def test_root_without_capabilities_can_write_every_led_and_open_every_node(configure):
    configure(CHIP + '[light.act]\nchip = "board"\nchannels = ["ACT"]\n')
    paths = " ".join(map(str, [*neighbours.rights(), *neighbours.device_nodes()]))
    assert "ledd::kbd_backlight" in paths
    run(f"{NO_CAPABILITIES} sh -ec 'for path; do : >>$$path; done' sh {paths}")


def test_an_led_that_was_given_to_another_user_stays_theirs_and_ledd_can_set_it(configure):
    brightness = sysfs.LEDS / "green:status/brightness"
    shutil.chown(brightness, "stranger")
    configure(CHIP + '[light.green]\nchip = "board"\nchannels = ["green:status"]\n')
    run("ledctl set green --brightness 100 --wait && udevadm trigger --settle -s leds")
    assert (sysfs.is_lit("green:status"), brightness.owner()) == (True, "stranger")
    shutil.chown(brightness, "root")


def test_a_group_keeps_a_node_and_can_be_given_one_later():
    run("usermod -aG i2c stranger")
    run(f"test -w /dev/{kernel.adapter().name}", user="stranger")
    assert run("test -w /dev/gpiochip0", user="stranger", check=False).returncode

    rule = Path("/run/udev/rules.d/99-later.rules")
    rule.parent.mkdir(exist_ok=True)
    rule.write_text('KERNEL=="gpiochip0", GROUP="i2c", MODE="0660"\n')
    run("udevadm control --reload && udevadm trigger --settle /dev/gpiochip0")
    for user in ("stranger", "ledd"):
        run("test -w /dev/gpiochip0", user=user)
    rule.unlink()
    run("gpasswd --delete stranger i2c")


def test_a_recipes_unit_calls_ledds_ledctl_and_not_ledmons():
    shutil.copy(CLONE / "examples/night-dimmer.service", "/run/systemd/system")
    run("ledctl set all --dimmer 77 && systemctl start night-dimmer")
    assert light("status")["dimmer"] in (30, 100)
    run("ledctl set all --dimmer 100 --fade 0 --wait")


@pytest.fixture
def port():
    """An LED whose parent is a network interface."""
    run("ip link add port0 type dummy && modprobe port-led")
    assert "/net/port0/" in str((sysfs.LEDS / "port0::lan").resolve())
    yield "port0::lan"
    run("modprobe -r port-led && ip link delete port0")


def test_an_led_below_a_network_interface_works(service, port, configure):
    configure(CHIP + f'[light.lan]\nchip = "board"\nchannels = ["{port}"]\n')
    run("ledctl set lan --brightness 100 --wait")
    assert sysfs.read(port, "brightness") == "1"
    report = output("ledctl doctor")
    assert f"{port} is there" in report
    assert "does not exist" not in report


def test_ledd_carries_on_when_its_helper_is_killed(configure):
    sysfs.write("ACT", trigger="timer", delay_on=321)
    configure(CHIP + '[light.act]\nchip = "board"\nchannels = ["ACT"]\n')
    run("ledctl set act --brightness 100 --wait")
    pid = unit("MainPID", "ledd-access")
    run("systemctl kill --signal KILL ledd-access.service")
    until(lambda: unit("MainPID", "ledd-access") not in ("0", pid))

    run("systemctl stop ledd")

    assert (sysfs.trigger("ACT"), sysfs.read("ACT", "delay_on")) == ("timer", "321")
    until(lambda: unit("ActiveState", "ledd-access") == "inactive")
    sysfs.write("ACT", trigger="heartbeat")
