"""A copy of the service's properties, fetched once and then kept up to date by its signals."""

from dataclasses import dataclass, field
from typing import Any, Self

from jeepney import message_bus

from ledctl import models
from ledctl.connection import Connection, countdown, origin
from ledctl.core.variants import unpack
from ledctl.errors import LeddError
from ledd_common.names import CHIP, LIGHT, MANAGER, OBJECT_MANAGER, PROPERTIES, ROOT_PATH

# The service sends no signal when these change. They get neutral values, which cannot go stale.
_UNSIGNALLED = {
    "Claims": ("aa{sv}", []),
    "BudgetScale": ("d", 1.0),
    "PwmHz": ("d", 0.0),
    "Degraded": ("as", []),
}


@dataclass
class Changes:
    """What an update changed. A name that the mirror no longer has was removed."""

    lights: set[str] = field(default_factory=set)
    chips: set[str] = field(default_factory=set)
    manager: bool = False
    service: bool = False  # it came, went or restarted

    def __bool__(self) -> bool:
        return bool(self.lights or self.chips or self.manager or self.service)


class Mirror:
    """The lights and chips. It is empty while the service is down, and never starts it.

    It has a connection of its own, because a call on a shared one would read the signals along
    with its reply, and `fileno()` would then not become readable for them.
    """

    def __init__(self, session: bool = False) -> None:
        self.manager: models.Manager | None = None
        self.lights: dict[str, models.Light] = {}
        self.chips: dict[str, models.Chip] = {}
        self._objects: dict[tuple[str, str], dict[str, Any]] = {}  # by path and interface
        self._service = ""  # the unique name of the process that the objects came from
        self._must_fetch = True
        self._connection = Connection(session, start=False, lossless=True)
        self._connection.subscribe(changes=True)
        self.update()

    @property
    def running(self) -> bool:
        return self.manager is not None

    def fileno(self) -> int:
        """For select: when it is readable, call `update`."""
        return self._connection.fileno()

    def update(self, timeout_s: float | None = 0) -> Changes:
        """Apply the signals that have arrived, and wait up to `timeout_s` for a change.

        Raise NotRunning if the connection to the bus is lost.
        """
        changes = Changes()
        for left_s in countdown(timeout_s):
            self._apply(self._connection.receive(left_s), changes)
            self._fetch_if_needed(changes)
            if changes:
                break
        if changes.manager and self.manager:
            in_order = [name for name in self.manager.groups["all"] if name in self.lights]
            self.lights = {name: self.lights[name] for name in (*in_order, *self.lights)}
        return changes

    def _fetch_if_needed(self, changes: Changes) -> None:
        while self._must_fetch:
            self._must_fetch, timed_out = False, False
            try:
                self._fetch(changes)
            except LeddError as error:
                timed_out = error.name == "Timeout"
            # Signals from before the fetch do no harm, since later ones overwrite their values.
            self._apply(self._connection.receive(0), changes)
            if timed_out:
                self._must_fetch = True  # the late answer will wake the caller
                return

    def _fetch(self, changes: Changes) -> None:
        call = self._connection.call
        manager = call("GetAll", "s", MANAGER, interface=PROPERTIES)
        service = self._connection.last_responder
        objects = call("GetManagedObjects", interface=OBJECT_MANAGER, service=service)
        self._service, changes.service = service, True
        for path, interfaces in {ROOT_PATH: {MANAGER: manager}, **objects}.items():
            self._add(path, interfaces, changes)

    def _apply(self, signals: list[Any], changes: Changes) -> None:
        for signal in signals:
            sender, path, name = origin(signal)
            if sender == self._service:
                self._apply_change(path, name, signal.body, changes)
            elif (sender, name) == (message_bus.bus_name, "NameOwnerChanged"):
                _, _, new_owner = signal.body
                self._on_new_owner(new_owner, changes)

    def _on_new_owner(self, service: str, changes: Changes) -> None:
        if service != self._service:
            if self.running:
                changes.service = True
            for path, interface in list(self._objects):
                self._remove(path, interface, changes)
            self._service, self._must_fetch = "", bool(service)

    def _apply_change(self, path: str, signal: str, body: Any, changes: Changes) -> None:
        if signal == "PropertiesChanged":
            interface, changed, _ = body
            if known := self._objects.get((path, interface)):
                self._add(path, {interface: known | changed}, changes)
        elif signal == "InterfacesAdded":
            added_path, interfaces = body
            self._add(added_path, interfaces, changes)
        elif signal == "InterfacesRemoved":
            removed_path, interfaces = body
            for interface in interfaces:
                self._remove(removed_path, interface, changes)

    def _add(self, path: str, interfaces: dict[str, Any], changes: Changes) -> None:
        for interface, properties in interfaces.items():
            if interface == MANAGER:
                self.manager, changes.manager = (
                    models.build(models.Manager, unpack(properties)),
                    True,
                )
            elif interface == LIGHT:
                light = models.build_light(unpack(properties | _UNSIGNALLED))
                self.lights[light.name] = light
                changes.lights.add(light.name)
            elif interface == CHIP:
                chip = models.build(models.Chip, unpack(properties | _UNSIGNALLED))
                self.chips[chip.name] = chip
                changes.chips.add(chip.name)
            else:
                continue
            self._objects[path, interface] = properties

    def _remove(self, path: str, interface: str, changes: Changes) -> None:
        if not (properties := self._objects.pop((path, interface), None)):
            return
        if interface == MANAGER:
            self.manager, changes.manager = None, True
            return
        _, name = properties["Name"]
        if interface == LIGHT:
            del self.lights[name]
            changes.lights.add(name)
        else:
            del self.chips[name]
            changes.chips.add(name)

    def close(self) -> None:
        self._connection.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
