"""Each light's stack: the base layer, the claims above it, and the dimmers that scale them."""

from collections.abc import Collection, Iterable, Mapping
from functools import cache, lru_cache
from typing import NamedTuple

from ledd.basics.times import NEVER
from ledd.lights.animation import Animation, HeldValues
from ledd.lights.catalogue import Catalogue
from ledd.lights.claim_index import Claims
from ledd.lights.claims import Claim, Rank
from ledd.lights.dimming import ClaimDimmer, Dimming, combined
from ledd.lights.feeding import Feeding, averaged
from ledd.lights.held_scenes import SavedScenes
from ledd.lights.layer import Layer, LayerSettings
from ledd.lights.look import Look
from ledd.lights.request import Requests
from ledd.lights.state import LightState, apply
from ledd.lights.steps import brightness_after_step
from ledd.lights.track import UNDIMMED, Fade, Track
from ledd.timeline.timeline import Timeline
from ledd_common import values
from ledd_common.merging import overlay

_BASE_RANK = Rank()  # beneath every claim
_DARK_LAYER = Layer()


@lru_cache(maxsize=16)  # Lights that show the same get the same object, and so share a request.
def _resting_layer(held: HeldValues, dimmer: Track[float], dissolve: Fade) -> Layer:
    return Layer(animation=Animation.resting_on(held, dimmer)._replace(dissolve=dissolve))


class Outgoing(NamedTuple):
    """The layer of a claim that showed on a light until now, and the fade with which it goes."""

    layer: Layer
    fade: Fade


class Changes:
    """What has happened since the model was last asked."""

    def __init__(self, claims: Iterable[Claim] = (), ended: Iterable[Claim] = ()) -> None:
        self.timelines: dict[str, Timeline] = {}  # to send to the timing processes
        self.lights: set[str] = set()  # changed in any way, even beneath a claim
        self.base = False  # A base state or a dimmer has changed, so the state file needs saving.
        self.claims = set(claims)  # those that began, changed or ended
        self.ended = list(ended)
        self.former_ids: set[int] = set()  # former claims that have been forgotten


class Stacks:
    """Every change of a layer goes through here, and `show` then works out what the light shows."""

    def __init__(self) -> None:
        self.catalogue = Catalogue({}, {}, {}, {})
        self.base: dict[str, Layer] = {}
        self.claims = Claims()
        self.saved_scenes: SavedScenes = {}
        self.dimmers: dict[str, Track[float]] = {}  # each light's own
        self.device_levels: dict[str, tuple[float, ...]] = {}  # of lights that have only a few
        self.timelines: dict[str, Timeline] = {}  # those that show
        self.changes = Changes()
        self._count_ends: dict[str, int] = {}  # of base layers
        self.dimming = Dimming()
        self.feedings: dict[Claim, Feeding] = {}
        self._fed_layers: dict[str, Layer] = {}  # of the lights on which frames show
        self.jobless: set[str] = set()  # kernel LEDs that no trigger would run

    def settings(self, light: str, claim: Claim | None = None) -> LayerSettings:
        """Return the settings of a claim's layer, or of the base layer."""
        config = self.catalogue.lights[light]
        channel = claim.terms.channel if claim else ""
        return LayerSettings(
            config,
            self.catalogue.patterns_of(light),
            combined(self.dimmers.get(light, UNDIMMED), self.claim_dimmer(light, claim)),
            values.find("channel", channel, config.channels) if channel else "",
            self.device_levels.get(light, ()),
            light not in self.jobless,
        )

    def claim_dimmer(self, light: str, claim: Claim | None) -> Track[float]:
        """What claims scale a claim's layer by, or the base layer."""
        return self.dimming.of_layer(light, claim.rank if claim else _BASE_RANK)

    def timeline_of(self, light: str, layer: Layer) -> Timeline:
        """What the timing process is sent when this layer shows."""
        if layer.state.left_to_kernel(self.catalogue.lights[light]):
            return Timeline(left_to_kernel=True)
        return layer.timeline

    def shown(self, light: str) -> Layer:
        if fed := self._fed_layers.get(light):
            return averaged(fed)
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
        self._fed_layers.pop(light, None)
        self.dimming.drop_light(light)

    def show(
        self, lights: Iterable[str], now_ns: int, outgoing: Mapping[str, Outgoing] | None = None
    ) -> None:
        """Pick each light's top layer, and note its timeline in `changes` if that is new.

        Only that layer is brought up to date, so hidden claims cost a request nothing.
        """
        for light in lights:
            claim, ended = self.claims.top(light), outgoing.get(light) if outgoing else None
            if claim:
                self.follow_base(claim, light, now_ns, hidden=ended is not None)
            settings = self.settings(light, claim)
            layer = claim.layers[light] if claim else self.base[light]
            layer = layer.up_to_date(settings, now_ns)
            if ended and not ended.fade.instant:
                layer = layer.fading_in_from(ended.layer, settings, ended.fade)
            if claim:
                claim.layers[light] = layer
            elif layer is not self.base[light]:
                self.put_base(light, layer, now_ns)
            self._fed_layers.pop(light, None)
            if claim and (feeding := self.feedings.get(claim)) and light in feeding.layout:
                layer = self._fed_layers[light] = feeding.layer(light, layer, settings, now_ns)
            self.changes.lights.add(light)
            timeline = self.timeline_of(light, layer)
            # Another program may have set a kernel LED, so even the same timeline is sent again.
            if timeline != self.timelines.get(light) or settings.light.kernel_led:
                self.timelines[light] = self.changes.timelines[light] = timeline

    def _inherited_state(self, light: str) -> LightState:
        """What a claim with an empty look shows: the base's colour and brightness, turned on."""
        base = self.base[light].state
        return LightState(
            **overlay({"color": base.color, "brightness": base.brightness}, {"on": True})
        )

    def follow_base(self, claim: Claim, light: str, now_ns: int, hidden: bool) -> None:
        """If the claim has that option, take what its look leaves out from the base."""
        if not claim.terms.follow_base:
            return
        layer, inherited = claim.layers[light], self._inherited_state(light)
        state, look = layer.state, claim.look_of(light)
        if not look.names_colour:
            state = state._replace(color=inherited.color)
        if not look.names_brightness:
            state = state._replace(brightness=inherited.brightness)
        if state != layer.state:
            settings = self.settings(light, claim)
            claim.layers[light] = layer.following(state, self.base[light], settings, now_ns, hidden)

    def first_look(self, claim: Claim, look: Look, light: str, now_ns: int) -> Look:
        """Fill in all that a claim leaves out as it starts to cover a light, or raise."""
        settings = self.settings(light, claim)
        if look.brightness_step:
            shown = self.shown(light)._replace(stepping=False)
            look = look._replace(
                brightness=brightness_after_step(shown, look.brightness_step, settings, now_ns)
            )
        look = look._replace(brightness_step=None)
        state = apply(self._inherited_state(light), look, settings.light, settings.patterns)
        return Look(**state._asdict(), fade_ms=look.fade_ms)

    def add(
        self, claim: Claim, first_looks: Mapping[str, Look], replaced: Claim | None, now_ns: int
    ) -> None:
        """Add a ranked claim that starts with these looks, going on from any that it replaces."""
        outgoing: dict[str, Outgoing] = {}
        if replaced:
            for light in replaced.dimmers.keys() & claim.lights:
                claim.dimmers[light] = replaced.dimmers[light]
            self.dimming.put(replaced.rank, dict.fromkeys(claim.dimmers, ClaimDimmer()), now_ns)
            outgoing, _ = self._remove([replaced], now_ns)
        self.claims.add(claim)
        looks = {light: claim.look_of(light) for light in claim.lights}
        self.dim(claim, looks, now_ns, otherwise=100.0)
        requests = Requests(now_ns)
        for light, look in first_looks.items():
            taken_over = outgoing[light].layer if light in outgoing else None
            self.cover(requests, claim, light, look, taken_over)
        self.revise(claim, requests.results())
        # The old claim fades out where the new one does not take its place.
        outgoing = {n: each for n, each in outgoing.items() if self.claims.top(n) is not claim}
        self.show({*claim.lights, *(replaced.lights if replaced else ())}, now_ns, outgoing)

    def cover(
        self, requests: Requests, claim: Claim, light: str, look: Look, origin: Layer | None = None
    ) -> None:
        """Add the request for a claim's first layer on a light, which `first_look` has given.

        It starts from `origin`, or else from what shows.
        """
        settings, now_ns = self.settings(light, claim), requests.now_ns
        if not self.claims.has_effect(claim, light):  # It is hidden, so it needs no fade.
            origin, look = _DARK_LAYER, look._replace(fade_ms=None)
        elif origin is None:
            held = self.shown(light).animation.held_values(now_ns, settings.dimmer)
            origin = _resting_layer(held, settings.dimmer, Fade.lasting(look.fade_ms, now_ns))
        requests.add(light, origin, look, settings)

    def revise(
        self, claim: Claim, layers: Mapping[str, Layer], lights: tuple[str, ...] | None = None
    ) -> None:
        """Replace a claim's layers, and perhaps its lights. Call `show` afterwards."""
        for light in layers.keys() - claim.layers.keys():
            claim.kinds[light] = self.catalogue.lights[light].kind
        self.claims.revise(claim, layers, lights)
        self.changes.claims.add(claim)

    def dim(
        self, claim: Claim, looks: Mapping[str, Look], now_ns: int, otherwise: float | None = None
    ) -> None:
        """Fade a claim's dimmers to those of the looks, or else to `otherwise` if that is given.

        Call `show` afterwards.
        """
        faded = {}
        fading_to = cache(Track.fading_to)  # so that lights with the same dimmer share one object
        for light, look in looks.items():
            percent = look.dimmer or otherwise
            if percent and (percent < 100 or light in claim.dimmers):
                fade = Fade.lasting(look.fade_ms, now_ns)
                faded[light] = fading_to(claim.dimmers.get(light, UNDIMMED), percent, fade)
        self.put_dimmers(claim, faded, now_ns)

    def put_dimmers(self, claim: Claim, tracks: Mapping[str, Track[float]], now_ns: int) -> None:
        claim.dimmers |= tracks
        dimmers = {n: ClaimDimmer(track, claim.look_of(n).fade_ms) for n, track in tracks.items()}
        self.dimming.put(claim.rank, dimmers, now_ns)

    def end_frames(self, claim: Claim, now_ns: int) -> None:
        """Let a claim show its own layers again."""
        if self.feedings.pop(claim, None):
            self.changes.claims.add(claim)
            self.show(claim.lights, now_ns)

    def release(self, claims: Collection[Claim], now_ns: int) -> None:
        """End claims all at once, so that each light is worked out once however many they are."""
        outgoing, undimmed = self._remove(claims, now_ns)
        self.show({*outgoing, *undimmed}, now_ns, outgoing)

    def _remove(
        self, claims: Collection[Claim], now_ns: int
    ) -> tuple[dict[str, Outgoing], list[str]]:
        """Return the layers of theirs that showed, and the lights that they dimmed."""
        ending = set(claims)
        lights = set[str]().union(*(claim.lights for claim in claims))
        outgoing = {
            light: Outgoing(self.shown(light), top.fade_of(light, now_ns))
            for light in lights
            if (top := self.claims.top(light)) and top in ending
        }
        self.claims.remove(*claims)
        for claim in ending & self.feedings.keys():
            del self.feedings[claim]
        self.changes.lights |= lights
        self.changes.ended += claims
        self.changes.claims |= ending
        return outgoing, self.dimming.lift({claim.rank for claim in claims}, lights, now_ns)

    @property
    def next_due_ns(self) -> int:
        return min([self.claims.next_due_ns, *self._count_ends.values()])

    def expire(self, now_ns: int) -> None:
        """End the counts and the claims whose time is up."""
        if due := self.claims.due(now_ns):
            # Ending comes last, so that what it uncovers is past its own count.
            for claim in due:
                if claim.end_ns > now_ns:
                    self._end_counts(claim, now_ns)
            self.release([claim for claim in due if claim.end_ns <= now_ns], now_ns)
        for light in [light for light, end_ns in self._count_ends.items() if end_ns <= now_ns]:
            self.put_base(light, self.base[light], now_ns)
            self.show([light], now_ns)

    def _end_counts(self, claim: Claim, now_ns: int) -> None:
        """A light whose count goes back leaves the claim, and any other does as its `then` says."""
        before = claim.layers
        leaving = {light for light in claim.lights if claim.leaves_ns(light) <= now_ns}
        outgoing = {
            light: Outgoing(before[light], claim.fade_of(light, now_ns))
            for light in leaving
            if self.claims.top(light) is claim
        }
        layers = {
            light: layer.up_to_date(self.settings(light, claim), now_ns)
            for light, layer in before.items()
            if light not in leaving
        }
        self.revise(claim, layers, tuple(light for light in claim.lights if light not in leaving))
        claim.finished |= leaving
        claim.merge_ends_of_counts(before)
        claim.dimmers = {
            light: each for light, each in claim.dimmers.items() if light not in leaving
        }
        self.dimming.lift({claim.rank}, leaving, now_ns)
        self.show([*claim.lights, *leaving], now_ns, outgoing)
