"""A copy of the service's state, fetched once and then kept up to date by its signals."""

import json
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from typing import Any, Self

from ledctl import models
from ledctl.bus.watch import Signal
from ledctl.core.follower import RETRY_S, Follower
from ledctl.core.service import Service
from ledctl.core.variants import unpack
from ledctl.errors import LeddError
from ledd_common.names import CHIP, LIGHT, MANAGER, PROPERTIES, ROOT_PATH
from ledd_common.paths import object_path

# The service sends no signal when these change. They get neutral values, which cannot go stale.
_UNSIGNALLED: Any = {"Claims": [], "Sample": None, "BudgetScale": 1.0, "PwmHz": 0.0, "Degraded": []}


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


class Mirror(Follower):
    """It is empty while the service is down. A light that has not changed stays the same object.

    No signal carries the claims or what the scenes ask, so each change of those costs a call, and
    they are followed only on request. Without `light_changes`, the lights and chips are read at
    the start and after each reload, and other clients' requests wake nobody.
    """

    def __init__(
        self, service: Service, *, claims: bool, scenes: bool, light_changes: bool
    ) -> None:
        super().__init__(service)
        self.on_change: Callable[[Changes], None] | None = None
        self.manager: models.Manager | None = None
        self.lights: dict[str, models.Light] = {}
        self.chips: dict[str, models.Chip] = {}
        self.claims: list[models.ListedClaim] = []
        self.scenes: dict[str, dict[str, models.Look]] = {}
        self._follows_claims, self._follows_scenes = claims, scenes
        self._follows_lights = light_changes
        self._properties: dict[tuple[str, str], dict[str, Any]] = {}  # by path and interface
        self._changes = Changes()  # those that are yet to be reported
        self._objects_are_stale = self._claims_are_stale = False
        self._is_reloading = False  # Until its last signal, a reload changes only `_properties`.
        self._stale_scenes: dict[str, None] = {}
        self._wanted_scenes: Collection[str] | None = None  # None for all of them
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
        return super().is_settled and not self._is_reloading

    def limit_scenes(self, names: Collection[str]) -> None:
        """Read only these scenes for now. Any other that is in `scenes` may be out of date."""
        self._wanted_scenes = names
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
        lost = Changes(set(self.lights), set(self.chips), manager=self.running, service=True)
        lost.claims, lost.scenes = bool(self.claims), bool(self.scenes)
        self._changes.add(lost)
        self.manager, self.lights, self.chips, self._properties = None, {}, {}, {}
        self.claims, self.scenes, self._stale_scenes = [], {}, {}
        self._objects_are_stale, self._is_reloading = bool(owner), False
        self._claims_are_stale = bool(owner) and self._follows_claims
        self._catch_up()

    def _on_signal(self, signal: Signal) -> None:
        match signal.name, signal.body:
            case "PropertiesChanged", (interface, changed, _):
                if known := self._properties.get((signal.path, interface)):
                    known |= unpack("a{sv}", changed)
                    self._is_reloading |= "Groups" in changed
                    if not self._is_reloading:
                        self._build(interface, known)
            case "InterfacesAdded", (path, interfaces):
                self._is_reloading = True
                for interface, properties in interfaces.items():
                    self._properties[path, interface] = unpack("a{sv}", properties)
            case "InterfacesRemoved", (path, interfaces):
                self._is_reloading = True
                for interface in interfaces:
                    self._properties.pop((path, interface), None)
            case "Reloaded", _:
                self._changes.reloaded = True
                self._objects_are_stale |= not self._follows_lights
                if not self._objects_are_stale:
                    self._build_all()
            case "ClaimsChanged", _:
                self._claims_are_stale = self._follows_claims
            case "SceneChanged", (name,) if self._follows_scenes:
                self._stale_scenes = {name: None} | self._stale_scenes
        self._catch_up()

    def _catch_up(self) -> None:
        if self._objects_are_stale or self._claims_are_stale or self._next_scene():
            self._work_soon()
        self._loop.call_soon(self._report)  # once for all the signals that have come together

    def _next_scene(self) -> str:
        wanted = self._stale_scenes if self._wanted_scenes is None else self._wanted_scenes
        return next((name for name in wanted if name in self._stale_scenes), "")

    def _report(self) -> None:
        self._news.notify()
        if self._changes and not (self._objects_are_stale or self._is_reloading):
            changes, self._changes = self._changes, Changes()
            if self.on_change and not self._service.connection.is_closed:
                self.on_change(changes)

    async def _do_round(self) -> None:
        """Signals and replies come in the order in which the service sent them.

        So a reply has every change that was signalled before it, and only a later signal makes it
        stale again.
        """
        try:
            if self._objects_are_stale:
                self._take_objects(json.loads(await self._call("Describe", "as", [])))
            elif self._claims_are_stale:
                listed = await self._call("ListClaims")
                self.claims = [models.build(models.ListedClaim, claim) for claim in listed]
                self._claims_are_stale, self._changes.claims = False, True
            elif name := self._next_scene():
                await self._fetch_scene(name)
        except LeddError:
            # If the service has gone, `_on_owner` has left nothing stale, or soon will.
            await self._news.wait_for(lambda: self._watch.owner != self._process, RETRY_S)
        self._catch_up()

    async def _fetch_scene(self, name: str) -> None:
        try:
            self.scenes[name] = await self._call("GetScene", "s", name)
        except LeddError as error:
            if error.name != "NotFound":
                raise
            self.scenes.pop(name, None)
        self._stale_scenes.pop(name, None)
        self._changes.scenes = True

    def _take_objects(self, found: Any) -> None:
        self._properties = {(ROOT_PATH, MANAGER): found["manager"]}
        for light in found["lights"]:
            self._properties[object_path("light", light["Name"]), LIGHT] = light
        for chip in found["chips"]:
            self._properties[object_path("chip", chip["Name"]), CHIP] = chip
        self._build_all()

    def _build_all(self) -> None:
        self._objects_are_stale = self._is_reloading = False
        for (_, interface), properties in self._properties.items():
            self._build(interface, properties)
        # What the config no longer has goes, and the lights take its order.
        manager = self._properties[ROOT_PATH, MANAGER]
        chip_names = [each["Name"] for (_, kind), each in self._properties.items() if kind == CHIP]
        lights = {name: self.lights.pop(name) for name in manager["Groups"]["all"]}
        chips = {name: self.chips.pop(name) for name in chip_names}
        self._changes.add(Changes(set(self.lights), set(self.chips)))
        self.lights, self.chips = lights, chips
        if self._follows_scenes:
            self._stale_scenes = dict.fromkeys([*manager["Scenes"], *self.scenes])

    def _build(self, interface: str, properties: dict[str, Any]) -> None:
        if interface == MANAGER:
            self.manager, self._changes.manager = models.build(models.Manager, properties), True
        elif interface == LIGHT:
            light = models.build_light(properties | _UNSIGNALLED)
            if light != self.lights.get(light.name):
                self.lights[light.name] = light
                self._changes.lights.add(light.name)
        elif interface == CHIP:
            chip = models.build(models.Chip, properties | _UNSIGNALLED)
            if chip != self.chips.get(chip.name):
                self.chips[chip.name] = chip
                self._changes.chips.add(chip.name)
