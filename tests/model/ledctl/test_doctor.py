"""The doctor's reasoning, on files laid out as the kernel shows them."""

import gzip
import os
import pwd
from types import SimpleNamespace

import pytest

from ledctl.diagnosis import devices, realtime
from support.folders import make_led, make_pwm_chip

GROUPS = "CONFIG_CGROUPS=y\nCONFIG_RT_GROUP_SCHED=y\n"
SWITCHABLE = GROUPS + "# CONFIG_RT_GROUP_SCHED_DEFAULT_DISABLED is not set\n"
NO_GROUPS = "CONFIG_CGROUPS=y\n# CONFIG_RT_GROUP_SCHED is not set\n"
BOOT = f"boot/config-{os.uname().release}"
LIMITS = "Max realtime priority     {0}                   {0}                   \n"
SERVICE = {
    "proc/7/limits": LIMITS.format(50),
    "proc/7/status": "CapEff:\t0000000000000000\n",
    "proc/sys/kernel/sched_rt_runtime_us": "950000\n",
}
NO_LIMIT = {"proc/7/limits": LIMITS.format(0)}
ROOT_USER = NO_LIMIT | {"proc/7/status": "CapEff:\t000001ffffffffff\n"}
CURES = ("LimitRTPRIO", "sched_rt_runtime_us=-1", "RestrictRealtime", "pwm_hz")


def lay_out(root, files):
    for name, text in files.items():
        path = root / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(gzip.compress(text.encode()) if name.endswith(".gz") else text.encode())
    return root


def advice(root, overloaded=False):
    bus = SimpleNamespace(name="/dev/i2c-1", pid=7, realtime=False, overloaded=overloaded)
    finding = realtime.of_bus(bus, root)
    return finding.text, [cure for cure in CURES if cure in finding.cure]


@pytest.mark.parametrize(
    "files",
    [
        {"proc/config.gz": GROUPS},
        {BOOT: GROUPS},
        {BOOT: GROUPS} | ROOT_USER,
        {BOOT: GROUPS, "proc/cmdline": "quiet rt_group_sched=0\n"},
        {
            BOOT: GROUPS + "CONFIG_RT_GROUP_SCHED_DEFAULT_DISABLED=y",
            "proc/cmdline": "rt_group_sched=1",
        },
        {"sys/fs/cgroup/cpu/cpu.rt_runtime_us": "950000\n"},
    ],
)
def test_group_scheduling_is_named_with_its_cure_and_no_limit(tmp_path, files):
    text, cures = advice(lay_out(tmp_path, SERVICE | files))
    assert "the kernel has CONFIG_RT_GROUP_SCHED" in text
    assert cures == ["sched_rt_runtime_us=-1"]
    assert "sched_rt_runtime_us=-1" in realtime.foreseen("the unit", True, tmp_path).cure


@pytest.mark.parametrize(
    ("files", "cures"),
    [
        ({BOOT: NO_GROUPS} | NO_LIMIT, ["LimitRTPRIO"]),
        ({BOOT: GROUPS} | NO_LIMIT, ["LimitRTPRIO", "sched_rt_runtime_us=-1"]),
        ({BOOT: NO_GROUPS}, ["RestrictRealtime"]),
        ({BOOT: GROUPS, "proc/sys/kernel/sched_rt_runtime_us": "-1\n"}, ["RestrictRealtime"]),
        ({BOOT: SWITCHABLE, "proc/cmdline": "quiet rt_group_sched=0\n"}, ["RestrictRealtime"]),
        ({}, ["sched_rt_runtime_us=-1"]),
    ],
)
def test_no_cure_is_advised_that_is_in_place_already(tmp_path, files, cures):
    text, advised = advice(lay_out(tmp_path, SERVICE | files))
    assert (advised, "the kernel has" in text) == (cures, False)


def test_priority_that_was_given_up_is_not_blamed_on_the_system(tmp_path):
    assert advice(lay_out(tmp_path, SERVICE | {BOOT: GROUPS}), overloaded=True)[1] == ["pwm_hz"]


STRANGER = pwd.struct_passwd(("service", "", 54321, 54321, "", "/", ""))


@pytest.fixture
def sys(tmp_path, monkeypatch):
    monkeypatch.setenv("LEDD_SYSFS", str(tmp_path))
    return tmp_path


def findings(kind, device):
    return list(devices.examine([{"kind": kind, "device": device}], STRANGER))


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
