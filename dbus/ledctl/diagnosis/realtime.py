"""Finds out why a timing process has no real-time priority. The kernel only ever says EPERM."""

import gzip
import os
import re
from pathlib import Path

from ledctl.models import BusTiming, Status
from ledd_common.findings import Finding

_CAP_SYS_NICE = 1 << 23
_FLICKER = "so software PWM may flicker"
_RAISE_LIMIT = "give it LimitRTPRIO=50 in a unit, or rtprio 50 in /etc/security/limits.conf"
_GROUP_SCHEDULING = "CONFIG_RT_GROUP_SCHED, which refuses it to services whatever their limits"
_GROUP_CURE = (
    'put kernel.sched_rt_runtime_us=-1 in /etc/sysctl.d/60-ledd.conf, run "sudo sysctl --system" '
    "and restart ledd; or, if the kernel has that option, boot with rt_group_sched=0"
)


def is_starting(bus: BusTiming, status: Status) -> bool:
    """Whether the bus's timing process may not have reported its priority yet."""
    return any(chip.bus == bus.name and chip.state == "starting" for chip in status.chips)


def of_bus(bus: BusTiming, root: Path = Path("/")) -> Finding:
    if bus.realtime:
        return Finding("ok", "real-time", f"{bus.name} has real-time priority")
    if bus.overloaded:
        text = f"{bus.name} gave up real-time priority, as it took too much of a processor"
        return _warning(text, "lower pwm_hz, or run fewer dim lights and patterns at once")
    lacks = f"{bus.name} has no real-time priority, {_FLICKER}"
    allowed, grouped = _is_allowed(root / f"proc/{bus.pid}"), _has_group_scheduling(root)
    if allowed is False:
        after = f"; if that is not enough, the kernel has {_GROUP_SCHEDULING}: {_GROUP_CURE}"
        return _warning(lacks, _RAISE_LIMIT + after if grouped else _RAISE_LIMIT)
    if grouped is not False:
        has = "has" if grouped else "may have"
        return _warning(f"{lacks}: the kernel {has} {_GROUP_SCHEDULING}", _GROUP_CURE)
    sandbox = 'look in "systemctl cat ledd" for RestrictRealtime=, or at the container\'s limits'
    return _warning(lacks, sandbox if allowed else f"{_RAISE_LIMIT}; {sandbox}")


def foreseen(subject: str, allowed: bool, root: Path = Path("/")) -> Finding:
    """Say whether a service that is not running would get real-time priority."""
    if not allowed:
        return _warning(f"{subject} has no real-time priority, {_FLICKER}", _RAISE_LIMIT)
    if _has_group_scheduling(root):
        text = f"{subject} may get no real-time priority: the kernel has {_GROUP_SCHEDULING}"
        return _warning(text, _GROUP_CURE)
    return Finding("ok", "real-time", f"{subject} may have real-time priority")


def _warning(text: str, cure: str) -> Finding:
    return Finding("warning", "real-time", text, cure)


def _read(path: Path) -> str:
    try:
        data = path.read_bytes()
        return (gzip.decompress(data) if path.suffix == ".gz" else data).decode(errors="replace")
    except (OSError, EOFError):
        return ""


def _is_allowed(process: Path) -> bool | None:
    """Whether its limits or capabilities permit it; None if they are hidden."""
    limit = re.search(r"(?m)^Max realtime priority +(\w+)", _read(process / "limits"))
    capabilities = re.search(r"(?m)^CapEff:\s+([0-9a-f]+)", _read(process / "status"))
    if not limit or not capabilities:
        return None
    return limit[1] != "0" or bool(int(capabilities[1], 16) & _CAP_SYS_NICE)


def _has_group_scheduling(root: Path) -> bool | None:
    """Whether a cgroup needs a real-time budget, which systemd never gives. None if unknown."""
    if _read(root / "proc/sys/kernel/sched_rt_runtime_us").strip() == "-1":
        return False
    given = re.findall(r"(?<!\S)rt_group_sched=(\S+)", _read(root / "proc/cmdline"))
    boot_option = given[-1] if given else None
    config = _read(root / "proc/config.gz") or _read(root / f"boot/config-{os.uname().release}")
    options = config.splitlines()
    if boot_option == "0" and "CONFIG_RT_GROUP_SCHED_DEFAULT_DISABLED" in config:
        return False  # a kernel that lacks that symbol ignores the parameter
    if "CONFIG_RT_GROUP_SCHED_DEFAULT_DISABLED=y" in options:
        return boot_option == "1"
    if options:
        return "CONFIG_RT_GROUP_SCHED=y" in options
    return True if (root / "sys/fs/cgroup/cpu/cpu.rt_runtime_us").exists() else None
