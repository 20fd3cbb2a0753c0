"""The doctor's reasoning, on files laid out as the kernel shows them."""

import gzip
import os
from types import SimpleNamespace

import pytest

from ledctl.diagnosis import realtime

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
