"""Whether the devices that a config needs are there, and open to the service's user."""

import os
import pwd
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from ledctl.diagnosis import spi
from ledctl.diagnosis.finding import Finding, Level
from ledd_common import acl, sysfs
from ledd_common.adapters import ADAPTERS, nodes_named
from ledd_common.spidev import ENABLE_SPI
from ledd_common.text import quote

_ABSENT = {
    "i2c": 'enable I²C (Raspberry Pi: "sudo raspi-config nonint do_i2c 0")',
    "spi": ENABLE_SPI,
    "gpio": '"gpiodetect" lists the GPIO chips',
    "uleds": '"sudo modprobe uleds", if the kernel has it; only "export" needs it',
}
# For each class in sysfs: what its devices are called, how they are found, and what ledd writes.
_CLASSES = {
    "led": ("kernel LED", sysfs.find_leds, ("brightness", "trigger", "multi_intensity")),
    "pwm": ("PWM chip", sysfs.find_pwm_chips, ("export", "pwm*/duty_cycle", "pwm*/enable")),
}
# The service asks ledd-access, on this socket, for the files in /sys that it may not open itself.
_ACCESS_SOCKET = Path("/run/ledd-access")
_LISTED = '"ledd --detect" lists those that do'
_NO_PWM = 'enable one in the device tree (Raspberry Pi: "dtoverlay=pwm-2chan" in config.txt)'


def examine(
    devices: Sequence[Mapping[str, Any]], user: pwd.struct_passwd | None
) -> Iterator[Finding]:
    if any(device["kind"] == "i2c" for device in devices):
        yield _i2c_module()
    for device in devices:
        if device["kind"] in _CLASSES:
            yield from _class_device(device["kind"], device["device"], user)
        else:
            yield from _device(device["kind"], device["device"], user)
        if device["kind"] == "spi":
            yield from spi.examine(
                device["device"], device["frame_bytes"], device["needs_steady_clock"]
            )


def _i2c_module() -> Finding:
    if Path(ADAPTERS).is_dir():
        return Finding("ok", "module", "i2c-dev is loaded")
    return Finding("problem", "module", "i2c-dev is not loaded", '"sudo modprobe i2c-dev"')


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
            yield _present(node, user)
        else:
            yield Finding(
                level,
                "permission",
                f"user {user.pw_name} may not open {node}",
                'apply the udev rules with "sudo udevadm trigger", or add the user to its group',
            )


def _class_device(kind: str, wanted: str, user: pwd.struct_passwd | None) -> Iterator[Finding]:
    noun, find, written = _CLASSES[kind]
    files = sysfs.LinuxSysfs()
    if not (folders := find(files, wanted)):
        cure = _NO_PWM if kind == "pwm" and not files.names(sysfs.PWM_CHIPS) else _LISTED
        yield Finding("problem", "device", f"{noun} {quote(wanted)} does not exist", cure)
    for folder in folders:
        paths = [path for name in written for path in Path(sysfs.located(folder)).glob(name)]
        closed = [path for path in paths if user and not _may_open(path, user, os.W_OK)]
        if files.link(f"{folder}/device") == "uleds":
            text = f"{folder} is made by a program, such as ledd, and is no output"
            yield Finding("problem", "device", text, "name a real LED, or narrow the glob")
        elif user and closed and not _has_helper(user):
            text = f"user {user.pw_name} may not write {closed[0]}"
            cure = 'the service has ledd-access open it; see "systemctl status ledd-access.socket"'
            yield Finding("problem", "permission", text, cure)
        else:
            yield _present(folder, user)


def _has_helper(user: pwd.struct_passwd) -> bool:
    return _ACCESS_SOCKET.is_socket() and _ACCESS_SOCKET.stat().st_uid == user.pw_uid


def _present(device: object, user: pwd.struct_passwd | None) -> Finding:
    return Finding("ok", "device", f"{device} is there" + (f" for {user.pw_name}" if user else ""))


def _may_open(node: Path, user: pwd.struct_passwd, access: int = os.R_OK | os.W_OK) -> bool:
    if user.pw_uid == os.getuid():
        return os.access(node, access)
    info, groups = node.stat(), os.getgrouplist(user.pw_name, user.pw_gid)
    if info.st_uid == user.pw_uid:
        needed = access << 6  # the owner's bits of the mode
    elif acl.grants(node, user.pw_uid, groups, access):
        return True
    elif info.st_gid in groups:
        needed = access << 3  # the group's
    else:
        needed = access
    return info.st_mode & needed == needed
