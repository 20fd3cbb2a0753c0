"""Batteries and outside supplies, from /sys/class/power_supply.

Several batteries are joined as UPower joins them, so that a light agrees with the desktop.
"""

import socket
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from time import monotonic

from ledd_rules.facts import BATTERY, POWER, Unknown
from ledd_rules.sources.base import Source, drain
from ledd_service.sysfs_files import LinuxSysfs

_SUPPLIES = "/sys/class/power_supply"
_FULL_FROM_PERCENT = 90
_NETLINK_KOBJECT_UEVENT = 15
_KERNEL_UEVENTS = 1
_SHORTEST_POLL_S = 0.5  # some batteries send uevents all the time


class Power(Source):
    """Polls, because many batteries and adapters send no uevent. One that does is read at once."""

    _last_read_s = 0.0

    def start(self) -> None:
        with suppress(OSError), _uevent_socket() as uevents:
            uevents.bind((0, _KERNEL_UEVENTS))
            self._uevents = uevents.detach()
            self.listen(self._uevents, self._on_uevent)
        self.read()

    def _on_uevent(self) -> None:
        events = drain(self._uevents)
        if events is None or any(b"\0SUBSYSTEM=power_supply\0" in event for event in events):
            self.loop.call_by(self._last_read_s + _SHORTEST_POLL_S, self.read)

    def read(self) -> None:
        self._last_read_s = monotonic()
        batteries, plugged = _read_supplies()
        percent = _joint_percent(batteries)
        readings = {BATTERY: percent, POWER: _states(batteries, plugged, percent)}
        for fact in self.facts:
            self.report(fact, readings[fact])
        self.read_at_next_poll()


def _uevent_socket() -> socket.socket:
    kind = socket.SOCK_RAW | socket.SOCK_NONBLOCK
    return socket.socket(socket.AF_NETLINK, kind, _NETLINK_KOBJECT_UEVENT)


@dataclass(frozen=True)
class _Supply:
    """Any of a supply's files may be missing, or fail to be read."""

    folder: str

    def text(self, name: str) -> str:
        try:
            return LinuxSysfs().read(f"{self.folder}/{name}")
        except OSError:
            return ""

    def number(self, name: str) -> int | None:
        try:
            return int(self.text(name))
        except ValueError:
            return None

    def percent(self) -> float | None:
        percent: float | None = self.number("capacity")
        for quantity in ("energy", "charge"):
            if percent is None and (full := self.number(f"{quantity}_full")):
                now = self.number(f"{quantity}_now")
                percent = None if now is None else 100 * now / full
        return None if percent is None else min(100, max(0, percent))

    def full_energy_uwh(self) -> float:
        """0 if it is not known."""
        if energy_uwh := self.number("energy_full"):
            return energy_uwh
        voltage_uv = self.number("voltage_min_design") or self.number("voltage_now") or 0
        return (self.number("charge_full") or 0) * voltage_uv / 1e6


def _read_supplies() -> tuple[list[_Supply], bool | None]:
    """The machine's own batteries, and whether an outside supply is connected, if any says."""
    stores: dict[str, list[_Supply]] = {"Battery": [], "UPS": []}
    plugged = None
    for name in LinuxSysfs().names(_SUPPLIES):
        supply = _Supply(f"{_SUPPLIES}/{name}")
        if supply.text("scope") == "Device":  # a mouse, a pen or a game pad
            continue
        if (kind := supply.text("type")) in stores:
            if supply.number("present") != 0:
                stores[kind].append(supply)
        elif (online := supply.number("online")) is not None:
            plugged = plugged or online > 0
    return stores["UPS"] or stores["Battery"], plugged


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
    statuses = {battery.text("status") or "Unknown" for battery in batteries}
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
    return ("charging", "plugged") if statuses == {"Unknown"} else ("plugged",)
