"""One claim: its terms, and the layer that it lays over each of its lights."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from ledd import values
from ledd.errors import InvalidArgs
from ledd.lights.fixture import Fixture
from ledd.lights.layer import Layer
from ledd.lights.look import BACK, Look
from ledd.lights.request import Request, stepped
from ledd.lights.state import LightState, apply
from ledd.times import MS, NEVER


class Terms(NamedTuple):
    priority: int = 100
    timeout_ms: int = 0  # 0 for none
    detach: bool = False
    label: str = ""
    name: str = ""
    channel: str = ""


def parse_terms(given: Mapping[str, object]) -> Terms:
    def name(key: str, kind: str) -> str:
        return values.name(kind, given[key]) if given.get(key, "") != "" else ""

    values.only_keys("option", given, Terms._fields)
    terms = Terms(
        values.whole("priority", given.get("priority", 100), 0, 255),
        values.duration_ms("timeout_ms", given.get("timeout_ms", 0)),
        values.flag("detach", given.get("detach", False)),
        name("label", "claim"),
        name("name", "claim"),
        name("channel", "channel"),
    )
    if terms.detach and not (terms.timeout_ms or terms.name):
        raise InvalidArgs("detach needs a timeout_ms or a name, or the claim could never end")
    return terms


def for_claim(look: Look) -> Look:
    """A claim goes back, which is to end, after a count that says nothing else."""
    if look.dimmer is not None:
        raise InvalidArgs("the dimmer belongs to the light, not to a claim; give a brightness")
    return look._replace(then=look.then or BACK) if look.repeat else look


@dataclass(eq=False)
class Claim:
    owner: str
    target: str
    look: Look  # with its updates: enough to make its layers anew
    terms: Terms
    began_ns: int  # the time that its fade and its pattern count from
    deadline_ns: int = NEVER
    id: int = 0
    layers: dict[str, Layer] = field(default_factory=dict)  # by light
    rank: tuple[int, int] = (0, 0)  # priority, then age
    end_ns: int = NEVER
    due_ns: int = NEVER  # its end, or that of a count after which it stays

    @property
    def kept(self) -> bool:
        """Whether it outlives the service."""
        return bool(self.terms.name) and self.terms.detach

    @property
    def holder(self) -> str:
        return self.terms.name or self.terms.label or self.owner

    @property
    def fade_ns(self) -> int:
        return (self.look.fade_ms or 0) * MS

    def schedule(self) -> None:
        counts = [(layer.count_end_ns, layer.state.then) for layer in self.layers.values()]
        self.end_ns = min([self.deadline_ns, *(end for end, then in counts if then == BACK)])
        self.due_ns = min([self.end_ns, *(end for end, _ in counts)])

    def fixture(self, plain: Fixture) -> Fixture:
        if not self.terms.channel:
            return plain
        return plain._replace(solo=values.find("channel", self.terms.channel, plain.light.channels))

    def request(self, base: Layer, shown: Layer, origin: Layer | None, fixture: Fixture) -> Request:
        """Its look takes what it leaves out from the base state. Without `origin`, no fade."""
        look, (light, patterns, *_) = self.look, fixture
        if step := look.brightness_step:
            level = stepped(shown._replace(stepping=False), step, fixture, self.began_ns)
            look = look._replace(brightness=level)
        state = LightState(color=base.state.color, brightness=base.state.brightness)
        state = apply(apply(state, Look(on=True), light, patterns), look, light, patterns)
        whole = state.as_look()._replace(fade_ms=look.fade_ms if origin else 0)
        return Request(origin or Layer(), whole, self.fixture(fixture), self.began_ns)

    def note_update(self, look: Look, now_ns: int) -> None:
        """Call it once the layers have the update."""
        state = next(iter(self.layers.values())).state
        if look.brightness_step is not None:
            look = look._replace(brightness_step=None, brightness=state.brightness)
        if look.pattern is not None or look.repeat is not None:
            self.began_ns = now_ns
        self.look = self.look.overlaid(look)._replace(fade_ms=self.look.fade_ms)
        if look != look.without_pattern():
            self.look = self.look._replace(
                period_ms=state.period_ms, repeat=state.repeat, then=state.then
            )
