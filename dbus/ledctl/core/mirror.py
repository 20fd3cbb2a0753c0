"""A copy of the service's state, fetched once and then kept up to date by its signals."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from math import inf
from typing import Any, Self

from ledctl import models
from ledctl.bus.connection import Connection
from ledctl.bus.loop import Condition
from ledctl.bus.watch import Signal, Watch
from ledctl.core.service import Service
from ledctl.core.variants import unpack
from ledctl.errors import LeddError, NotRunning
from ledd_common.names import BUS_NAME, CHIP, LIGHT, MANAGER, PROPERTIES, ROOT_PATH
from ledd_common.paths import object_path

# The service sends no signal when these change. They get neutral values, which cannot go stale.
_UNSIGNALLED: dict[str, Any] = {
    "Claims": [],
    "Sample": None,
    "BudgetScale": 1.0,
    "PwmHz": 0.0,
    "Degraded": [],
}
_RETRY_S = 2.0


@dataclass
class Changes:
    """What has changed. A name that the mirror no longer has was removed."""

    lights: set[str] = field(default_factory=set)
    chips: set[str] = field(default_factory=set)
    manager: bool = False
    service: bool = False  # it came, went or restarted
    reloaded: bool = False
    claims: bool = False
    scenes: bool = False

    def __bool__(self) -> bool:
        return any(vars(self).values())

    def add(self, later: "Changes") -> None:
        for name, value in vars(later).items():
            setattr(self, name, getattr(self, name) | value)


class Mirror:
    """It is empty while the service is down, and never starts it.

    No signal carries the claims or what the scenes ask, so each change of those costs a call, and
    they are followed only on request. Without `light_changes`, the lights and chips are read at
    the start and after each reload, and other clients' requests wake nobody.
    """

    def __init__(
        self, service: Service, *, claims: bool, scenes: bool, light_changes: bool
    ) -> None:
        self.on_change: Callable[[Changes], None] | None = None
        self.manager: models.Manager | None = None
        self.lights: dict[str, models.Light] = {}
        self.chips: dict[str, models.Chip] = {}
        self.claims: list[models.ListedClaim] = []
        self.scenes: dict[str, dict[str, models.Look]] = {}
        self.reloading = False  # Only some of a reload's signals have come, so the parts disagree.
        self._service, self._loop = service, service.connection.loop
        self._follows_claims, self._follows_scenes = claims, scenes
        self._follows_lights = light_changes
        self._properties: dict[tuple[str, str], dict[str, Any]] = {}  # by path and interface
        self._changes = Changes()  # those that are yet to be reported
        self._objects_are_stale = self._claims_are_stale = False
        self._stale_scenes: dict[str, None] = {}
        self._wanted_scenes: Collection[str] | None = None  # None for all of them
        self._is_fetching = False
        self._progress = Condition(self._loop)
        self._watch = Watch(service.connection, BUS_NAME, self._on_owner, self._on_signal)
        if light_changes:
            self._watch.match()
        else:
            self._watch.match(path=ROOT_PATH, interface=PROPERTIES)
            wanted = {"Reloaded": True, "ClaimsChanged": claims, "SceneChanged": scenes}
            for signal in filter(wanted.get, wanted):
                self._watch.match(member=signal)

    @property
    def running(self) -> bool:
        return self.manager is not None

    @property
    def is_settled(self) -> bool:
        """Whether it has caught up with every signal that has come."""
        return self._watch.is_known and not self._is_fetching and not self.reloading

    async def settled(self, timeout_s: float | None = None) -> bool:
        return await self._progress.wait_for(lambda: self.is_settled, timeout_s)

    def limit_scenes(self, names: Collection[str]) -> None:
        """Read only these scenes for now. Any other that is in `scenes` may be out of date."""
        self._wanted_scenes = names
        if self._next_scene():
            self._catch_up()

    def close(self) -> None:
        self.on_change = None
        self._watch.close()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        self.close()

    def _on_owner(self, owner: str) -> None:
        # With no service there is still news, since the bus itself may have come or gone.
        self._changes.service |= self.running or not owner
        self._changes.claims |= bool(self.claims)
        self._changes.scenes |= bool(self.scenes)
        self._remove_all()
        self.claims, self.scenes, self._stale_scenes, self.reloading = [], {}, {}, False
        self._objects_are_stale = bool(owner)
        self._claims_are_stale = bool(owner) and self._follows_claims
        self._catch_up()

    def _on_signal(self, signal: Signal) -> None:
        match signal.name, signal.body:
            case "PropertiesChanged", (interface, changed, _):
                if known := self._properties.get((signal.path, interface)):
                    self.reloading |= "Groups" in changed
                    self._put(signal.path, interface, known | unpack(changed))
            case "InterfacesAdded", (path, interfaces) if self.running:
                self.reloading = True
                for interface, properties in interfaces.items():
                    self._put(path, interface, unpack(properties))
            case "InterfacesRemoved", (path, interfaces) if self.running:
                self.reloading = True
                for interface in interfaces:
                    self._remove(path, interface)
            case "Reloaded", _:
                self.reloading, self._changes.reloaded = False, True
                self._objects_are_stale |= not self._follows_lights
                self._take_in_config()
            case "ClaimsChanged", _:
                self._claims_are_stale = self._follows_claims
            case "SceneChanged", (name,) if self._follows_scenes:
                self._stale_scenes = {name: None} | self._stale_scenes
        self._catch_up()

    def _take_in_config(self) -> None:
        """Put the lights in the config's order, and have its scenes read."""
        if self.manager:
            in_order = [name for name in self.manager.groups["all"] if name in self.lights]
            self.lights = {name: self.lights[name] for name in (*in_order, *self.lights)}
            if self._follows_scenes:
                self._stale_scenes = dict.fromkeys([*self.manager.scenes, *self.scenes])

    def _catch_up(self) -> None:
        if not self._is_fetching and self._has_stale_parts():
            self._is_fetching = True
            self._loop.create_task(self._fetch())
        self._loop.call_soon(self._report)  # once for all the signals that have come together

    def _has_stale_parts(self) -> bool:
        return self._objects_are_stale or self._claims_are_stale or bool(self._next_scene())

    def _next_scene(self) -> str:
        wanted = self._stale_scenes if self._wanted_scenes is None else self._wanted_scenes
        return next((name for name in wanted if name in self._stale_scenes), "")

    def _report(self) -> None:
        """This is a callback of its own, so that an error in `on_change` stops nothing else."""
        self._progress.notify()
        is_whole = not (self.reloading or self._objects_are_stale)
        if self._changes and is_whole:
            changes, self._changes = self._changes, Changes()
            if self.on_change and not self._service.connection.is_closed:
                self.on_change(changes)

    async def _fetch(self) -> None:
        while self._has_stale_parts():
            try:
                if self._objects_are_stale:
                    await self._fetch_objects()
                elif self._claims_are_stale:
                    await self._fetch_claims()
                else:
                    await self._fetch_scene(self._next_scene())
            except LeddError:
                # If the service has gone, `_on_owner` has left nothing stale, or soon will.
                await self._pause()
            self._loop.call_soon(self._report)
        self._is_fetching = False
        self._progress.notify()

    async def _pause(self) -> None:
        if process := self._watch.owner:
            await self._progress.wait_for(lambda: self._watch.owner != process, _RETRY_S)

    def _to_this_process(self) -> dict[str, Any]:
        if not self._watch.owner:
            raise NotRunning("ledd has stopped")
        # A service that hangs answers in the end or is killed, so there is no timeout.
        return {"process": self._watch.owner, "timeout_s": inf}

    # Signals and replies come in the order in which the service sent them. So a reply already has
    # every change that was signalled before it, and only a later signal makes it stale again.

    async def _fetch_objects(self) -> None:
        found = await self._service.describe(**self._to_this_process())
        self._changes.service |= not self.running
        self._remove_all()
        self._put(ROOT_PATH, MANAGER, found["manager"])
        for light in found["lights"]:
            self._put(object_path("light", light["Name"]), LIGHT, light)
        for chip in found["chips"]:
            self._put(object_path("chip", chip["Name"]), CHIP, chip)
        self._objects_are_stale = False
        self._take_in_config()

    async def _fetch_claims(self) -> None:
        listed = await self._service.call("ListClaims", **self._to_this_process())
        self.claims = [models.build(models.ListedClaim, unpack(claim)) for claim in listed]
        self._claims_are_stale, self._changes.claims = False, True

    async def _fetch_scene(self, name: str) -> None:
        try:
            looks = await self._service.call("GetScene", "s", name, **self._to_this_process())
            self.scenes[name] = {light: unpack(look) for light, look in looks.items()}
        except LeddError as error:
            if error.name != "NotFound":
                raise
            self.scenes.pop(name, None)
        self._stale_scenes.pop(name, None)
        self._changes.scenes = True

    def _put(self, path: str, interface: str, properties: dict[str, Any]) -> None:
        if interface == MANAGER:
            self.manager, self._changes.manager = models.build(models.Manager, properties), True
        elif interface == LIGHT:
            light = models.build_light(properties | _UNSIGNALLED)
            self.lights[light.name] = light
            self._changes.lights.add(light.name)
        elif interface == CHIP:
            chip = models.build(models.Chip, properties | _UNSIGNALLED)
            self.chips[chip.name] = chip
            self._changes.chips.add(chip.name)
        else:
            return
        self._properties[path, interface] = properties

    def _remove_all(self) -> None:
        for path, interface in list(self._properties):
            self._remove(path, interface)

    def _remove(self, path: str, interface: str) -> None:
        if not (properties := self._properties.pop((path, interface), None)):
            return
        if interface == MANAGER:
            self.manager, self._changes.manager = None, True
        elif interface == LIGHT:
            del self.lights[properties["Name"]]
            self._changes.lights.add(properties["Name"])
        else:
            del self.chips[properties["Name"]]
            self._changes.chips.add(properties["Name"])


class ChangeFlag:
    """Notes that the service has changed in some way, for those who need not know how."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._is_set = self._has_seen_owner = False
        self._news = Condition(connection.loop)
        Watch(connection, BUS_NAME, self._on_owner, lambda _: self._set()).match()

    def _on_owner(self, _owner: str) -> None:
        if self._has_seen_owner:
            self._set()
        self._has_seen_owner = True

    def _set(self) -> None:
        self._is_set = True
        self._news.notify()

    async def wait(self, timeout_s: float | None) -> bool:
        has_changed = await self._news.wait_for(lambda: self._is_set, timeout_s)
        self._is_set = False
        if self._connection.failure:
            raise NotRunning(str(self._connection.failure))
        return has_changed
