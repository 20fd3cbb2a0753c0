"""One light: its base layer, the claim that shows on top of it, and the dimmers that scale them."""

from collections import deque
from typing import NamedTuple

from ledd.lights.claims import Claim, Rank
from ledd.lights.dimming import ClaimDimmers, combined
from ledd.lights.feeding import Feeding, averaged
from ledd.lights.layer import Layer, LayerSettings
from ledd.lights.look import Look
from ledd.lights.state import LightState, apply
from ledd.lights.steps import brightness_after_step
from ledd.lights.track import UNDIMMED, Track
from ledd.timeline.timeline import Timeline
from ledd_common import values
from ledd_common.merging import overlay

_BASE_RANK = Rank()  # beneath every claim
_NO_DIMMERS = ClaimDimmers({}, 0)
_REMEMBERED_REQUESTS = 16  # The driver looks at the LED after each one, so few are ever needed.


class PastRequest(NamedTuple):
    time_ns: int
    look: Look
    layer_before: Layer


class Stack:
    def __init__(self, own: LayerSettings, base: Layer) -> None:
        self.own = own  # the base layer's settings as they would be with no claim
        self.base = base
        self.dimmers = _NO_DIMMERS
        self.recent = deque[PastRequest](maxlen=_REMEMBERED_REQUESTS)  # if the light follows
        # What `show` has last found.
        self.top: Claim | None = None
        self.timeline = Timeline()
        self._shown = base

    def settings(self, claim: Claim | None = None) -> LayerSettings:
        """Return the settings of a claim's layer, or of the base layer."""
        settings = self.own
        if (of_claims := self.claim_dimmer(claim)) != UNDIMMED:
            settings = settings._replace(dimmer=combined(settings.dimmer, of_claims))
        if claim and claim.terms.channel:
            solo = values.find("channel", claim.terms.channel, settings.light.channels)
            settings = settings._replace(solo=solo)
        return settings

    def claim_dimmer(self, claim: Claim | None) -> Track[float]:
        """What claims scale a claim's layer by, or the base layer."""
        return self.dimmers.product_from(claim.rank if claim else _BASE_RANK)

    @property
    def shown(self) -> Layer:
        return averaged(self._shown) if self._shown.timeline.feed else self._shown

    @property
    def base_is_lit(self) -> bool:
        """An LED that is left to the kernel, where nothing runs it, counts as dark."""
        idle = not (self.own.has_job or self.own.light.follow)
        return self.base.lit and not (idle and self.base.state.left_to_kernel(self.own.light))

    def put_base(self, layer: Layer, now_ns: int) -> None:
        self.base = layer.up_to_date(self.settings(), now_ns)

    def show(self, top: Claim | None, feeding: Feeding | None, now_ns: int) -> None:
        """Bring the layer that shows up to date, and no other, so hidden claims cost nothing."""
        light, settings = self.own.light.name, self.settings(top)
        # A lower layer can come to show only because the claim above it has left.
        left = self.top if self.top and (top is None or top.rank < self.top.rank) else None
        if top:
            self.follow_base(top, now_ns, hidden=left is not None)
        layer = (top.layers[light] if top else self.base).dimmed(settings, now_ns)
        if left and not (fade := left.fade_of(light, now_ns)).instant:
            layer = layer.fading_in_from(self.shown, settings, fade)
        if top:
            top.layers[light] = layer
        else:
            self.base = layer
        if feeding and light in feeding.layout:
            layer = feeding.layer(layer, settings, now_ns)
        self.top, self._shown, self.timeline = top, layer, layer.timeline_for(settings.light)

    def _inherited_state(self) -> LightState:
        """What a claim with an empty look shows: the base's colour and brightness, turned on."""
        copied = {"color": self.base.state.color, "brightness": self.base.state.brightness}
        return LightState(**overlay(copied, {"on": True}))

    def follow_base(self, claim: Claim, now_ns: int, hidden: bool) -> None:
        """If the claim has that option, take what its look leaves out from the base."""
        if not claim.terms.follow_base:
            return
        light, inherited = self.own.light.name, self._inherited_state()
        layer, look = claim.layers[light], claim.look_of(light)
        state = layer.state
        if not look.names_colour:
            state = state._replace(color=inherited.color)
        if not look.names_brightness:
            state = state._replace(brightness=inherited.brightness)
        if state != layer.state:
            base, joins = self.base.animation, hidden and self.base.lit
            claim.layers[light] = layer.with_state(state, self.settings(claim), now_ns, base, joins)

    def first_look(self, claim: Claim, look: Look, now_ns: int) -> Look:
        """Fill in all that a claim leaves out as it starts to cover the light, or raise."""
        settings = self.settings(claim)
        if step := look.brightness_step:
            shown = self.shown._replace(stepping=False)
            look = look._replace(brightness=brightness_after_step(shown, step, settings, now_ns))
        state = apply(self._inherited_state(), look, settings.light, settings.patterns)
        return state._replace(fade_ms=look.fade_ms)
