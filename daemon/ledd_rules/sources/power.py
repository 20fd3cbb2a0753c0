"""Batteries and outside supplies, from /sys/class/power_supply.

Several batteries are joined as UPower joins them, so that a light agrees with the desktop.
"""

import socket
from collections.abc import Sequence
from contextlib import ExitStack, suppress

from ledd_rules.facts import BATTERY, POWER, Fact, Unknown
from ledd_rules.sources.base import Job, drain, listening
from ledd_rules.sources.polling import poll
from ledd_service.sysfs_files import Folder
from ledd_service.wakeup import Wakeup

_SUPPLIES = "/sys/class/power_supply"
_NETLINK_KOBJECT_UEVENT = 15
_KERNEL_UEVENTS = 1
_FULL_FROM_PERCENT = 90
_HIGHEST_PERCENT = 120  # A gauge that is not calibrated passes 100. One that fails gives 255.
# For a battery that has no gauge, and gives only a word.
_PERCENT_OF_LEVEL = {"Critical": 1, "Low": 20, "Normal": 55, "High": 80, "Full": 100}
_STATUSES = ("Charging", "Discharging", "Not charging", "Full")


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
        await poll(job, _read, "a power supply", wakeup)


class _Supply(Folder):
    """Any of a supply's files may be missing, or fail to be read."""

    def number(self, name: str) -> int | None:
        """The kernel's values have 32 bits."""
        try:
            number = int(self.get(name))
        except ValueError:
            return None
        return number if number.bit_length() <= 32 else None

    def percent(self) -> float | None:
        """The first of its measures that can be true."""
        measures = [("capacity", 100)]
        measures += [(f"{of}_now", self.number(f"{of}_full") or 0) for of in ("energy", "charge")]
        levels = (
            100 * now / full
            for name, full in measures
            if full > 0 and (now := self.number(name)) is not None
        )
        possible = [level for level in levels if 0 <= level <= _HIGHEST_PERCENT]
        # A 0 is also what a gauge gives when it has no reading, so nothing may speak against it.
        if level := next(filter(None, possible), 0):
            return min(100, level)
        if not possible:
            return _PERCENT_OF_LEVEL.get(self.get("capacity_level"))
        return 0 if self.get("status") != "Full" else None

    def status(self, plugged: bool | None) -> str:
        """On mains, some batteries that are at rest say "Discharging"."""
        status = self.get("status")
        if plugged and status == "Discharging":
            flows = (self.number("power_now"), self.number("current_now"))
            if next((flow for flow in flows if flow is not None), None) == 0:
                return "Not charging"
        return status if status in _STATUSES else "Unknown"

    def full_energy_uwh(self) -> float:
        """0 if it is not known."""
        if energy_uwh := self.number("energy_full"):
            return energy_uwh
        voltage_uv = self.number("voltage_min_design") or self.number("voltage_now") or 0
        return (self.number("charge_full") or 0) * voltage_uv / 1e6


def _read() -> dict[Fact, object]:
    stores: dict[str, list[_Supply]] = {"Battery": [], "UPS": []}
    plugged = None  # whether an outside supply is connected, if any says
    for name in Folder(_SUPPLIES).names():
        supply = _Supply(f"{_SUPPLIES}/{name}")
        if supply.get("scope") == "Device":  # a mouse, a pen or a game pad
            continue
        if (kind := supply.get("type")) in stores:
            if supply.number("present") != 0:
                stores[kind].append(supply)
        elif (online := supply.number("online")) is not None:
            plugged = plugged or online > 0
    batteries = stores["UPS"] or stores["Battery"]
    percent = _joint_percent(batteries)
    return {BATTERY: percent, POWER: _states(batteries, plugged, percent)}


def _joint_percent(batteries: Sequence[_Supply]) -> float | Unknown:
    if not batteries:
        return Unknown("this machine has no battery")
    levels = {b: percent for b in batteries if (percent := b.percent()) is not None}
    if not levels:
        return Unknown("the battery does not give its level")
    sizes = _relative_sizes(list(levels))
    stored = sum(percent * size for percent, size in zip(levels.values(), sizes, strict=True))
    return round(stored / sum(sizes), 3)


def _relative_sizes(batteries: Sequence[_Supply]) -> Sequence[float]:
    if len(batteries) > 1:
        if min(energies := [battery.full_energy_uwh() for battery in batteries]) > 0:
            return energies
        if min(charges := [battery.number("charge_full") or 0 for battery in batteries]) > 0:
            return charges
    return [1] * len(batteries)


def _states(
    batteries: Sequence[_Supply], plugged: bool | None, percent: float | Unknown
) -> tuple[str, ...] | Unknown:
    statuses = {battery.status(plugged) for battery in batteries}
    if "Charging" in statuses:
        return ("charging", "plugged")
    if "Discharging" in statuses:
        # A weak charger does not keep a battery from running down.
        return ("battery", "plugged") if plugged else ("battery",)
    if plugged is None and statuses <= {"Unknown"}:
        return Unknown("no battery or outside supply gives its state")
    if not batteries:
        return ("plugged",) if plugged else ()
    if plugged is False:
        return ("battery",)
    is_nearly_full = not isinstance(percent, Unknown) and percent >= _FULL_FROM_PERCENT
    if statuses == {"Full"} or is_nearly_full:
        return ("full", "plugged")
    return ("plugged",)
