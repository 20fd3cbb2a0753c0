"""The states of units and of the system. See org.freedesktop.systemd1(5)."""

import re
from fnmatch import fnmatchcase
from functools import partial
from typing import Any

from jeepney import DBusAddress, Properties, new_method_call

from ledctl import LeddError
from ledctl.connection import Connection
from ledd_common.names import PROPERTIES
from ledd_rules.facts import SYSTEM, UNIT_ACTIVE, UNIT_FAILED, Fact, Unknown
from ledd_rules.sources.base import Source
from ledd_rules.sources.bus import Bus, Failure, Query, Signal

_NAME = "org.freedesktop.systemd1"
_MANAGER = DBusAddress("/org/freedesktop/systemd1", _NAME, f"{_NAME}.Manager")
_UNITS_PATH = f"{_MANAGER.object_path}/unit"

_UNIT_STATES = {UNIT_ACTIVE: ["active", "reloading", "refreshing"], UNIT_FAILED: ["failed"]}
_SYSTEM_STATES = {"initializing": "starting", "maintenance": "degraded"}
# SystemState sends no signal of its own. It can change only together with one of these.
_SYSTEM_SIGNALS = ("StartupFinished", "JobNew", "JobRemoved", "PropertiesChanged")

_MERGE_S = 0.005
_TIMEOUT_S = 25
_REEXEC_S = 10  # how long what was known is kept while systemd is off the bus


class Systemd(Source):
    """Lists units and never asks one, because asking a unit's object loads that unit."""

    def start(self) -> None:
        self._bus = bus = Bus(self.loop, self.context.session, self._on_signal)
        self.resources.callback(bus.close)
        self.resources.callback(self.loop.cancel, self._report_absence)
        self._is_reloading = False
        self._answered: set[str] = set()  # kinds of fact
        self._queries: dict[str, Query] = {}  # by kind of fact
        bus.match_owner(_NAME)
        bus.match(sender=_NAME, path=_MANAGER.object_path)
        if SYSTEM in self.facts:
            get = Properties(_MANAGER).get("SystemState")
            self._add_query(SYSTEM.kind, get, "v", self._on_system_state)
        for kind, states in _UNIT_STATES.items():
            if globs := [fact.subject for fact in self._facts_of(kind)]:
                call = new_method_call(_MANAGER, "ListUnitsByPatterns", "asas", (states, globs))
                self._add_query(kind, call, "a(ssssssouso)", partial(self._on_units, kind))
        if self._queries.keys() & _UNIT_STATES.keys():
            unit = f"{_NAME}.Unit"
            bus.match(unit, sender=_NAME, path_namespace=_UNITS_PATH, interface=PROPERTIES)
        self._subscribe()

    def _add_query(self, kind: str, call: Any, signature: str, on_answer: Any) -> None:
        on_failure = partial(self._on_failure, kind)
        self._queries[kind] = Query(self._bus, call, signature, on_answer, on_failure, _TIMEOUT_S)

    def _facts_of(self, kind: str) -> list[Fact]:
        return [fact for fact in self.facts if fact.kind == kind]

    def _subscribe(self) -> None:
        self._is_reloading = False
        self._bus.send(new_method_call(_MANAGER, "Subscribe"))
        self.read()

    def read(self) -> None:
        for query in self._queries.values():
            query.ask()

    def _on_signal(self, signal: Signal) -> None:
        match signal.name, signal.body:
            case "NameOwnerChanged", (_, _, ""):
                self._is_reloading = True
                self.loop.call_within(_REEXEC_S, self._report_absence)
            case "NameOwnerChanged", _:
                self.loop.cancel(self._report_absence)
                self._subscribe()
            case "Reloading", (True,):
                self._is_reloading = True
            case "Reloading", _:
                self._is_reloading = False
                self.read()
            case "UnitRemoved", (str(unit), _):
                self._on_unit_change(unit)
            case _ if signal.path != _MANAGER.object_path:
                self._on_unit_change(_unit_at(signal.path))
            case name, _ if name in _SYSTEM_SIGNALS:
                self._ask_soon(SYSTEM.kind)

    def _on_unit_change(self, unit: str) -> None:
        for fact in self.facts:
            if fact.kind in _UNIT_STATES and fnmatchcase(unit, fact.subject):
                self._ask_soon(fact.kind)

    def _ask_soon(self, kind: str) -> None:
        """Signals come in bursts, and most of them change nothing."""
        if kind in self._queries and not self._is_reloading:
            self.loop.call_within(_MERGE_S, self._queries[kind].ask)

    def _on_system_state(self, variant: tuple[str, Any]) -> None:
        _, state = variant
        self._answered.add(SYSTEM.kind)
        self._report_unless_reloading(SYSTEM, _SYSTEM_STATES.get(state, state))

    def _on_units(self, kind: str, units: list[Any]) -> None:
        self._answered.add(kind)
        # systemd also lists a unit whose sub-state has one of the names that were asked for.
        names = sorted(name for name, _, _, state, *_ in units if state in _UNIT_STATES[kind])
        for fact in self._facts_of(kind):
            matching = tuple(name for name in names if fnmatchcase(name, fact.subject))
            self._report_unless_reloading(fact, matching)

    def _on_failure(self, kind: str, failure: Failure) -> None:
        if failure.is_unanswered and kind in self._answered:
            # systemd drops the calls that wait when it executes itself again, and this error can
            # arrive before the signal that it has left the bus. The call is made again.
            return
        cause = "it is not on the bus" if failure.has_no_owner else failure.text
        for fact in self._facts_of(kind):
            self._report_unless_reloading(fact, Unknown(f"cannot ask systemd: {cause}"))

    def _report_unless_reloading(self, fact: Fact, reading: object) -> None:
        """While systemd reloads, its list of units is incomplete. What was known is kept."""
        if not self._is_reloading:
            self.report(fact, reading)

    def _report_absence(self) -> None:
        self.report_all(Unknown("cannot ask systemd: it is not on the bus"))


def _unit_at(path: str) -> str:
    escaped = path.rpartition("/")[2]
    return re.sub(r"_([0-9a-f]{2})", lambda found: chr(int(found[1], 16)), escaped)


def is_shutting_down(connection: Connection) -> bool:
    state = _ask(connection, PROPERTIES, "Get", "ss", _MANAGER.interface, "SystemState")
    return bool(state == ("s", "stopping"))


def count_stopping_units(connection: Connection) -> int:
    """Those that are being stopped now, and not those that wait for their turn."""
    jobs = _ask(connection, _MANAGER.interface, "ListJobs") or ()
    return len([unit for _, unit, kind, state, *_ in jobs if (kind, state) == ("stop", "running")])


def _ask(connection: Connection, interface: str, method: str, *arguments: str) -> Any:
    """Waits for the answer, which is None if systemd gives none."""
    try:
        path = _MANAGER.object_path
        return connection.call(method, *arguments, service=_NAME, path=path, interface=interface)
    except LeddError:
        return None
