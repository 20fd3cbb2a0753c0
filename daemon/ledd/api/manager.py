"""The methods and properties of /org/ledd1."""

import json
from collections import Counter
from collections.abc import Mapping
from typing import Any

from ledd.api import reports, swatches, tracing, variants
from ledd.api.claimants import Claimants
from ledd.api.export import LATER, Export, Exported
from ledd.api.inbox import Call
from ledd.api.reports import Report
from ledd.basics import limits
from ledd.control.controller import Controller
from ledd.control.trials import parse_trial
from ledd.lights.catalogue import ALL
from ledd.lights.claims import parse_terms
from ledd.lights.look import parse_look, parse_looks
from ledd.lights.patterns import Pattern, resolved_steps
from ledd_common import values
from ledd_common.errors import InvalidArgs, LimitExceeded, NotOwner
from ledd_common.names import FAULTS, MANAGER, OBJECT_MANAGER
from ledd_common.paths import object_path
from ledd_common.text import printable, unknown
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


class Manager(Exported):
    INTERFACES = (MANAGER, OBJECT_MANAGER)

    def __init__(
        self,
        controller: Controller,
        claimants: Claimants,
        exports: Mapping[tuple[str, str], Export],
    ) -> None:
        self._controller = controller
        self._model = controller.model
        self._scenes = controller.scenes
        self._supervisor = controller.supervisor
        self._claimants = claimants
        self._exports = exports  # by kind and name
        self._syncs: Counter[str] = Counter()  # how many Sync calls each client has waiting
        # Every request compares the properties, so these are worked out only at a reload.
        self._pattern_colors: dict[str, list[str]] = {}
        self._pattern_periods: dict[str, int] = {}
        self._describe_patterns()
        controller.on_reload.append(self._describe_patterns)

    def _describe_patterns(self) -> None:
        patterns = self._model.catalogue.patterns
        self._pattern_periods = {
            name: sum(step.fade_ms + step.hold_ms for step in pattern.steps)
            for name, pattern in patterns.items()
        }
        self._pattern_colors = {
            name: colors for name in patterns if (colors := _colors_of(patterns[name]))
        }

    def signalled(self) -> Mapping[str, object]:
        return {
            "Version": VERSION,
            "ConfigFile": printable(str(self._controller.config_path.absolute())),
            "Simulated": self._supervisor.simulate,
            "Scenes": self._scenes.names(),
            "SavedScenes": list(self._controller.store.scenes),
            "Patterns": list(self._model.catalogue.playable_patterns),
            "PatternColors": self._pattern_colors,
            "PatternPeriodsMs": self._pattern_periods,
            "ColoredPatterns": sorted(self._model.catalogue.coloured_patterns),
            "Groups": self._model.catalogue.groups,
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
        keys = [("light", name) for name in self._model.catalogue.lights]
        keys += [("chip", name) for name in self._supervisor.chips]
        return {self._exports[key].path: self._exports[key].interfaces() for key in keys}

    def Describe(self, call: Call, targets: list[str]) -> str:
        lights = [
            self._exports["light", str(sample["name"])].properties() | {"Sample": sample}
            for sample in self.SampleLights(call, targets or [ALL])
        ]
        described = {
            "manager": {**self.signalled(), **self.polled()},
            "lights": lights,
            "chips": [self._exports["chip", name].properties() for name in self._supervisor.chips],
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
        self._claimants.check_room(call.sender)
        with self._controller.change() as model:
            claim = model.claim(target, parse_look(look), parse_terms(options), call.sender)
            if not model.claims.with_id(claim.id):
                # It was taken again after its count ran out. ClaimEnded must not precede its id.
                call.reply(claim.id)
                self._claimants.watch(call.sender)
                return LATER
        self._claimants.watch(call.sender)
        return claim.id

    def UpdateClaim(self, call: Call, claim_id: int, given: Options) -> None:
        look = parse_look({key: value for key, value in given.items() if key != "looks"})
        with self._controller.change() as model:
            model.update(claim_id, call.sender, look, parse_looks(given.get("looks", {})))

    def ShowFrames(self, call: Call, claim_id: int, *handles: Any) -> None:
        self._claimants.check_room(call.sender)
        self._controller.show_frames(claim_id, call.sender, *map(call.descriptor, handles))
        self._claimants.watch(call.sender)  # A detached claim's holder may be new to this run.

    def Release(self, call: Call, claim_id: int) -> None:
        with self._controller.change() as model:
            model.release([self._model.claims.changeable_by(claim_id, call.sender)])

    def ReleaseNamed(self, call: Call, name: str) -> bool:
        if claim := self._model.claims.named(values.name("claim", name)):
            self.Release(call, claim.id)
        return claim is not None

    def ListClaims(self, call: Call) -> list[object]:
        claims = reports.listed(self._model, self._claimants.pid)
        return variants.dictionaries(claims, reports.CLAIM_SIGNATURES)

    def Try(self, call: Call, given: Options) -> Report:
        if (owner := self._controller.trial.owner) not in ("", call.sender):
            raise NotOwner(f"process {self._claimants.pid(owner)} is trying something out; end it")
        self._claimants.check_room(call.sender)
        trial, answer = parse_trial(self._controller.config, call.sender, given)
        self._controller.try_out(trial)
        self._claimants.watch(call.sender)
        return answer

    def Reload(self, call: Call) -> None:
        self._controller.reload()

    def Resolve(self, call: Call, target: str) -> list[str]:
        return [object_path("light", name) for name in self._model.catalogue.resolve(target)]

    def Sample(self, call: Call, target: str) -> list[Report]:
        return self.SampleLights(call, [target])

    def SampleLights(self, call: Call, targets: list[str]) -> list[Report]:
        lights, now_ns = self._model.catalogue.resolve(targets), self._model.now_ns()
        return [reports.sample(self._controller, light, now_ns) for light in lights]

    def SamplePixels(self, call: Call, light: str, most: int) -> Report:
        name = values.find("light", light, self._model.catalogue.lights)
        return reports.sample_pixels(self._model, name, values.whole("most", most, 1, 256))

    def SampleSwatches(self, call: Call, targets: list[str], most: int, frames: int) -> Any:
        lights, most = self._model.catalogue.resolve(targets), values.whole("most", most, 1, 256)
        frames = values.whole("frames", frames, 1, 8)
        return variants.packed("ay", swatches.of_lights(self._model, lights, most, frames))

    def Sync(self, call: Call) -> object:
        return self._sync(call, None)

    def SyncLights(self, call: Call, targets: list[str]) -> object:
        return self._sync(call, self._model.catalogue.resolve(targets))

    def _sync(self, call: Call, lights: tuple[str, ...] | None) -> object:
        def answer() -> None:
            self._syncs -= Counter([call.sender])
            call.reply()

        if self._syncs[call.sender] >= limits.WAITING_CALLS:
            raise LimitExceeded(f"{limits.WAITING_CALLS} of your calls are waiting already")
        self._syncs[call.sender] += 1
        self._supervisor.sync(answer, lights)
        return LATER

    def Trace(self, call: Call, duration_ms: int) -> object:
        tracing.Trace(self._supervisor, duration_ms, call)
        return LATER

    def Inject(self, call: Call, chip: str, fault: str) -> None:
        chip = values.find("chip", chip, self._supervisor.chips)
        if fault not in FAULTS:
            raise InvalidArgs(unknown("fault", fault, FAULTS))
        self._supervisor.bus_of(self._supervisor.chips[chip]).inject(chip, fault)
