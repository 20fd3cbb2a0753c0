"""The unit's limits, as the running processes have them."""

import os
from pathlib import Path

import kernel
import pytest
import sysfs
from guest import exposure, output, run, status, unit

pytestmark = pytest.mark.usefixtures("service")


def test_systemd_finds_nothing_wrong_with_the_units():
    units = "ledd.service ledd-access.s* ledd-failed@a.service ledd-clear@a.service"
    done = run(f"cd /usr/lib/systemd/system && systemd-analyze verify {units}")
    assert done.stdout + done.stderr == ""


@pytest.mark.parametrize("name", ["ledd", "ledd-access"])
def test_the_exposure_is_low(name):
    assert exposure(name) <= 1.5


def test_in_sys_it_can_open_nothing_for_writing_by_itself():
    inside = f"nsenter --mount --target {unit('MainPID')} setpriv --reuid ledd --regid ledd"
    # find fails, because there are folders that this user may not enter.
    found = output(
        f"{inside} --init-groups find /sys -type f,d -writable -print -o -name ACT -print",
        check=False,
    )
    # ACT is listed to show that the search ran. systemd gives each service its own memory.pressure.
    assert set(found.split()) == {
        "/sys/class/leds/ACT",
        str((sysfs.LEDS / "ACT").resolve()),
        "/sys/fs/cgroup/system.slice/ledd.service/memory.pressure",
    }


def test_the_helper_answers_only_ledd_and_opens_only_files_of_leds_and_pwm_channels():
    def write(path, user="ledd"):
        client = "ledd.transports.access.HelpedSysfs(sys.argv[1])"
        code = f"import sys, ledd.transports.access; {client}.write(sys.argv[2], str(0))"
        return run(f"python3 -c '{code}' /run/ledd-access {path}", user=user, check=False).stderr

    led = sysfs.LEDS / "green:status"
    assert write(led / "brightness") == ""
    assert "does not answer" in write(led / "brightness", user="owner")
    assert "Permission denied" in write(sysfs.LEDS / "ACT/power/control")
    assert "Permission denied" in write(sysfs.pwm_chip() / "uevent")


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
    assert unit("RestrictAddressFamilies") == "AF_UNIX"


def test_the_i2c_group_keeps_its_access():
    node = Path("/dev") / kernel.adapter().name
    assert (node.owner(), node.group(), node.stat().st_mode & 0o777) == ("root", "i2c", 0o660)
