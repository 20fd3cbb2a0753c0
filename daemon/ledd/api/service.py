"""The tree of objects on the bus, kept in step with the config and the model."""

from functools import partial
from typing import Any

from ledd.api import variants
from ledd.api.claimants import Claimants
from ledd.api.export import Export
from ledd.api.manager import Manager
from ledd.api.message_bus import MessageBus
from ledd.api.objects import ChipObject, LightObject
from ledd.control.controller import Controller
from ledd.lights.stacks import Changes
from ledd_common.names import MANAGER, OBJECT_MANAGER, ROOT_PATH, SIMULATOR
from ledd_common.paths import object_path


class Service:
    def __init__(self, bus: MessageBus, controller: Controller) -> None:
        self._bus = bus
        self._controller = controller
        self._claimants = Claimants(bus, controller)
        self._exports: dict[tuple[str, str], Export] = {}  # by kind and name
        manager = Manager(controller, self._claimants, self._exports)
        self._manager = Export(
            bus, ROOT_PATH, manager, (SIMULATOR,) if controller.supervisor.simulate else ()
        )
        self._update_objects(announce=False)
        controller.on_reload.append(self._update_objects)
        controller.after_reload.append(partial(bus.emit, ROOT_PATH, MANAGER, "Reloaded"))
        controller.on_change.append(self._announce)
        controller.scenes.on_change.append(self._announce_scene)
        controller.supervisor.on_health.append(self._announce_health)
        controller.supervisor.on_lit_chips.append(self._manager.announce)

    def _update_objects(self, announce: bool = True) -> None:
        model, supervisor = self._controller.model, self._controller.supervisor
        lights = {
            ("light", name): LightObject(name, self._controller, self._claimants)
            for name in model.catalogue.lights
        }
        chips = {("chip", name): ChipObject(name, supervisor) for name in supervisor.chips}
        targets = {**chips, **lights}
        for key in [key for key in self._exports if key not in targets]:
            export = self._exports.pop(key)
            export.close()
            self._emit_for(export, "InterfacesRemoved", variants.make("as", [export.interface]))
        for key, target in targets.items():
            if key in self._exports:
                self._exports[key].announce()
            else:
                export = self._exports[key] = Export(self._bus, object_path(*key), target)
                if announce:  # At the start nobody listens, since ledd has no name yet.
                    self._emit_for(export, "InterfacesAdded", export.interfaces())
        self._manager.announce()

    def _emit_for(self, export: Export, signal: str, detail: Any) -> None:
        self._bus.emit(ROOT_PATH, OBJECT_MANAGER, signal, variants.make("o", export.path), detail)

    def _announce_health(self, chip: str) -> None:
        # The lights go first, so a client that hears of a chip's fault already has it on them.
        for light in self._controller.supervisor.chips[chip].lights:
            self._exports["light", light].announce()
        self._exports["chip", chip].announce()

    def _announce_scene(self, name: str) -> None:
        self._bus.emit(ROOT_PATH, MANAGER, "SceneChanged", variants.make("s", name))

    def _announce(self, changes: Changes) -> None:
        for name in changes.lights & self._controller.model.catalogue.lights.keys():
            self._exports["light", name].announce()
        for claim in changes.ended:
            if self._claimants.watches(claim.owner):
                body = variants.make("u", claim.id)
                self._bus.emit(ROOT_PATH, MANAGER, "ClaimEnded", body, to=claim.owner)
        if changes.claims:
            self._bus.emit(ROOT_PATH, MANAGER, "ClaimsChanged")
        self._manager.announce()
