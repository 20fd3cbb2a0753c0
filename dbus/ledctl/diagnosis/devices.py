"""Whether the devices that a config needs are there, and open to the service's user."""

import os
import pwd
import stat
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from ledctl.diagnosis.finding import Finding, Level
from ledd_common.adapters import ADAPTERS, nodes_named

_ABSENT = {
    "i2c": 'enable I²C (Raspberry Pi: "sudo raspi-config nonint do_i2c 0")',
    "gpio": '"gpiodetect" lists the GPIO chips',
    "uleds": '"sudo modprobe uleds", if the kernel has it; only "export" needs it',
}


def examine(
    devices: Sequence[Mapping[str, str]], user: pwd.struct_passwd | None
) -> Iterator[Finding]:
    yield from _modules({device["kind"] for device in devices})
    for device in devices:
        if device["kind"] in _ABSENT:
            yield from _device(device["kind"], device["device"], user)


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
    level: Level = "warning" if kind == "uleds" else "problem"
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
