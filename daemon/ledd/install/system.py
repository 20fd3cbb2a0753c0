"""Tells the running system about the files. Never used with --root."""

import os
import pwd
import subprocess
from pathlib import Path, PurePosixPath

from ledd.install.errors import SetupError

_UNIT = "ledd.service"
_NODES = ("i2c-*", "gpiochip*", "uleds")


def booted() -> bool:
    """Whether systemd is running; in a chroot or a container's build it is not."""
    return Path("/run/systemd/system").is_dir()


def add_users(sysusers: PurePosixPath) -> None:
    _run("systemd-sysusers", str(sysusers))


def reread_files() -> None:
    _run("systemctl", "daemon-reload")
    # The bus watches only some of its folders, and skips a policy for a user that it did not know.
    _run("systemctl", "reload-or-restart", "dbus.service")
    if _has_udev():
        _run("udevadm", "control", "--reload")


def hand_over_devices() -> None:
    """Apply the udev rules to the nodes that exist already."""
    if _has_udev() and (nodes := _nodes()):
        _run("udevadm", "trigger", "--settle", *map(str, nodes))


def take_back_devices() -> None:
    """udev does not undo a rule that has gone."""
    try:
        uid = pwd.getpwnam("ledd").pw_uid
    except KeyError:
        return
    for node in _nodes():
        if node.stat().st_uid == uid:
            os.chown(node, 0, -1)


def restart(*, even_if_stopped: bool) -> None:
    _clear_failure()
    try:
        _run("systemctl", "restart" if even_if_stopped else "try-restart", _UNIT)
    except SetupError as error:
        raise SetupError(
            'the files are installed, but the service did not start; see "journalctl -u ledd"'
        ) from error


def stop() -> None:
    # An interrupted install may not have got as far as the unit.
    if _run("systemctl", "show", "--value", "--property=LoadState", _UNIT) != "not-found":
        _run("systemctl", "stop", _UNIT)
    _clear_failure()


def _clear_failure() -> None:
    # This fails when there is nothing to clear.
    subprocess.run(["systemctl", "reset-failed", _UNIT], capture_output=True, check=False)


def _has_udev() -> bool:
    return Path("/run/udev/control").exists()


def _nodes() -> list[Path]:
    return [node for pattern in _NODES for node in Path("/dev").glob(pattern)]


def _run(*command: str) -> str:
    try:
        done = subprocess.run(command, capture_output=True, text=True, check=False)
    except FileNotFoundError:
        raise SetupError(f"there is no {command[0]} here; the service needs systemd") from None
    if done.returncode:
        reason = " ".join(done.stderr.split()) or f"exit status {done.returncode}"
        raise SetupError(f'"{" ".join(command)}" failed: {reason}')
    return done.stdout.strip()
