"""The Python API. Every method raises LeddError if the service refuses or cannot be reached."""

# The models are imported late: dataclasses would add a fifth to the run time of `ledctl set`.

from __future__ import annotations

import time
from contextlib import suppress
from typing import TYPE_CHECKING, Any, Self, Unpack

from ledctl.connection import TIMEOUT_S, Connection
from ledctl.errors import LeddError, NotRunning
from ledd_common.names import CHIP, LIGHT, MANAGER, OBJECT_MANAGER, PROPERTIES, ROOT_PATH, SIMULATOR
from ledd_common.text import quote

if TYPE_CHECKING:
    from collections.abc import Mapping

    from ledctl import models
    from ledctl.mirror import Mirror


def _text(value: str) -> str:
    if not isinstance(value, str):
        raise LeddError(f"a name must be a str, not a {type(value).__name__}", "InvalidArgs")
    if "\0" in value:  # the bus would drop the connection
        raise LeddError(f"{quote(value)} has a NUL character", "InvalidArgs")
    return value


def _variants(options: Mapping[str, object]) -> dict[str, tuple[str, object]]:
    variants: dict[str, tuple[str, object]] = {}
    for key, value in options.items():
        if isinstance(value, str):
            variants[key] = ("s", _text(value))
        elif isinstance(value, int | float):
            variants[key] = ("b" if isinstance(value, bool) else "d", value)
        elif value is not None:
            raise LeddError(f"{key} cannot be a {type(value).__name__}", "InvalidArgs")
    return variants


class Claim:
    """A hold on a light. As a context manager, it is released on leaving."""

    def __init__(self, connection: Connection, claim_id: int) -> None:
        self.id = claim_id
        self._connection = connection
        # After a restart the id could be another claim's, so calls go to this very process.
        self._service = connection.last_responder

    def release(self) -> None:
        """End the claim. It is no error if it has ended already, or the service has."""
        try:
            self._connection.call("Release", "u", self.id, service=self._service)
        except LeddError as error:
            if error.name not in ("NotFound", "NotRunning"):
                raise

    def wait(self) -> None:
        """Block until the claim has timed out or its pattern has run out."""
        self._connection.subscribe(changes=False)
        self._connection.call("Ping", interface="org.freedesktop.DBus.Peer", service=self._service)
        while (self._service, self.id) not in self._connection.ended_claims:
            if "NameOwnerChanged" in self._connection.signals(None):
                raise NotRunning("ledd stopped, which ended the claim")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.release()


class Client:
    """A connection to ledd, for one thread. Closing it ends its claims."""

    def __init__(self, session: bool = False, *, start: bool = True) -> None:
        """Without `start`, a call to a service that is down does not make the bus start it."""
        self._session = session
        self._connection = Connection(session, start=start)
        self._call = self._connection.call

    def set(self, target: str, **look: Unpack[models.Look]) -> None:
        self._call("Set", "sa{sv}", _text(target), _variants(look))

    def toggle(self, target: str, *, fade_ms: float | None = None) -> None:
        self._call("Toggle", "sa{sv}", _text(target), _variants({"fade_ms": fade_ms}))

    def activate_scene(self, name: str, *, fade_ms: float | None = None) -> None:
        self._call("ActivateScene", "sa{sv}", _text(name), _variants({"fade_ms": fade_ms}))

    def save_scene(self, name: str) -> None:
        self._call("SaveScene", "s", _text(name))

    def delete_scene(self, name: str) -> None:
        self._call("DeleteScene", "s", _text(name))

    def claim(
        self,
        target: str,
        *,
        priority: int | None = None,
        timeout_ms: float | None = None,
        detach: bool = False,
        label: str | None = None,
        **look: Unpack[models.Look],
    ) -> Claim:
        terms = {"priority": priority, "timeout_ms": timeout_ms, "detach": detach, "label": label}
        claim_id = self._call(
            "Claim", "sa{sv}a{sv}", _text(target), _variants(look), _variants(terms)
        )
        return Claim(self._connection, claim_id)

    def is_running(self) -> bool:
        """Whether the service is up. Any other call would make the bus start it."""
        return self._connection.has_service()

    def reload(self) -> None:
        self._call("Reload")

    def inject(self, chip: str, fault: str) -> None:
        """Give a simulated chip one of ledd_common.names.FAULTS."""
        if not self._properties()["Simulated"][1]:
            raise LeddError('faults can be injected only into "ledd --simulate"')
        self._call("Inject", "ss", _text(chip), _text(fault), interface=SIMULATOR)

    def wait(self, target: str = "all") -> None:
        """Block until the target's fades and counted patterns are over and on the chips."""
        while left_ms := max((sample.remaining_ms for sample in self.sample(target)), default=0):
            time.sleep(min(left_ms, 250) / 1000)  # somebody may cut the fade short
        self._call("Sync")

    def wait_for_change(self, timeout_s: float | None = None) -> bool:
        """Block until something has changed since the last such call; False on a timeout."""
        self._connection.subscribe(changes=True)
        return bool(self._connection.signals(timeout_s))

    def mirror(self) -> Mirror:
        """A copy of the service's properties that follows its signals. Close it when done."""
        from ledctl.mirror import Mirror

        return Mirror(self._session)

    def lights(self, target: str = "all") -> list[models.Light]:
        from ledctl import models

        paths = self._call("Resolve", "s", _text(target))
        return [models.build_light(self._properties(path, LIGHT)) for path in paths]

    def get(self, name: str) -> models.Light:
        found = self.lights(name)
        if len(found) != 1:
            raise LeddError(f"{quote(name)} is a group; name one light", "InvalidArgs")
        return found[0]

    def sample(self, target: str = "all") -> list[models.Sample]:
        """Where the lights are at this instant, in mid-fade too."""
        from ledctl import models

        return [models.build(models.Sample, s) for s in self._call("Sample", "s", _text(target))]

    def catalogue(self) -> models.Catalogue:
        from ledctl import models

        lights = [models.build_light(light) for light in self._objects(LIGHT)]
        return models.build(models.Catalogue, self._properties(), lights=lights)

    def status(self) -> models.Status:
        from ledctl import models

        # Fresh figures if they come soon; a stuck bus must not hide the status that explains it.
        with suppress(LeddError):
            self._call("Sync", timeout_s=1)
        manager = self._properties()
        chips = [models.build(models.Chip, chip) for chip in self._objects(CHIP)]
        buses = [models.build(models.BusTiming, bus) for bus in manager["Buses"][1]]
        return models.build(models.Status, manager, chips=chips, buses=buses)

    def trace(self, duration_ms: float) -> list[models.ChannelTrace]:
        from ledctl import models

        whole_ms = max(0, round(min(duration_ms, 2**32 - 1)))
        channels = self._call("Trace", "u", whole_ms, timeout_s=whole_ms / 1000 + TIMEOUT_S)
        return [models.build_trace(channel) for channel in channels]

    def _properties(self, path: str = ROOT_PATH, interface: str = MANAGER) -> Any:
        return self._call("GetAll", "s", interface, path=path, interface=PROPERTIES)

    def _objects(self, interface: str) -> list[Any]:
        objects = self._call("GetManagedObjects", interface=OBJECT_MANAGER)
        return [found[interface] for found in objects.values() if interface in found]

    def close(self) -> None:
        self._connection.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
