"""Looks for what keeps the lights from working. It reads only, and opens no device."""

import grp
import json
import os
import pwd
import resource
import shutil
import subprocess
import sys
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from ledctl.client import Client
from ledctl.diagnosis import realtime, rules
from ledctl.errors import LeddError
from ledctl.models import Status
from ledd_common.findings import Finding
from ledd_common.names import DEFAULT_CONFIG, GROUP, RULES_BUS_NAME

_UNIT_FOLDERS = ("/etc", "/usr/local/lib", "/usr/lib", "/lib")
# This is sudo's usual secure_path. The real one is in a file that only root may read.
_SUDO_PATH = "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"
_INSTALL = 'install the service: "sudo scripts/install" in a clone'


def examine(config: Path | None, session: bool) -> Iterator[Finding]:
    status, rules_are_running = None, False
    try:
        with Client(session) as client:
            rules_are_running = client.is_running(RULES_BUS_NAME)
            status = client.status() if client.is_running() else None
    except LeddError as error:
        yield Finding("problem", "service", str(error))
    config = config or Path(status.config_file if status else DEFAULT_CONFIG)
    checked = _check_config(config, session)
    for problem in checked["problems"]:
        yield Finding("problem", "config", problem)
    if not checked["problems"]:
        yield Finding("ok", "config", f"{config} has no mistakes")
        if not checked["devices"]:
            yield Finding("warning", "config", "it has no chips", 'add yours; see "man ledd.toml"')
    for note in checked.get("notes", ()):
        yield Finding("warning", "config", note)
    for note in status.notes if status else ():
        if note not in checked.get("notes", ()):
            yield Finding("warning", "service", note)
    if not (status and status.simulated):
        yield from (Finding(**fields) for fields in checked.get("findings", ()))
        if not session:
            yield _group(running=status is not None)
    yield from other_ledctl(os.environ.get("PATH", os.defpath), _SUDO_PATH)
    yield from _running_service(status) if status else _stopped_service(session)
    yield from rules.examine(config.parent, session, running=rules_are_running)


def _check_config(config: Path, session: bool) -> dict[str, Any]:
    # The client may be installed apart from the service.
    program = [sys.executable, "-P", "-m", "ledd"] if find_spec("ledd") else ["ledd"]
    if not shutil.which(program[0]):
        return {"problems": [f"there is no ledd to check it with; {_INSTALL}"], "devices": []}
    command = [*program, "--check", "--json", "--examine", f"--config={config}"]
    if session:
        command.append("--session")
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    try:
        return dict(json.loads(result.stdout))
    except ValueError:
        cause = result.stderr.strip().rpartition("\n")[2]
        return {"problems": [f'"ledd --check" failed: {cause}'], "devices": []}


def _is_admitted() -> bool:
    """Whether polkit lets this user change lights without being in the group.

    A request for no lights changes nothing, and is found invalid only if the caller is let in.
    """
    try:
        with Client(start=False) as client:
            client.set_lights([])
    except LeddError as error:
        return error.name == "InvalidArgs"
    return True


def _group(*, running: bool) -> Finding:
    try:
        group = grp.getgrnam(GROUP)
    except KeyError:
        return Finding("problem", "group", f"there is no group {GROUP}", _INSTALL)
    if os.getuid() == 0 or group.gr_gid in (os.getgid(), *os.getgroups()):
        return Finding("ok", "group", "you may change the lights")
    if running and _is_admitted():
        return Finding("ok", "group", f"you may change the lights; saving takes the group {GROUP}")
    try:
        name = pwd.getpwuid(os.getuid()).pw_name
    except KeyError:
        name = "$USER"
    if name in group.gr_mem:
        return Finding("problem", "group", f"you joined {GROUP} after logging in", "log in again")
    cure = f'"sudo usermod -aG {GROUP} {name}", then log in again'
    return Finding("problem", "group", f"you are not in the group {GROUP}", cure)


def other_ledctl(user_path: str, sudo_path: str) -> Iterator[Finding]:
    """Warn where the name ledctl runs another program, such as the one of Intel's ledmon."""
    for command, search_path in (("ledctl", user_path), ("sudo ledctl", sudo_path)):
        found = shutil.which("ledctl", path=search_path)
        # Ours is always installed with leddctl beside it.
        if found and not Path(found).resolve().with_name("leddctl").exists():
            text = f"\"{command}\" runs {found}, which is not ledd's; Intel's ledmon has that name"
            cure = f'use "{command.replace("ledctl", "leddctl")}", in scripts and units too'
            yield Finding("warning", "command", text, cure)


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
        if bus.pid and not realtime.is_starting(bus, status):
            yield realtime.of_bus(bus)


def _stopped_service(session: bool) -> Iterator[Finding]:
    if session:
        yield Finding("problem", "service", "ledd is not running", 'start "ledd --session"')
        soft_limit, _ = resource.getrlimit(resource.RLIMIT_RTPRIO)
        yield realtime.foreseen("this user", allowed=os.getuid() == 0 or soft_limit != 0)
        return
    units = [Path(folder, "systemd/system/ledd.service") for folder in _UNIT_FOLDERS]
    unit = next((path for path in units if path.is_file()), None)
    if unit is None:
        yield Finding("problem", "service", "ledd is not running, and has no unit", _INSTALL)
        return
    cure = '"sudo systemctl start ledd"; "journalctl -u ledd" says why it stopped'
    yield Finding("problem", "service", "ledd is not running", cure)
    yield realtime.foreseen("the unit", "\nLimitRTPRIO=" in unit.read_text(errors="replace"))
