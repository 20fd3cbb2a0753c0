"""The tree of objects on the bus, kept in step with the config and the model."""

from collections.abc import Callable, Collection
from functools import partial

from ledd.api.claimants import Claimants
from ledd.api.export import Export
from ledd.api.manager import Manager
from ledd.api.message_bus import MessageBus
from ledd.api.objects import ChipObject, LightObject
from ledd.control.controller import Controller
from ledd.lights.stacks import Changes


class Service:
    def __init__(self, bus: MessageBus, controller: Controller) -> None:
        self._controller = controller
        self._claimants = Claimants(bus, controller)
        self._manager = manager = Manager(bus, controller, self._claimants)
        self._new_light = partial(LightObject, bus, controller, self._claimants)
        self._new_chip = partial(ChipObject, bus, controller.supervisor)
        manager.lights = {name: self._new_light(name) for name in controller.model.catalogue.lights}
        manager.chips = {name: self._new_chip(name) for name in controller.supervisor.chips}
        controller.on_reload.append(self._update_objects)
        controller.after_reload.append(partial(manager.emit, "Reloaded"))
        controller.on_change.append(self._announce)
        controller.scenes.on_change.append(partial(manager.emit, "SceneChanged"))
        controller.supervisor.on_health.append(self._announce_health)
        controller.supervisor.on_lit_chips.append(manager.announce)

    def _update_objects(self) -> None:
        manager, controller = self._manager, self._controller
        self._update(manager.chips, controller.supervisor.chips, self._new_chip)
        self._update(manager.lights, controller.model.catalogue.lights, self._new_light)
        manager.announce()

    def _update(
        self, objects: dict[str, Export], names: Collection[str], new: Callable[[str], Export]
    ) -> None:
        for name in [name for name in objects if name not in names]:
            (gone := objects.pop(name)).close()
            self._manager.emit("InterfacesRemoved", gone.path, [gone.interface])
        for name in names:
            if name in objects:
                objects[name] = objects.pop(name)  # It takes its place in the config's order.
                objects[name].announce()
            else:
                added = objects[name] = new(name)
                self._manager.emit("InterfacesAdded", added.path, added.interfaces())

    def _announce_health(self, chip: str) -> None:
        # The lights go first, so a client that hears of a chip's fault already has it on them.
        for light in self._controller.supervisor.chips[chip].lights:
            self._manager.lights[light].announce()
        self._manager.chips[chip].announce()

    def _announce(self, changes: Changes) -> None:
        manager = self._manager
        for name in changes.lights & manager.lights.keys():
            manager.lights[name].announce()
        for claim in changes.ended:
            if claim.owner in self._claimants.pids:
                manager.emit("ClaimEnded", claim.id, to=claim.owner)
        if changes.claims:
            manager.emit("ClaimsChanged")
        manager.announce()
