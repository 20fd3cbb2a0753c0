"""Looks for what keeps the lights from working. It reads only, and opens no device."""

import grp
import json
import os
import pwd
import resource
import stat
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from ledctl.client import Client
from ledctl.errors import LeddError
from ledctl.models import Status
from ledd_common.adapters import ADAPTERS, nodes_named
from ledd_common.names import DEFAULT_CONFIG, GROUP

SERVICE_USER = "ledd"

_UNIT_FOLDERS = ("/etc", "/usr/local/lib", "/usr/lib", "/lib")
_INSTALL = 'install the service: "sudo scripts/install" in a clone'
_ABSENT = {
    "i2c": 'enable I²C (Raspberry Pi: "sudo raspi-config nonint do_i2c 0")',
    "gpio": '"gpiodetect" lists the GPIO chips',
    "uleds": '"sudo modprobe uleds", if the kernel has it; only "export" needs it',
}


@dataclass(frozen=True)
class Finding:
    level: Literal["ok", "warning", "problem"]
    topic: str
    text: str
    cure: str = ""


def examine(config: Path | None, session: bool) -> Iterator[Finding]:
    status = None
    try:
        with Client(session) as client:
            status = client.status() if client.is_running() else None
    except LeddError as error:
        yield Finding("problem", "service", str(error))
    config = config or Path(status.config_file if status else DEFAULT_CONFIG)
    checked = _check_config(config)
    for problem in checked["problems"]:
        yield Finding("problem", "config", problem)
    if not checked["problems"]:
        yield Finding("ok", "config", f"{config} has no mistakes")
        if not checked["devices"]:
            yield Finding("warning", "config", "it has no chips", 'add yours; see "man ledd.toml"')
    if not (status and status.simulated):
        user = _user(None if session else SERVICE_USER)
        yield from _modules({device["kind"] for device in checked["devices"]})
        for device in checked["devices"]:
            yield from _device(device["kind"], device["device"], user)
        if not session:
            yield _group()
    yield from _running_service(status) if status else _stopped_service(session)


def _check_config(config: Path) -> dict[str, Any]:
    command = [sys.executable, "-P", "-m", "ledd", "--check", "--json", f"--config={config}"]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    try:
        return dict(json.loads(result.stdout))
    except ValueError:
        cause = result.stderr.strip().rpartition("\n")[2]
        return {"problems": [f'"ledd --check" failed: {cause}'], "devices": []}


def _user(name: str | None) -> pwd.struct_passwd | None:
    try:
        return pwd.getpwnam(name) if name else pwd.getpwuid(os.getuid())
    except KeyError:
        return None


def _modules(kinds: set[str]) -> Iterator[Finding]:
    if "i2c" in kinds:
        if Path(ADAPTERS).is_dir():
            yield Finding("ok", "module", "i2c-dev is loaded")
        else:
            yield Finding("problem", "module", "i2c-dev is not loaded", '"sudo modprobe i2c-dev"')


def _nodes(kind: str, device: str) -> list[Path]:
    if device.startswith("/"):
        return [Path(device)]
    if kind == "gpio":  # only opening a chip would tell its label
        return sorted(Path("/dev").glob("gpiochip*"))
    return [Path(node) for node in nodes_named(device)]


def _device(kind: str, device: str, user: pwd.struct_passwd | None) -> Iterator[Finding]:
    level: Literal["warning", "problem"] = "warning" if kind == "uleds" else "problem"
    nodes = [node for node in _nodes(kind, device) if node.exists()]
    if not nodes:
        yield Finding(
            level, "device", f"{device or '/dev/gpiochip*'} does not exist", _ABSENT[kind]
        )
    for node in nodes:
        if user is None or _may_open(node, user):
            yield Finding(
                "ok", "device", f"{node} is there" + (f" for {user.pw_name}" if user else "")
            )
        else:
            yield Finding(
                level,
                "permission",
                f"user {user.pw_name} may not open {node}",
                'apply the udev rules with "sudo udevadm trigger", or add the user to its group',
            )


def _may_open(node: Path, user: pwd.struct_passwd) -> bool:
    if user.pw_uid == os.getuid():
        return os.access(node, os.R_OK | os.W_OK)
    info = node.stat()
    if info.st_uid == user.pw_uid:
        needed = stat.S_IRUSR | stat.S_IWUSR
    elif info.st_gid in os.getgrouplist(user.pw_name, user.pw_gid):
        needed = stat.S_IRGRP | stat.S_IWGRP
    else:
        needed = stat.S_IROTH | stat.S_IWOTH
    return info.st_mode & needed == needed


def _group() -> Finding:
    try:
        group = grp.getgrnam(GROUP)
    except KeyError:
        return Finding("problem", "group", f"there is no group {GROUP}", _INSTALL)
    if os.getuid() == 0 or group.gr_gid in (os.getgid(), *os.getgroups()):
        return Finding("ok", "group", "you may change the lights")
    name = me.pw_name if (me := _user(None)) else "$USER"
    if name in group.gr_mem:
        return Finding("problem", "group", f"you joined {GROUP} after logging in", "log in again")
    cure = f'"sudo usermod -aG {GROUP} {name}", then log in again'
    return Finding("problem", "group", f"you are not in the group {GROUP}", cure)


def _running_service(status: Status) -> Iterator[Finding]:
    yield Finding("ok", "service", f"ledd {status.version} is running")
    for chip in status.chips:
        if chip.error:
            yield Finding("problem", "chip", f"{chip.name}: {chip.error}", chip.cure)
        elif chip.warnings:
            yield Finding("warning", "chip", f"{chip.name} reports {', '.join(chip.warnings)}")
        else:
            yield Finding(
                "ok", "chip", f"{chip.name} is {'working' if chip.state == 'ok' else chip.state}"
            )
    for bus in status.buses:
        yield _priority(bus.realtime, bus.name)


def _stopped_service(session: bool) -> Iterator[Finding]:
    if session:
        yield Finding("problem", "service", "ledd is not running", 'start "ledd --session"')
        allowed = os.getuid() == 0 or resource.getrlimit(resource.RLIMIT_RTPRIO)[0] != 0
        yield _priority(allowed, "this user")
        return
    units = [Path(folder, "systemd/system/ledd.service") for folder in _UNIT_FOLDERS]
    unit = next((path for path in units if path.is_file()), None)
    if unit is None:
        yield Finding("problem", "service", "ledd is not running, and has no unit", _INSTALL)
        return
    cure = '"sudo systemctl start ledd"; "journalctl -u ledd" says why it stopped'
    yield Finding("problem", "service", "ledd is not running", cure)
    yield _priority("\nLimitRTPRIO=" in unit.read_text(errors="replace"), "the unit")


def _priority(realtime: bool, subject: str) -> Finding:
    if realtime:
        return Finding("ok", "real-time", f"{subject} has real-time priority")
    return Finding(
        "warning",
        "real-time",
        f"{subject} has no real-time priority, so software PWM may flicker",
        "give it LimitRTPRIO=50 in a unit, or rtprio 50 in /etc/security/limits.conf",
    )
