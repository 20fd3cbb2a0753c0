"""The states of units and of the system. See org.freedesktop.systemd1(5)."""

import asyncio
import re
from contextlib import suppress

from jeepney import DBusAddress, Properties, new_method_call

from ledctl import LeddError
from ledctl.aio import Signal
from ledctl.bus.connection import Connection
from ledd_common.names import PROPERTIES
from ledd_rules.facts import SYSTEM, UNIT_ACTIVE, UNIT_FAILED, is_glob, matching
from ledd_rules.sources.base import Job
from ledd_rules.sources.peer import Peer

_NAME = "org.freedesktop.systemd1"
_MANAGER = DBusAddress("/org/freedesktop/systemd1", _NAME, f"{_NAME}.Manager")
_UNIT_LIST = "a(ssssssouso)"

_UNIT_STATES = {UNIT_ACTIVE: ["active", "reloading", "refreshing"], UNIT_FAILED: ["failed"]}
_SYSTEM_STATES = {"initializing": "starting", "maintenance": "degraded"}
# SystemState sends no signal of its own. It can change only together with one of these.
_SYSTEM_SIGNALS = ("StartupFinished", "JobNew", "JobRemoved", "PropertiesChanged")
_SHUTDOWN_POLL_S = 0.5


class Systemd(Peer):
    """Follows one kind of fact. It never asks a unit's object, because that would load the unit."""

    patience_s = 25
    grace_s = 10  # It is off the bus while it executes itself again.

    def __init__(self, job: Job) -> None:
        super().__init__(job, _NAME, "ask systemd")
        (self._kind,) = {fact.kind for fact in job.facts}
        # Each fact's glob, or the unit's own name where the fact has an alias.
        self._globs = {fact: fact.subject for fact in job.facts if fact != SYSTEM}
        self.watch.match(path=_MANAGER.object_path)
        if self._globs:
            units = f"{_MANAGER.object_path}/unit"
            self.watch.match(f"{_NAME}.Unit", path_namespace=units, interface=PROPERTIES)

    def on_signal(self, signal: Signal) -> None:
        match signal.name, signal.body:
            case "Reloading", (True,):
                self.pause()  # Meanwhile its list of units is incomplete. What was known is kept.
            case "Reloading", _:
                self.start_afresh()
            # A mount or a device may appear already active, and then UnitNew is its only signal.
            case (("UnitNew" | "UnitRemoved"), (str(unit), _)):
                self._on_unit_change(unit)
            case _ if signal.path != _MANAGER.object_path:
                self._on_unit_change(_unit_at(signal.path))
            case name, _ if name in _SYSTEM_SIGNALS and SYSTEM in self.job.facts:
                self.changed.set()

    def _on_unit_change(self, unit: str) -> None:
        if self.changed.is_set():
            return  # In a burst, the search through every glob is spared.
        if any(matching(glob, [unit]) for glob in self._globs.values()):
            self.changed.set()

    async def follow(self) -> None:
        self.job.connection.send(new_method_call(_MANAGER, "Subscribe"))
        await self._resolve_aliases()
        while True:
            await (self._read_units() if self._globs else self._read_state())
            await self.wait_for_change()

    async def _read_state(self) -> None:
        _, state = await self.ask(Properties(_MANAGER).get("SystemState"), "v")
        self.job.report(SYSTEM, _SYSTEM_STATES.get(state, state))

    async def _read_units(self) -> None:
        states, globs = _UNIT_STATES[self._kind], list(self._globs.values())
        call = new_method_call(_MANAGER, "ListUnitsByPatterns", "asas", (states, globs))
        units = await self.ask(call, _UNIT_LIST)
        # systemd also lists a unit whose sub-state has one of the names that were asked for.
        names = dict.fromkeys(sorted(name for name, _, _, state, *_ in units if state in states))
        for fact, glob in self._globs.items():
            self.job.report(fact, matching(glob, names))

    async def _resolve_aliases(self) -> None:
        """An alias, such as sshd.service, changes only with a reload of systemd."""
        if named := {fact: fact.subject for fact in self._globs if not is_glob(fact.subject)}:
            self._globs |= named
            with suppress(LeddError, ValueError):  # systemd leaves out a name that is not valid
                call = new_method_call(_MANAGER, "ListUnitsByNames", "as", (list(named.values()),))
                units = await self.ask(call, _UNIT_LIST)
                self._globs |= {fact: unit[0] for fact, unit in zip(named, units, strict=True)}


def _unit_at(path: str) -> str:
    escaped = path.rpartition("/")[2]
    return re.sub(r"_([0-9a-f]{2})", lambda found: chr(int(found[1], 16)), escaped)


async def wait_out_shutdown(connection: Connection, cut_short: asyncio.Event) -> None:
    """If the system is shutting down, wait while other units are being stopped."""
    reply = await connection.call(Properties(_MANAGER).get("SystemState"))
    polls_alone = 0  # One is not enough, as it may fall between two units' jobs.
    while reply.body == (("s", "stopping"),) and polls_alone < 2 and not cut_short.is_set():
        await asyncio.sleep(_SHUTDOWN_POLL_S)
        (jobs,) = (await connection.call(new_method_call(_MANAGER, "ListJobs"))).body
        stopping = sum((kind, state) == ("stop", "running") for _, _, kind, state, *_ in jobs)
        polls_alone = polls_alone + 1 if stopping <= 1 else 0
