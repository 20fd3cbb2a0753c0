"""Polls /sys for power and for the hottest thermal zone. Most drivers tell of no change."""

import socket
from collections.abc import Callable, Mapping
from contextlib import ExitStack, suppress
from time import monotonic

from ledd_rules.facts import CELSIUS_RANGE, TEMPERATURE, Fact, Unknown
from ledd_rules.sources import power
from ledd_rules.sources.base import Job, Wakeup, drain, listening, next_poll_s
from ledd_rules.steady import Steady
from ledd_service.sysfs_files import LinuxSysfs

_THERMAL = "/sys/class/thermal"
_NETLINK_KOBJECT_UEVENT = 15
_KERNEL_UEVENTS = 1
_MERGE_S = 0.3  # some batteries send uevents all the time


async def follow_temperature(job: Job) -> None:
    await _poll(job, lambda: {TEMPERATURE: _hottest_zone()}, Wakeup())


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
        await _poll(job, power.read, wakeup)


async def _poll(job: Job, read: Callable[[], Mapping[Fact, object]], wakeup: Wakeup) -> None:
    sensors = {fact: Steady(fact) for fact in job.facts}
    while True:
        readings = read()
        for fact, sensor in sensors.items():
            job.report(fact, sensor.take(readings[fact], monotonic()))
        await wakeup.sleep(min(next_poll_s(), *(each.due_s for each in sensors.values())), _MERGE_S)


def _hottest_zone() -> float | Unknown:
    sysfs, temperatures = LinuxSysfs(), []
    coldest, hottest = CELSIUS_RANGE
    for name in sysfs.names(_THERMAL):
        if name.startswith("thermal_zone"):
            # A zone whose device is off or not ready fails, or gives a value such as -273 °C.
            with suppress(OSError, ValueError):
                celsius = float(sysfs.read(f"{_THERMAL}/{name}/temp")) / 1000
                if coldest <= celsius <= hottest:
                    temperatures.append(celsius)
    return max(temperatures, default=Unknown("no thermal zone can be read"))
