"""Each light's stack: the base layer, the claims above it, and the dimmers that scale them."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

from ledd.basics.times import NEVER
from ledd.lights.catalogue import Catalogue
from ledd.lights.claims import Claim, Claims
from ledd.lights.layer import Layer, LayerSettings
from ledd.lights.look import Look
from ledd.lights.request import Request, brightness_after_step, carry_out
from ledd.lights.state import LightState, apply
from ledd.lights.track import UNDIMMED, Fade, Track, combined_dimmer
from ledd.timeline.timeline import Timeline
from ledd_common import values

# The work of multiplying fades grows with the square of their number, so older ones are cut short.
_MOST_FADING_DIMMERS = 8


@dataclass
class Changes:
    """What has happened since the model was last asked."""

    timelines: dict[str, Timeline] = field(default_factory=dict)  # to send to the timing processes
    lights: set[str] = field(default_factory=set)  # changed in any way, even beneath a claim
    base: bool = False  # A base state or a dimmer has changed, so the state file needs saving.
    claims: set[Claim] = field(default_factory=set)  # those that began, changed or ended
    ended: list[Claim] = field(default_factory=list)


class Stacks:
    """Every change of a layer goes through here, and `show` then works out what the light shows."""

    def __init__(self) -> None:
        self.catalogue = Catalogue({}, {}, {}, {})
        self.base: dict[str, Layer] = {}
        self.claims = Claims()
        self.dimmers: dict[str, Track[float]] = {}  # each light's own
        self.device_levels: dict[str, tuple[float, ...]] = {}  # of lights that have only a few
        self.timelines: dict[str, Timeline] = {}  # those that show
        self.changes = Changes()
        self._count_ends: dict[str, int] = {}  # of base layers
        # The claims that dim each light. One that has ended stays until its dimmer has faded away.
        self._dimming: defaultdict[str, list[Claim]] = defaultdict(list)

    def settings(self, light: str, claim: Claim | None = None) -> LayerSettings:
        """Return the settings of a claim's layer, or of the base layer."""
        config = self.catalogue.lights[light]
        channel = claim.terms.channel if claim else ""
        own_dimmer = self.dimmers.get(light, UNDIMMED)
        return LayerSettings(
            config,
            self.catalogue.patterns_of(light),
            combined_dimmer([own_dimmer, *self.claim_dimmers(light, claim)]),
            values.find("channel", channel, config.channels) if channel else "",
            self.device_levels.get(light, ()),
        )

    def claim_dimmers(self, light: str, claim: Claim | None) -> list[Track[float]]:
        """Return the claims' dimmers that scale a layer: its own, and those above it."""
        return [
            each.dimmers[light]
            for each in self._dimming[light]
            if light in each.dimmers and (claim is None or each.rank >= claim.rank)
        ]

    def timeline_of(self, light: str, layer: Layer) -> Timeline:
        """What the timing process is sent when this layer shows."""
        if layer.state.left_to_kernel(self.catalogue.lights[light], self.catalogue.patterns):
            return Timeline(left_to_kernel=True)
        return layer.timeline

    def shown(self, light: str) -> Layer:
        claim = self.claims.top(light)
        return claim.layers[light] if claim else self.base[light]

    def put_base(self, light: str, layer: Layer, now_ns: int) -> None:
        """Replace the base layer. Call `show` afterwards."""
        self.base[light] = layer = layer.up_to_date(self.settings(light), now_ns)
        if layer.count_end_ns < NEVER:
            self._count_ends[light] = layer.count_end_ns
        else:
            self._count_ends.pop(light, None)

    def drop_light(self, light: str) -> None:
        del self.base[light], self.timelines[light]
        self._count_ends.pop(light, None)
        self._dimming.pop(light, None)

    def show(self, lights: Iterable[str], now_ns: int, ended: Claim | None = None) -> None:
        """Pick each light's top layer, and note its timeline in `changes` if that is new.

        `ended` is a claim that showed on these lights until now, and is to fade out.
        """
        for light in lights:
            self._settle_dimmers(light, now_ns)
            for follower in self.claims.following_base(light):
                self._follow_base(follower, light, now_ns)
            claim = self.claims.top(light)
            settings = self.settings(light, claim)
            layer = self.shown(light).up_to_date(settings, now_ns)
            if ended and not (fade := ended.fade_of(light, now_ns)).instant:
                layer = layer.fading_in_from(ended.layers[light], settings, fade)
            if claim:
                claim.layers[light] = layer
            elif layer is not self.base[light]:
                self.put_base(light, layer, now_ns)
            self.changes.lights.add(light)
            timeline = self.timeline_of(light, layer)
            # Another program may have set a kernel LED, so even the same timeline is sent again.
            if timeline != self.timelines.get(light) or settings.light.kernel_led:
                self.timelines[light] = self.changes.timelines[light] = timeline

    def _inherited_state(self, light: str) -> LightState:
        """What a claim with an empty look shows: the base without its pattern, turned on."""
        state, config = self.base[light].state.without_pattern(), self.catalogue.lights[light]
        return apply(state, Look(on=True, spread=0.0), config, self.catalogue.patterns)

    def _follow_base(self, claim: Claim, light: str, now_ns: int) -> None:
        """Take what the claim's look leaves out from the base, and arrive when the base does."""
        layer, inherited = claim.layers[light], self._inherited_state(light)
        state, look = layer.state, claim.look_of(light)
        if look.color is None:
            state = state._replace(color=inherited.color)
        if not look.names_brightness:
            state = state._replace(brightness=inherited.brightness)
        base, settings = self.base[light].animation, self.settings(light, claim)
        if state != layer.state:
            fades = Fade(now_ns, base.level.end_ns), Fade(now_ns, base.colour.end_ns)
            layer = layer.with_state(state, settings, *fades)
        if look.fill is None and inherited.fill != state.fill:
            layer = layer.with_fill(inherited.fill, settings, Fade(now_ns, base.fill.end_ns))
        claim.layers[light] = layer

    def first_state(self, claim: Claim, look: Look, light: str, now_ns: int) -> LightState:
        """Return the state in which a claim starts to cover a light, or raise if it cannot."""
        settings = self.settings(light, claim)
        if look.brightness_step:
            shown = self.shown(light)._replace(stepping=False)
            look = look._replace(
                brightness=brightness_after_step(shown, look.brightness_step, settings, now_ns)
            )
        look = look._replace(brightness_step=None)
        return apply(self._inherited_state(light), look, settings.light, settings.patterns)

    def add(
        self, claim: Claim, states: Mapping[str, LightState], replaced: Claim | None, now_ns: int
    ) -> None:
        """Add a claim that starts in these states. It goes on from the one it replaces, if any."""
        uncovered, taken_over = [], {}
        if replaced:
            for light in replaced.dimmers.keys() & claim.lights:
                claim.dimmers[light] = replaced.dimmers.pop(light)
            uncovered = self._remove(replaced, now_ns)
            taken_over = {light: replaced.layers[light] for light in uncovered}
        self.claims.add(claim, replaced)
        looks = {light: claim.look_of(light) for light in claim.lights}
        for light, look in looks.items():
            self.dim(claim, light, look.dimmer or 100.0, claim.fade_of(light, now_ns))
        self.revise(claim, carry_out(self.covering(claim, states, looks, taken_over, now_ns)))
        if replaced:
            # The old claim fades out where the new one does not take its place, and stops dimming
            # the lights that the new one does not have.
            uncovered = [light for light in uncovered if self.claims.top(light) is not claim]
            self.show(uncovered, now_ns, replaced)
            self.show(set(replaced.lights).difference(claim.lights), now_ns)
        self.show(claim.lights, now_ns)

    def covering(
        self,
        claim: Claim,
        states: Mapping[str, LightState],
        looks: Mapping[str, Look],
        taken_over: Mapping[str, Layer],
        now_ns: int,
    ) -> dict[str, Request]:
        """Return the requests that give a claim its first layers, with the fades of `looks`.

        Each starts from a layer in `taken_over`, or else from what shows.
        """
        requests = {}
        for light, state in states.items():
            settings, fade = self.settings(light, claim), Fade.lasting(looks[light].fade_ms, now_ns)
            look = state.as_look()._replace(fade_ms=fade.length_ms)
            if not self.claims.has_effect(claim, light):  # It is hidden, so it needs no fade.
                origin, look = Layer(), state.as_look()
            elif light in taken_over:
                origin = taken_over[light]
            else:
                animation = self.shown(light).animation.frozen(now_ns, settings.dimmer)
                origin = Layer(animation=animation._replace(dissolve=fade))
            requests[light] = Request(origin, look, settings, now_ns)
        return requests

    def revise(
        self, claim: Claim, layers: Mapping[str, Layer], lights: tuple[str, ...] | None = None
    ) -> None:
        """Replace a claim's layers, and perhaps its lights. Call `show` afterwards."""
        self.claims.revise(claim, layers, lights)
        claim.kinds = {light: self.catalogue.lights[light].kind for light in layers}
        self.changes.claims.add(claim)

    def dim(self, claim: Claim, light: str, percent: float, fade: Fade) -> None:
        """Fade a claim's dimmer to a new value. Call `show` afterwards."""
        if percent < 100 or light in claim.dimmers:
            dimmer = claim.dimmers.get(light, UNDIMMED).fading_to(percent, fade)
            self.put_dimmer(claim, light, dimmer)

    def put_dimmer(self, claim: Claim, light: str, dimmer: Track[float]) -> None:
        claim.dimmers[light] = dimmer
        if claim not in self._dimming[light]:
            self._dimming[light].append(claim)

    def _settle_dimmers(self, light: str, now_ns: int) -> None:
        """Fix each claim's dimmer whose fade is over, and forget those that dim no more."""
        if not self._dimming[light]:
            return
        claims = [claim for claim in self._dimming[light] if light in claim.dimmers]
        fading = [claim for claim in claims if claim.dimmers[light].end_ns > now_ns]
        still_fading = set(fading[-_MOST_FADING_DIMMERS:])
        for claim in claims:
            if claim not in still_fading:
                claim.dimmers[light] = UNDIMMED.fixed_at(claim.dimmers[light].target)
        self._dimming[light] = [claim for claim in claims if claim.dimmers[light] != UNDIMMED]

    def release(self, claim: Claim, now_ns: int) -> None:
        uncovered = self._remove(claim, now_ns)
        self.show(uncovered, now_ns, claim)
        self.show(claim.dimmers.keys() - uncovered, now_ns)

    def _remove(self, claim: Claim, now_ns: int) -> list[str]:
        """Return the lights on which the claim's layer showed."""
        uncovered = [light for light in claim.lights if self.claims.top(light) is claim]
        self.claims.remove(claim)
        for light in claim.lights:
            self.dim(claim, light, 100.0, claim.fade_of(light, now_ns))
        self.changes.lights.update(claim.lights)
        self.changes.ended.append(claim)
        self.changes.claims.add(claim)
        return uncovered

    @property
    def next_due_ns(self) -> int:
        return min([self.claims.next_due_ns, *self._count_ends.values()])

    def expire(self, now_ns: int) -> None:
        """End the counts and the claims whose time is up."""
        # The lowest claim goes first, so that none is uncovered only to end at once.
        for claim in sorted(self.claims.due(now_ns), key=lambda claim: claim.rank):
            if claim.end_ns <= now_ns:
                self.release(claim, now_ns)
            else:
                self._end_counts(claim, now_ns)
        for light in [light for light, end_ns in self._count_ends.items() if end_ns <= now_ns]:
            self.put_base(light, self.base[light], now_ns)
            self.show([light], now_ns)

    def _end_counts(self, claim: Claim, now_ns: int) -> None:
        """A light whose count goes back leaves the claim, and any other does as its `then` says."""
        before = claim.layers
        leaving = {light for light in claim.lights if claim.leaves_ns(light) <= now_ns}
        uncovered = {light: before[light] for light in leaving if self.claims.top(light) is claim}
        layers = {
            light: layer.up_to_date(self.settings(light, claim), now_ns)
            for light, layer in before.items()
            if light not in leaving
        }
        self.revise(claim, layers, tuple(light for light in claim.lights if light not in leaving))
        claim.finished |= leaving
        claim.merge_ends_of_counts(before)
        for light in leaving:
            self.dim(claim, light, 100.0, claim.fade_of(light, now_ns))
        self.show(uncovered, now_ns, replace(claim, layers=uncovered))
        self.show([*claim.lights, *leaving.difference(uncovered)], now_ns)
