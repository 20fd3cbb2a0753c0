"""The methods and properties of /org/ledd1."""

from collections import Counter
from collections.abc import Callable, Mapping
from time import monotonic_ns
from typing import Any

from ledd import limits, values
from ledd.api.bus import LATER, Call, Exported
from ledd.api.claimants import Claimants
from ledd.api.objects import remaining_ms
from ledd.api.paths import object_path
from ledd.api.tracing import Tracer
from ledd.controller import Controller
from ledd.errors import InvalidArgs, LimitExceeded
from ledd.lights import colour
from ledd.lights.claims import parse_terms
from ledd.lights.look import parse_look
from ledd.protocol.times import NEVER
from ledd_common.names import FAULTS, MANAGER, OBJECT_MANAGER
from ledd_common.text import printable, unknown
from ledd_common.version import VERSION

Options = Mapping[str, object]


def _fade_ms(options: Options) -> int | None:
    values.only_keys("option", options, ("fade_ms",))
    return parse_look(options).fade_ms


class Manager(Exported):
    INTERFACES = (MANAGER, OBJECT_MANAGER)

    def __init__(
        self, controller: Controller, claimants: Claimants, objects: Callable[[], Any]
    ) -> None:
        self._controller = controller
        self._model = controller.model
        self._supervisor = controller.supervisor
        self._claimants = claimants
        self._objects = objects
        self._tracer = Tracer(controller.supervisor)
        self._syncs: Counter[str] = Counter()

    def signalled(self) -> Mapping[str, object]:
        return {
            "Version": VERSION,
            "ConfigFile": printable(str(self._controller.config_path.absolute())),
            "Simulated": self._supervisor.simulate,
            "Scenes": self._controller.scene_names(),
            "SavedScenes": list(self._controller.store.scenes),
            "Patterns": list(self._model.catalogue.patterns),
            "Groups": self._model.catalogue.groups,
            "ActiveScene": self._model.active_scene,
        }

    def polled(self) -> Mapping[str, object]:
        buses = [
            {"name": name, "pid": bus.pid, "restarts": bus.restarts, **bus.timing._asdict()}
            for name, bus in self._supervisor.buses.items()
        ]
        return {"Buses": buses}

    def GetManagedObjects(self, call: Call) -> Any:
        return self._objects()

    def Set(self, call: Call, target: str, look: Options) -> None:
        self._model.set(target, parse_look(look))
        self._controller.commit()

    def Toggle(self, call: Call, target: str, options: Options) -> None:
        self._model.toggle(target, _fade_ms(options))
        self._controller.commit()

    def ActivateScene(self, call: Call, name: str, options: Options) -> None:
        self._controller.activate(name, _fade_ms(options))

    def SaveScene(self, call: Call, name: str) -> None:
        self._controller.save_scene(name)

    def DeleteScene(self, call: Call, name: str) -> None:
        self._controller.forget_scene(name)

    def Claim(self, call: Call, target: str, look: Options, options: Options) -> int:
        self._claimants.check_room(call.sender)
        claim = self._model.claim(target, parse_look(look), parse_terms(options), call.sender)
        self._controller.commit()
        self._claimants.follow(call.sender)
        return claim.id

    def Release(self, call: Call, claim_id: int) -> None:
        self._model.release([self._model.claims.owned(claim_id, call.sender)])
        self._controller.commit()

    def Reload(self, call: Call) -> None:
        self._controller.reload()

    def Resolve(self, call: Call, target: str) -> list[str]:
        return [object_path("light", name) for name in self._model.catalogue.resolve(target)]

    def Sample(self, call: Call, target: str) -> list[dict[str, object]]:
        now_ns, samples = monotonic_ns(), []
        for name in self._model.catalogue.resolve(target):
            timeline = self._model.shown(name).timeline
            (level, rgb), _, until_ns = timeline.at(now_ns)
            samples.append(
                {
                    "name": name,
                    "brightness": float(level),
                    "hex": colour.to_hex(rgb),
                    "moving": until_ns < NEVER,
                    "remaining_ms": remaining_ms(timeline.settled_ns, now_ns),
                }
            )
        return samples

    def Sync(self, call: Call) -> object:
        def answer() -> None:
            self._syncs -= Counter([call.sender])
            call.reply()

        if self._syncs[call.sender] >= limits.WAITING_CALLS:
            raise LimitExceeded(f"{limits.WAITING_CALLS} of your calls are waiting already")
        self._syncs[call.sender] += 1
        self._supervisor.sync(answer)
        return LATER

    def Trace(self, call: Call, duration_ms: int) -> object:
        self._tracer.start(duration_ms, call)
        return LATER

    def Inject(self, call: Call, chip: str, fault: str) -> None:
        chip = values.find("chip", chip, self._supervisor.chips)
        if fault not in FAULTS:
            raise InvalidArgs(unknown("fault", fault, FAULTS))
        self._supervisor.buses[self._supervisor.chips[chip].bus].inject(chip, fault)
