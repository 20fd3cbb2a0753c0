"""Polls /sys for power and for the highest temperature. Most drivers tell of no change."""

import re
import socket
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, suppress

from ledd_rules.facts import CELSIUS_RANGE, TEMPERATURE, Fact, Unknown
from ledd_rules.sources import power
from ledd_rules.sources.base import Job, Wakeup, drain, listening
from ledd_rules.sources.polling import poll
from ledd_service.sysfs_files import LinuxSysfs

_THERMAL = "/sys/class/thermal"
_HWMON = "/sys/class/hwmon"
_NETLINK_KOBJECT_UEVENT = 15
_KERNEL_UEVENTS = 1


async def follow_temperature(job: Job) -> None:
    has_zones = False  # Once one has been read, a cooler sensor must not stand in when it fails.

    def read() -> dict[Fact, object]:
        nonlocal has_zones
        found = _temperatures(_zones())
        has_zones = has_zones or bool(found)
        if not has_zones:
            found = _temperatures(_hwmon_inputs())
        return {TEMPERATURE: max(found, default=Unknown("no temperature sensor can be read"))}

    await poll(job, read, "a temperature sensor", Wakeup())


async def follow_power(job: Job) -> None:
    """A supply that does send a uevent is read without waiting for the poll."""
    wakeup = Wakeup()

    def on_uevent() -> None:
        events = drain(uevents.fileno())
        if events is None or any(b"\0SUBSYSTEM=power_supply\0" in event for event in events):
            wakeup.set()

    with ExitStack() as resources:
        with suppress(OSError):
            kind = socket.SOCK_RAW | socket.SOCK_NONBLOCK
            uevents = socket.socket(socket.AF_NETLINK, kind, _NETLINK_KOBJECT_UEVENT)
            resources.enter_context(uevents).bind((0, _KERNEL_UEVENTS))
            resources.enter_context(listening(uevents.fileno(), on_uevent))
        await poll(job, power.read, "a power supply", wakeup)


def _zones() -> list[str]:
    names = LinuxSysfs().names(_THERMAL)
    return [f"{_THERMAL}/{name}/temp" for name in names if name.startswith("thermal_zone")]


def _hwmon_inputs() -> Iterator[str]:
    for chip in LinuxSysfs().names(_HWMON):
        folder = f"{_HWMON}/{chip}"
        # To ask a hard disk for its temperature can keep it from spinning down.
        if _text(f"{folder}/name") != "drivetemp":
            for name in LinuxSysfs().names(folder):
                sensor = re.fullmatch(r"(temp\d+)_input", name)
                if sensor and _text(f"{folder}/{sensor[1]}_fault") != "1":
                    yield f"{folder}/{name}"


def _text(path: str) -> str:
    try:
        return LinuxSysfs().read(path)
    except OSError:
        return ""


def _temperatures(paths: Iterable[str]) -> list[float]:
    """A sensor whose device is off or not ready fails, or gives a value such as -273 °C."""
    coldest, hottest = CELSIUS_RANGE
    found = []
    for path in paths:
        with suppress(ValueError):
            if coldest <= (celsius := float(_text(path)) / 1000) <= hottest:
                found.append(celsius)
    return found
