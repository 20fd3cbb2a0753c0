"""The states of units and of the system. See org.freedesktop.systemd1(5)."""

import re
from collections.abc import Iterable
from contextlib import suppress
from math import inf
from typing import Any

from jeepney import DBusAddress, Properties, new_method_call

from ledctl import LeddError
from ledctl.aio import Signal
from ledctl.bus.connection import Connection
from ledd_common.names import PROPERTIES
from ledd_rules.facts import SYSTEM, UNIT_ACTIVE, UNIT_FAILED, Fact, is_glob, matching
from ledd_rules.sources.base import Job, Wakeup, next_poll_s
from ledd_rules.sources.peer import Peer

_NAME = "org.freedesktop.systemd1"
_MANAGER = DBusAddress("/org/freedesktop/systemd1", _NAME, f"{_NAME}.Manager")
_UNIT_LIST = "a(ssssssouso)"

_UNIT_STATES = {UNIT_ACTIVE: ["active", "reloading", "refreshing"], UNIT_FAILED: ["failed"]}
_SYSTEM_STATES = {"initializing": "starting", "maintenance": "degraded"}
# SystemState sends no signal of its own. It can change only together with one of these.
_SYSTEM_SIGNALS = ("StartupFinished", "JobNew", "JobRemoved", "PropertiesChanged")

_MERGE_S = 0.005
_PATIENCE_S = 25
_REEXEC_S = 10  # how long what was known is kept while systemd is off the bus


async def follow_systemd(job: Job) -> None:
    await _Systemd(job).run()


class _Systemd:
    """Lists units and never asks one, because asking a unit's object loads that unit."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self._peer = Peer(job, _NAME, "ask systemd", _PATIENCE_S, self._on_signal)
        self._wakeup = Wakeup()
        self._is_reloading = False
        self._stale_kinds: set[str] = set()
        self._known: dict[Fact, Any] = {}
        # By kind: each fact with its glob, or with the unit's own name where it gave an alias.
        self._globs: dict[str, dict[Fact, str]] = {}

    async def run(self) -> None:
        watch = self._peer.watch
        watch.match(path=_MANAGER.object_path)
        if any(fact != SYSTEM for fact in self._job.facts):
            units = f"{_MANAGER.object_path}/unit"
            watch.match(f"{_NAME}.Unit", path_namespace=units, interface=PROPERTIES)
        await self._peer.serve(self._follow, _REEXEC_S)

    async def _follow(self) -> None:
        self._job.connection.send(new_method_call(_MANAGER, "Subscribe"))
        self._start_afresh()
        while True:
            retry_s = inf
            try:
                await self._read_what_is_stale()
            except LeddError as error:
                # systemd drops the calls that wait when it executes itself again, and that error
                # can arrive before the signal that it has left the bus.
                if error.name not in ("NoReply", "ServiceUnknown", "NameHasNoOwner"):
                    self._peer.report_failure(error)
                self._stale_kinds = {fact.kind for fact in self._job.facts}
                retry_s = next_poll_s()
            await self._wakeup.sleep(retry_s, _MERGE_S)

    def _start_afresh(self) -> None:
        self._is_reloading, self._globs = False, {}
        self._stale_kinds = {fact.kind for fact in self._job.facts}
        self._wakeup.set()

    def _on_signal(self, signal: Signal) -> None:
        match signal.name, signal.body:
            case "Reloading", (True,):
                self._is_reloading = True
            case "Reloading", _:
                self._start_afresh()
            # A mount or a device may appear already active, and then UnitNew is its only signal.
            case (("UnitNew" | "UnitRemoved"), (str(unit), _)):
                self._on_unit_change(unit)
            case _ if signal.path != _MANAGER.object_path:
                self._on_unit_change(_unit_at(signal.path))
            case name, _ if name in _SYSTEM_SIGNALS and SYSTEM in self._job.facts:
                self._stale_kinds.add(SYSTEM.kind)
                self._wakeup.set()

    def _on_unit_change(self, unit: str) -> None:
        for kind, globs in self._globs.items():
            if kind in self._stale_kinds or any(matching(glob, [unit]) for glob in globs.values()):
                self._stale_kinds.add(kind)
                self._wakeup.set()

    async def _read_what_is_stale(self) -> None:
        """While systemd reloads, its list of units is incomplete. What was known is kept."""
        while self._stale_kinds and not self._is_reloading:
            kind = self._stale_kinds.pop()
            readings = await (self._read_state() if kind == SYSTEM.kind else self._read_units(kind))
            if not self._is_reloading:
                # All are reported, since an answer that was overdue has made all unknown.
                self._known |= readings
                for fact, reading in self._known.items():
                    self._job.report(fact, reading)

    async def _read_state(self) -> dict[Fact, Any]:
        _, state = await self._peer.ask(Properties(_MANAGER).get("SystemState"), "v")
        return {SYSTEM: _SYSTEM_STATES.get(state, state)}

    async def _read_units(self, kind: str) -> dict[Fact, Any]:
        if kind not in self._globs:
            own = [fact for fact in self._job.facts if fact.kind == kind]
            ids = await self._own_names(fact.subject for fact in own)
            self._globs[kind] = {fact: ids.get(fact.subject, fact.subject) for fact in own}
        globs, states = self._globs[kind], _UNIT_STATES[kind]
        call = new_method_call(_MANAGER, "ListUnitsByPatterns", "asas", (states, [*globs.values()]))
        units = await self._peer.ask(call, _UNIT_LIST)
        # systemd also lists a unit whose sub-state has one of the names that were asked for.
        names = dict.fromkeys(sorted(name for name, _, _, state, *_ in units if state in states))
        return {fact: matching(glob, names) for fact, glob in globs.items()}

    async def _own_names(self, written: Iterable[str]) -> dict[str, str]:
        """Resolve aliases, such as sshd.service. They change only with a reload of systemd."""
        names = [name for name in written if not is_glob(name)]
        if names:
            with suppress(LeddError, ValueError):  # systemd leaves out a name that is not valid
                call = new_method_call(_MANAGER, "ListUnitsByNames", "as", (names,))
                units = await self._peer.ask(call, _UNIT_LIST)
                return {name: unit[0] for name, unit in zip(names, units, strict=True)}
        return {}


def _unit_at(path: str) -> str:
    escaped = path.rpartition("/")[2]
    return re.sub(r"_([0-9a-f]{2})", lambda found: chr(int(found[1], 16)), escaped)


async def is_shutting_down(connection: Connection) -> bool:
    with suppress(LeddError):
        reply = await connection.call(Properties(_MANAGER).get("SystemState"))
        return reply.body == (("s", "stopping"),)
    return False


async def count_stopping_units(connection: Connection) -> int:
    """Those that are being stopped now, and not those that wait for their turn."""
    with suppress(LeddError):
        (jobs,) = (await connection.call(new_method_call(_MANAGER, "ListJobs"))).body
        return sum((kind, state) == ("stop", "running") for _, _, kind, state, *_ in jobs)
    return 0
