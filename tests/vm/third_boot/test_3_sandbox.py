"""The unit's limits, as the running processes have them."""

import os
import re
from pathlib import Path

import kernel
import pytest
import sysfs
from guest import exposure, output, run, status, unit

pytestmark = pytest.mark.usefixtures("service")

ACT = "/sys/devices/platform/leds-gpio/leds/ACT"
NEEDED = (
    r"/sys/devices/.*/("
    r"(leds/[^/]+|[^/]*::[^/]+)/(brightness|multi_intensity|trigger|invert)"
    r"|pwmchip\d+/(export|pwm\d+/(period|duty_cycle|polarity|enable))"
    r")"
)


def test_systemd_finds_nothing_wrong_with_the_units():
    done = run("systemd-analyze verify ledd.service ledd-failed@a.service ledd-clear@a.service")
    assert done.stdout + done.stderr == ""


def test_the_exposure_is_low():
    assert exposure("ledd") <= 1.5


def test_in_sys_it_can_write_only_to_leds_and_pwm_channels():
    (sysfs.pwm_chip() / "export").write_text("9")
    run("udevadm settle")
    inside = f"nsenter --mount --target {unit('MainPID')} setpriv --reuid ledd --regid ledd"
    # find fails, because there are folders that this user may not enter.
    found = output(f"{inside} --init-groups find /sys -type f,d -writable", check=False)
    (sysfs.pwm_chip() / "unexport").write_text("9")

    paths = found.splitlines()
    assert {f"{sysfs.pwm_chip().resolve()}/pwm9/duty_cycle", f"{ACT}/brightness"} <= set(paths)
    assert [path for path in paths if not re.fullmatch(NEEDED, path)] == []


def test_timing_processes_get_sched_fifo_with_no_privilege():
    buses = status()["buses"]
    assert len(buses) == 2
    for bus in buses:
        assert bus["realtime"]
        assert os.sched_getscheduler(bus["pid"]) & ~os.SCHED_RESET_ON_FORK == os.SCHED_FIFO
        assert 0 < os.sched_getparam(bus["pid"]).sched_priority <= int(unit("LimitRTPRIO"))
        process = Path(f"/proc/{bus['pid']}/status").read_text()
        assert f"Uid:\t{output('id -u ledd')}\t" in process
        assert "CapEff:\t0000000000000000" in process
        assert "Seccomp:\t2" in process


def test_it_has_a_network_namespace_of_its_own():
    assert Path(f"/proc/{unit('MainPID')}/ns/net").readlink() != Path("/proc/1/ns/net").readlink()


def test_the_i2c_group_keeps_its_access():
    node = Path("/dev") / kernel.adapter().name
    assert (node.owner(), node.group(), node.stat().st_mode & 0o777) == ("ledd", "i2c", 0o660)
