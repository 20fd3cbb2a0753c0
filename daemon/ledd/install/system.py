"""Tells the running system about the files. Never used with --root."""

import contextlib
import os
import pwd
import subprocess
from pathlib import Path, PurePosixPath

from ledd.install.errors import SetupError

_UNIT = "ledd.service"
# Patterns, because systemctl refuses the name of a unit that is missing or masked.
_BRIDGE = "ledd-mqtt.service*"
_ALL_UNITS = (_BRIDGE, "ledd-clear@*", "ledd-failed@*", f"{_UNIT}*")
_NODES = ("i2c-*", "gpiochip*", "uleds")
_ATTRIBUTES = ("leds/*/*", "pwm/*/*", "pwm/*/pwm*/*")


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
    """Apply the udev rules to the devices that exist already."""
    if not _has_udev():
        return
    if nodes := _nodes():
        _run("udevadm", "trigger", "--settle", *map(str, nodes))
    _run("udevadm", "trigger", "--settle", "--subsystem-match=leds", "--subsystem-match=pwm")


def take_back_devices() -> None:
    """udev does not undo a rule that has gone."""
    try:
        uid = pwd.getpwnam("ledd").pw_uid
    except KeyError:
        return
    attributes = [path for pattern in _ATTRIBUTES for path in Path("/sys/class").glob(pattern)]
    for path in _nodes() + attributes:
        # The LEDs that ledd itself offered may be on their way out.
        with contextlib.suppress(FileNotFoundError):
            if path.lstat().st_uid == uid:
                os.lchown(path, 0, -1)


def keep_disabled() -> None:
    """Debian enables a unit that is new to it."""
    _run("deb-systemd-helper", "update-state", _UNIT)


def restart(*, even_if_stopped: bool) -> None:
    _clear_failure()
    try:
        _run("systemctl", "restart" if even_if_stopped else "try-restart", _UNIT)
    except SetupError as error:
        raise SetupError(
            'the files are installed, but the service did not start; see "journalctl -u ledd"'
        ) from error
    _run("systemctl", "try-restart", _BRIDGE)


def stop() -> None:
    _run("systemctl", "stop", *_ALL_UNITS)
    _clear_failure()


def _clear_failure() -> None:
    _run("systemctl", "reset-failed", *_ALL_UNITS)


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
