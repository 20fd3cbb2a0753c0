"""The methods and properties of /org/ledd1."""

import json
from array import array
from collections.abc import Iterator, Mapping
from typing import Any

from ledd.api import reports, swatches, tracing
from ledd.api.claimants import Claimants
from ledd.api.export import LATER, Export
from ledd.api.inbox import Call
from ledd.api.message_bus import MessageBus
from ledd.api.reports import Report
from ledd.control.controller import Controller
from ledd.control.trials import parse_trial
from ledd.lights.catalogue import ALL
from ledd.lights.claims import parse_terms
from ledd.lights.look import parse_look, parse_looks
from ledd.lights.patterns import Pattern, resolved_steps
from ledd_common import values
from ledd_common.colour.srgb import to_hex
from ledd_common.errors import InvalidArgs, NotOwner
from ledd_common.names import FAULTS, MANAGER, OBJECT_MANAGER, ROOT_PATH, SIMULATOR
from ledd_common.text import printable, quote, unknown
from ledd_common.version import VERSION

Options = Mapping[str, object]


def _fade_ms(options: Options) -> int | None:
    values.only_keys("option", options, ("fade_ms",))
    return parse_look(options).fade_ms


def _not_empty(targets: list[str]) -> list[str]:
    if not targets:
        raise InvalidArgs("the list of targets is empty; name a light or a group")
    return targets


def _colors_of(pattern: Pattern) -> list[str]:
    steps = resolved_steps(pattern, coloured=True)
    return list(dict.fromkeys(color for _share, color in steps if color))


class Manager(Export):
    def __init__(self, bus: MessageBus, controller: Controller, claimants: Claimants) -> None:
        self.lights: dict[str, Export] = {}  # the objects that it manages, in the config's order
        self.chips: dict[str, Export] = {}
        self._controller = controller
        self._model = controller.model
        self._scenes = controller.scenes
        self._supervisor = controller.supervisor
        self._claimants = claimants
        self._describe_config()
        controller.on_reload.append(self._describe_config)
        simulator = [SIMULATOR] if self._supervisor.simulate else []
        super().__init__(bus, ROOT_PATH, MANAGER, OBJECT_MANAGER, *simulator)

    def _describe_config(self) -> None:
        """Work these properties out only at a reload, since every request compares them."""
        catalogue = self._controller.config.catalogue
        colors = {name: _colors_of(pattern) for name, pattern in catalogue.patterns.items()}
        self._of_config = {
            "Version": VERSION,
            "ConfigFile": printable(str(self._controller.config_path.absolute())),
            "Simulated": self._supervisor.simulate,
            "Patterns": list(catalogue.playable_patterns),
            "PatternColors": {name: own for name, own in colors.items() if own},
            "PatternPeriodsMs": {
                name: sum(step.fade_ms + step.hold_ms for step in pattern.steps)
                for name, pattern in catalogue.patterns.items()
            },
            "ColoredPatterns": sorted(catalogue.coloured_patterns),
            "Groups": catalogue.groups,
        }

    def signalled(self) -> Mapping[str, object]:
        return self._of_config | {
            "Scenes": self._scenes.names(),
            "SavedScenes": list(self._controller.store.scenes),
            "ActiveScene": self._model.active_scene,
            "Notes": self._controller.notes,
        }

    def polled(self) -> Mapping[str, object]:
        buses = [
            {"name": bus.name, "pid": bus.pid, "restarts": bus.restarts, **bus.timing._asdict()}
            for bus in self._supervisor.buses
        ]
        return {"Buses": buses}

    def GetManagedObjects(self, call: Call) -> Any:
        objects = *self.lights.values(), *self.chips.values()
        return {each.path: each.interfaces() for each in objects}

    def Describe(self, call: Call, targets: list[str]) -> str:
        lights = [
            self.lights[str(sample["name"])].properties() | {"Sample": sample}
            for sample in self.SampleLights(call, targets or [ALL])
        ]
        described = {
            "manager": {**self.signalled(), **self.polled()},
            "lights": lights,
            "chips": [chip.properties() for chip in self.chips.values()],
        }
        return json.dumps(described, separators=(",", ":"))

    def Set(self, call: Call, target: str, look: Options) -> None:
        with self._controller.change() as model:
            model.set(target, parse_look(look))

    def SetLights(self, call: Call, targets: list[str], given: Options) -> Report:
        look = parse_look(given)
        with self._controller.change() as model:
            lights = model.set(_not_empty(targets), look)
        return reports.outcome(self._model, lights, look)

    def Toggle(self, call: Call, target: str, options: Options) -> None:
        self.ToggleLights(call, [target], options)

    def ToggleLights(self, call: Call, targets: list[str], options: Options) -> Report:
        with self._controller.change() as model:
            lights = model.toggle(_not_empty(targets), _fade_ms(options))
        return reports.outcome(self._model, lights)

    def ActivateScene(self, call: Call, name: str, options: Options) -> None:
        self.ApplyScene(call, name, options)

    def ApplyScene(self, call: Call, name: str, options: Options) -> Report:
        with self._controller.change():
            lights = self._scenes.activate(name, _fade_ms(options))
        return reports.outcome(self._model, lights) | {"scene": self._model.active_scene}

    def NextScene(self, call: Call, options: Options) -> Report:
        return self.ApplyScene(call, self._scenes.next_name(), options)

    def GetScene(self, call: Call, name: str) -> dict[str, Report]:
        looks = self._scenes.read(name).with_fades(None)
        return {light: look.given() for light, look in looks.items()}

    def SaveScene(self, call: Call, name: str) -> None:
        self._controller.save_scene(name)

    def SaveLights(self, call: Call, name: str, targets: list[str]) -> None:
        self._controller.save_scene(name, _not_empty(targets), replace=True)

    def UpdateScene(self, call: Call, name: str, targets: list[str]) -> None:
        self._controller.save_scene(name, _not_empty(targets))

    def DeleteScene(self, call: Call, name: str) -> None:
        with self._controller.change():
            self._scenes.forget(name)

    def RenameScene(self, call: Call, name: str, new_name: str) -> None:
        with self._controller.change():
            self._scenes.rename(name, new_name)

    def Claim(self, call: Call, target: str, look: Options, options: Options) -> object:
        with self._claimants.admitting(call.sender), self._controller.change() as model:
            claim = model.claim(target, parse_look(look), parse_terms(options), call.sender)
            if not model.claims.with_id(claim.id):
                # It was taken again after its count ran out. ClaimEnded must not precede its id.
                call.reply(claim.id)
                self._claimants.watch(call.sender)
                return LATER
        return claim.id

    def UpdateClaim(self, call: Call, claim_id: int, given: Options) -> None:
        look = parse_look({key: value for key, value in given.items() if key != "looks"})
        with self._controller.change() as model:
            model.update(claim_id, call.sender, look, parse_looks(given.get("looks", {})))

    def ShowFrames(self, call: Call, claim_id: int, *handles: Any) -> None:
        with self._claimants.admitting(call.sender):  # A detached claim's holder may be new.
            self._controller.show_frames(claim_id, call.sender, *map(call.descriptor, handles))

    def Release(self, call: Call, claim_id: int) -> None:
        with self._controller.change() as model:
            model.release([self._model.claims.changeable_by(claim_id, call.sender)])

    def ReleaseNamed(self, call: Call, name: str) -> bool:
        if claim := self._model.claims.named(values.name("claim", name)):
            self.Release(call, claim.id)
        return claim is not None

    def ListClaims(self, call: Call) -> Iterator[Report]:
        return reports.listed(self._model, self._claimants.pid)

    def Try(self, call: Call, given: Options) -> Report:
        if (owner := self._controller.trial.owner) not in ("", call.sender):
            raise NotOwner(f"process {self._claimants.pid(owner)} is trying something out; end it")
        with self._claimants.admitting(call.sender):
            trial, answer = parse_trial(self._controller.config, call.sender, given)
            self._controller.try_out(trial)
        return answer

    def Reload(self, call: Call) -> None:
        self._controller.reload()

    def Resolve(self, call: Call, target: str) -> list[str]:
        return [self.lights[name].path for name in self._model.catalogue.resolve(target)]

    def Sample(self, call: Call, target: str) -> list[Report]:
        return self.SampleLights(call, [target])

    def SampleLights(self, call: Call, targets: list[str]) -> list[Report]:
        lights, now_ns = self._model.catalogue.resolve(targets), self._model.now_ns()
        return [reports.sample(self._controller, light, now_ns) for light in lights]

    def SamplePixels(self, call: Call, light: str, most: int) -> Report:
        name = values.find("light", light, self._model.catalogue.lights)
        most = values.whole("most", most, 1, 256)
        if not (shades := reports.pixel_shades(self._model, name, most, self._model.now_ns())):
            raise InvalidArgs(f"{quote(name)} is no row of pixels")
        levels = array("d", [each.level for each in shades])
        return {"brightness": levels, "hex": [to_hex(each.rgb) for each in shades]}

    def SampleSwatches(self, call: Call, targets: list[str], most: int, frames: int) -> bytes:
        lights, most = self._model.catalogue.resolve(targets), values.whole("most", most, 1, 256)
        return swatches.of_lights(self._model, lights, most, values.whole("frames", frames, 1, 8))

    def Sync(self, call: Call) -> object:
        self._supervisor.sync(call.reply)
        return LATER

    def SyncLights(self, call: Call, targets: list[str]) -> object:
        self._supervisor.sync(call.reply, self._model.catalogue.resolve(targets))
        return LATER

    def Trace(self, call: Call, duration_ms: int) -> object:
        tracing.trace(self._supervisor, duration_ms, call)
        return LATER

    def Inject(self, call: Call, chip: str, fault: str) -> None:
        chip = values.find("chip", chip, self._supervisor.chips)
        if fault not in FAULTS:
            raise InvalidArgs(unknown("fault", fault, FAULTS))
        self._supervisor.bus_of(self._supervisor.chips[chip]).inject(chip, fault)
