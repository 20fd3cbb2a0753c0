"""Each light's stack of layers: the base state, the claims on top, and the dimmer over all."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from ledd.lights.catalogue import Catalogue
from ledd.lights.claim import Claim
from ledd.lights.claims import Claims
from ledd.lights.course import UNDIMMED, Span
from ledd.lights.fixture import Fixture
from ledd.lights.layer import Layer
from ledd.lights.track import Track
from ledd.timeline.timeline import Timeline
from ledd.times import NEVER


@dataclass
class Changes:
    """What has happened since the model was last asked."""

    timelines: dict[str, Timeline] = field(default_factory=dict)
    lights: set[str] = field(default_factory=set)  # in any way, covered or not
    base: bool = False  # what is to be remembered
    kept: bool = False  # a claim that outlives the service
    ended: list[Claim] = field(default_factory=list)


class Stacks:
    """Every change of a layer goes through here, which works out what then shows."""

    def __init__(self) -> None:
        self.catalogue = Catalogue({}, {}, {}, {})
        self.base: dict[str, Layer] = {}
        self.claims = Claims()
        self.dimmers: dict[str, Track[float]] = {}
        self.steps: dict[str, tuple[float, ...]] = {}  # of lights whose device has few levels
        self.timelines: dict[str, Timeline] = {}  # those that show
        self.changes = Changes()
        self._count_ends: dict[str, int] = {}

    def fixture(self, light: str) -> Fixture:
        catalogue = self.catalogue
        return Fixture(
            catalogue.lights[light],
            catalogue.patterns_of(light),
            self.dimmers.get(light, UNDIMMED),
            steps=self.steps.get(light, ()),
        )

    def timeline_of(self, light: str, layer: Layer) -> Timeline:
        """What the timing process is sent when this layer shows."""
        if layer.state.left_to_kernel(self.catalogue.lights[light], self.catalogue.patterns):
            return Timeline(left_to_kernel=True)
        return layer.timeline

    def shown(self, light: str) -> Layer:
        claim = self.claims.top(light)
        return claim.layers[light] if claim else self.base[light]

    def put(self, light: str, layer: Layer) -> None:
        """Replace the base layer. Call `show` afterwards."""
        self.base[light] = layer
        if layer.count_end_ns < NEVER:
            self._count_ends[light] = layer.count_end_ns
        else:
            self._count_ends.pop(light, None)

    def drop(self, light: str) -> None:
        del self.base[light], self.timelines[light]
        self._count_ends.pop(light, None)

    def show(self, lights: Iterable[str], now_ns: int, fading: Claim | None = None) -> None:
        """`fading` is a claim that has just left these lights, and takes its time to go."""
        for light in lights:
            claim, fixture = self.claims.top(light), self.fixture(light)
            fixture = claim.fixture(fixture) if claim else fixture
            layer = self.shown(light).brought_up_to(fixture, now_ns)
            if fading and fading.fade_ns:
                span = Span(now_ns, now_ns + fading.fade_ns)
                layer = layer.uncovered(fading.layers[light].course.shown(now_ns), fixture, span)
            if claim:
                claim.layers[light] = layer
            else:
                self.put(light, layer)
            self.changes.lights.add(light)
            timeline = self.timeline_of(light, layer)
            # Another program may have set a kernel LED, so even the same timeline is sent again.
            if timeline != self.timelines.get(light) or fixture.light.kernel_led:
                self.timelines[light] = self.changes.timelines[light] = timeline

    def add(self, claim: Claim, now_ns: int) -> None:
        """In place of the claim of the same name, if there is one."""
        old = self.claims.named(claim.terms.name)
        uncovered = self._remove(old) if old else []
        self.claims.add(claim)
        self.changes.kept |= claim.kept
        self.show(
            [light for light in uncovered if self.claims.top(light) is not claim], now_ns, old
        )
        self.show(claim.layers, now_ns)

    def revise(self, claim: Claim, layers: Mapping[str, Layer], now_ns: int) -> None:
        self.claims.revise(claim, layers)
        self.changes.kept |= claim.kept
        self.show(layers, now_ns)

    def release(self, claim: Claim, now_ns: int) -> None:
        self.show(self._remove(claim), now_ns, claim)

    def _remove(self, claim: Claim) -> list[str]:
        """Gives the lights on which it showed."""
        present = [light for light in claim.layers if light in self.base]
        uncovered = [light for light in present if self.claims.top(light) is claim]
        self.claims.remove(claim)
        self.changes.lights.update(present)
        self.changes.ended.append(claim)
        self.changes.kept |= claim.kept
        return uncovered

    @property
    def next_due_ns(self) -> int:
        return min([self.claims.next_due_ns, *self._count_ends.values()])

    def expire(self, now_ns: int) -> None:
        """End the counts and the claims whose time is up."""
        # The lowest first, so that none of them is uncovered only to end.
        for claim in sorted(self.claims.due(now_ns), key=lambda claim: claim.rank):
            if claim.end_ns <= now_ns:
                self.release(claim, now_ns)
            else:
                layers = {
                    light: layer.brought_up_to(claim.fixture(self.fixture(light)), now_ns)
                    for light, layer in claim.layers.items()
                }
                self.revise(claim, layers, now_ns)
        for light in [light for light, end_ns in self._count_ends.items() if end_ns <= now_ns]:
            self.put(light, self.base[light].brought_up_to(self.fixture(light), now_ns))
            self.show([light], now_ns)
