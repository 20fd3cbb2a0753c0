"""What the transports tell the doctor and the installer, on files laid out as by the kernel."""

import pwd
import subprocess

import pytest

from ledd.chips import PARTS
from ledd.commands import devices
from ledd.transports.machine import Machine
from support.boards import ROOT, sysfs
from support.folders import make_led, make_pwm_chip
from support.virtual import load

STRANGER = pwd.struct_passwd(("service", "", 54321, 54321, "", "/", ""))


@pytest.fixture
def sys(tmp_path, monkeypatch):
    monkeypatch.setenv("LEDD_SYSFS", str(tmp_path))
    return tmp_path


def findings(kind, device):
    text = sysfs(f'channels = "{device}"')
    if kind == "pwm":
        text = f'[chip.c]\ndriver = "pwm"\npwmchip = "{device}"'
    return devices.examine(load(text), Machine(STRANGER))


def test_kernel_leds_are_found_as_the_driver_finds_them(sys):
    leds = [make_led(sys, f"input{n}::capslock", colours="red green") for n in (2, 5)]
    for file in ("brightness", "trigger", "multi_intensity"):
        (leds[0] / file).chmod(0o666)
    (leds[1] / "brightness").chmod(0o666)
    opened, closed = findings("led", "input*::capslock")
    assert (opened.level, closed.topic) == ("ok", "permission")
    assert closed.text.endswith("input5::capslock/trigger")
    (missing,) = findings("led", "ACT")
    assert (missing.level, "--detect" in missing.cure) == ("problem", True)


def test_an_exported_light_is_no_output(sys):
    make_led(sys, "ledd::kbd_backlight", device="uleds")
    assert "no output" in findings("led", "*kbd*")[0].text


def test_a_pwm_chip_is_found_by_its_device(sys):
    assert "dtoverlay" in findings("pwm", "fe20c000.pwm")[0].cure
    chip = make_pwm_chip(sys, "pwmchip2", "fe20c000.pwm")
    assert "--detect" in findings("pwm", "/sys/class/pwm/pwmchip0")[0].cure
    assert findings("pwm", "fe20c000.pwm")[0].text.endswith("pwmchip2/export")
    for file in (chip / "export", *chip.glob("pwm*/*")):
        file.chmod(0o222)  # the kernel's export cannot be read
    assert [finding.level for finding in findings("pwm", "fe20c000.pwm")] == ["ok"]


@pytest.mark.parametrize(
    ("mode", "entries", "may_open"),
    [
        (0o600, "", False),
        (0o666, "", True),
        (0o600, "g:54321:rw", True),
        (0o600, "u:54321:rw", True),
        (0o600, "g:54320:rw", False),
        (0o600, "g:54321:rw,m::r", False),
        (0o666, "u:54321:r", False),
    ],
)
def test_a_node_is_open_to_a_user_as_its_acl_says(tmp_path, mode, entries, may_open):
    (node := tmp_path / "dev/gpiochip0").parent.mkdir()
    node.touch()
    node.chmod(mode)
    if entries:
        subprocess.run(["setfacl", "-m", entries, node], check=True)
    config = load('[chip.c]\ndriver = "eup3651"\nenable = "GPIO4"')
    (finding,) = devices.examine(config, Machine(STRANGER, tmp_path))
    assert finding.topic == ("device" if may_open else "permission")


def test_without_getfacl_the_doctor_says_that_it_cannot_tell(sys, monkeypatch):
    make_led(sys, "ACT")
    monkeypatch.setenv("PATH", str(sys))
    (finding,) = findings("led", "ACT")
    assert (finding.level, "getfacl" in finding.cure) == ("warning", True)


def test_the_unit_and_the_udev_rules_admit_the_nodes_of_every_transport():
    unit = (ROOT / "systemd/ledd.service").read_text()
    rules = (ROOT / "systemd/60-ledd.rules").read_text()
    # For each kind of node, its subsystem in udev and its name in /proc/devices.
    known = {
        "i2c-*": ("i2c-dev", "i2c"),
        "gpiochip*": ("gpio", "gpiochip"),
        "spidev*": ("spidev", "spi"),
    }
    assert {part.transport.nodes for part in PARTS.values()} - {""} == set(known)
    for subsystem, major in known.values():
        assert f"\nDeviceAllow=char-{major} rw\n" in unit
        assert f'\nSUBSYSTEM=="{subsystem}",' in rules
