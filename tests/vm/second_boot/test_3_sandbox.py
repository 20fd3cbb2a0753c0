"""The unit's limits, as the running processes have them."""

import os
import re
from pathlib import Path

import kernel
import pytest
from guest import output, run, status, unit

pytestmark = pytest.mark.usefixtures("service")


def test_systemd_finds_nothing_wrong_with_the_unit():
    done = run("systemd-analyze verify ledd.service")
    assert done.stdout + done.stderr == ""


def test_the_exposure_is_at_most_2():
    score = re.search(r"level for ledd.service: ([\d.]+)", output("systemd-analyze security ledd"))
    print(f"exposure {score[1]}")
    assert float(score[1]) <= 2.0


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
