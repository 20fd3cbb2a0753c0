"""Fits the lights to a new catalogue: at a start, at a reload, and when a scene is saved."""

from collections.abc import Hashable, Iterable, Set
from contextlib import suppress
from functools import cache

from ledd.lights.catalogue import Catalogue
from ledd.lights.claim_requests import over_scene, own_looks
from ledd.lights.claims import Claim
from ledd.lights.feeding import layout
from ledd.lights.layer import Layer, LayerSettings
from ledd.lights.look import Look
from ledd.lights.request import Request
from ledd.lights.stack import Stack
from ledd.lights.stacks import Stacks
from ledd.lights.state import LightState, SavedState, apply, brightness_for
from ledd.lights.track import UNDIMMED
from ledd_common.errors import LeddError, NotFound
from ledd_common.looks import KERNEL_PATTERN
from ledd_common.refusals import would_exceed
from ledd_common.text import quote

_NO_LIGHTS = "none of its lights is in the config"


class Refit:
    """One change of catalogue. It touches only what differs, as claims may be thousands."""

    def __init__(self, model: Stacks, new: Catalogue, now_ns: int) -> None:
        old, model.catalogue = model.catalogue, new
        self._model, self._catalogue, self._now_ns = model, new, now_ns
        self._changed_lights = {n for n, each in new.lights.items() if each != old.lights.get(n)}
        self._changed_patterns = {
            n for n in {*old.patterns, *new.patterns} if old.patterns.get(n) != new.patterns.get(n)
        }
        self._new_lights = new.lights.keys() - old.lights.keys()
        self._targets_may_differ = bool(
            self._changed_lights or self._changed_patterns or old.groups != new.groups
        )
        self._scene_looks = cache(lambda name: new.looks_of(new.all_scenes[name]))
        # The lights that must be worked out again.
        self._touched = set(new.lights) if self._changed_patterns else set(self._changed_lights)

    def apply(self, saved: SavedState) -> list[str]:
        """A new light starts as it is `saved`. Return a sentence for all that could not go on."""
        model, lights, now_ns, notes = self._model, self._catalogue.lights, self._now_ns, []
        for light in model.stacks.keys() - lights.keys():
            model.remove_light(light)
        for light in filter(self._touched.__contains__, lights):
            if cause := self._fit_base(light, saved):
                notes.append(f"{quote(light)} is turned off: {cause}")
        causes = {claim: cause for claim in model.claims if (cause := self._fit_claim(claim))}
        notes += [f"the claim of {quote(c.holder)} has ended: {why}" for c, why in causes.items()]
        for light in (touched := self._touched & lights.keys()):
            model.stacks[light].top = None  # A claim that has lost it does not fade out.
        model.end(causes, now_ns)
        model.show(touched, now_ns)
        for claim, feeding in list(model.feedings.items()):
            if list(feeding.layout.items()) != list(layout(claim, self._catalogue).items()):
                model.end_frames(claim, now_ns)  # Its holder finds them closed, and asks again.
        return notes

    def _fit_base(self, light: str, saved: SavedState) -> str:
        """Return why the light is turned off, or "" if it is not."""
        config, patterns = self._catalogue.lights[light], self._catalogue.patterns_of(light)
        if stack := self._model.stacks.get(light):
            state, stack.own = stack.base.state, stack.own._replace(light=config, patterns=patterns)
            stack.recent.clear()  # They may not suit the new config.
        else:
            first = {"on": True, "pattern": KERNEL_PATTERN} if config.starts_with_kernel else {}
            state = saved.lights.get(light, LightState(**first))
            dimmer = UNDIMMED.fixed_at(saved.dimmers.get(light, 100.0))
            own = LayerSettings(config, patterns, dimmer)
            base = Layer.without_fade(state.off_if_pattern_lost(patterns), own, self._now_ns)
            stack = self._model.stacks[light] = Stack(own, base)
        stack.put_base(stack.base.reconfigured(stack.settings(), self._now_ns), self._now_ns)
        return state.lost_pattern(patterns) if state.on else ""

    def _fit_claim(self, claim: Claim) -> str:
        """Return why the claim cannot go on, or "" if it can."""
        model, catalogue, restyled = self._model, self._catalogue, self._follow_scene(claim)
        if not (self._targets_may_differ or restyled):
            return ""
        before, lights = claim.lights, _lights_of(claim, catalogue)
        # A light whose look in the scene is new leaves with the one and joins with the other.
        self._leave(claim, leaving := set(before).difference(lights) | restyled)
        joining, claim.lights = set(lights).difference(claim.lights), lights
        if joining:
            own = own_looks(catalogue, joining, _looks_for(joining, claim, catalogue), claim.look)
            claim.looks |= over_scene(claim, joining, own, catalogue)
        # Only after a restart can it have dimmers that its lights lack.
        stored = {light: claim.dimmers[light] for light in claim.dimmers.keys() & self._new_lights}
        model.put_dimmers(claim, stored, self._now_ns)
        # Its layers may have been made for another light, or for other steps of their pattern.
        stale = claim.layers.keys() & self._changed_lights
        if changed := self._changed_patterns:
            stale |= {n for n, layer in claim.layers.items() if layer.state.pattern in changed}

        # It dims new lights as if it had always had them.
        model.dim(claim, {light: claim.look_of(light) for light in joining}, claim.began_ns)
        unfit = self._fit_layers(claim, stale, joining)
        self._leave(claim, unfit.keys())
        if leaving or joining or stored or stale or lights != before:
            self._touched |= leaving | joining
            model.revised(claim)
        return "" if claim.lights else next(iter(unfit.values()), _NO_LIGHTS)

    def _fit_layers(self, claim: Claim, stale: Set[str], joining: Set[str]) -> dict[str, str]:
        """Return the lights that cannot show the claim, each with the cause."""
        unfit = {}
        fitted: dict[Hashable, Layer] = {}  # Lights that shared a layer go on sharing one.
        old = {light: claim.layers[light] for light in stale}  # kept alive, for the sake of ids
        for light in stale | joining:
            stack, look = self._model.stacks[light], claim.look_of(light)
            try:
                if light in stale:
                    alone = light if claim.terms.channel else ""  # Channels' names are no trait.
                    key = id(old[light]), look, stack.own.light.traits, alone
                    if key not in fitted:
                        fitted[key] = _kept_layer(claim, stack, self._now_ns)
                    claim.layers[light] = fitted[key]
                elif not look.only_dims:
                    layer = _new_layer(claim, stack, self._now_ns)
                    self._model.claims.put_layers(claim, {light: layer})
            except LeddError as error:  # The light may lack the claim's channel, for example.
                unfit[light] = str(error)
        return unfit

    def _leave(self, claim: Claim, lights: Set[str]) -> None:
        if lights:
            self._model.undim(claim, lights, self._now_ns)
            self._model.claims.drop(claim, lights)
            claim.looks = {n: look for n, look in claim.looks.items() if n not in lights}

    def _follow_scene(self, claim: Claim) -> set[str]:
        """Return the lights whose look in its scene is new. A scene that has gone changes none."""
        if claim.terms.scene not in self._catalogue.all_scenes:
            return set()
        before, looks = claim.scene_looks, self._scene_looks(claim.terms.scene)
        restyled = {light for light in {*before, *looks} if before.get(light) != looks.get(light)}
        claim.scene_looks, claim.finished = looks, claim.finished - restyled
        return restyled


def _lights_of(claim: Claim, catalogue: Catalogue) -> tuple[str, ...]:
    """A claim whose group has left the config stays on the lights that it has."""

    def resolve(target: str) -> Iterable[str]:
        try:
            return catalogue.resolve(target)
        except NotFound:
            return filter(catalogue.lights.__contains__, claim.lights)

    named = dict.fromkeys(filter(catalogue.lights.__contains__, claim.scene_looks))
    for target in claim.look_targets:
        named |= dict.fromkeys(resolve(target))
    found = tuple(resolve(claim.target) if claim.target else named)
    if not (claim.terms.lights or claim.finished or claim.terms.scene):
        return found
    chosen = set(claim.terms.lights or found) - claim.finished
    if claim.terms.scene:
        chosen &= named.keys()
    return tuple(filter(chosen.__contains__, found))


def _looks_for(joining: Set[str], claim: Claim, catalogue: Catalogue) -> dict[str, Look]:
    """Those of a claim's looks for lights and groups that reach any light which joins it."""
    usable = {}
    for target, look in claim.terms.looks.items():
        with suppress(LeddError):  # The target or its pattern has left the config.
            if not joining.isdisjoint(catalogue.able_to_show(look, catalogue.resolve(target))):
                usable[target] = look
    return usable


def _kept_layer(claim: Claim, stack: Stack, now_ns: int) -> Layer:
    """The layer goes on as it was, but its color and current_ma may mean something else now."""
    config, patterns = stack.own.light, stack.own.patterns
    old, look = claim.layers[config.name], claim.look_of(config.name)
    if cause := old.state.lost_pattern(patterns):
        raise NotFound(cause)
    layer = old.reconfigured(settings := stack.settings(claim), now_ns)
    state = layer.state
    if look.names_colour and old.kind != config.kind:
        coloured = apply(state, Look(color=look.color, colors=look.colors), config, patterns)
        state = state._replace(color=coloured.color)
    if look.current_ma:
        with suppress(LeddError):  # If the light cannot carry it, the brightness stays.
            state = state._replace(brightness=brightness_for(look.current_ma, config))
    return layer.with_state(state, settings, now_ns)


def _new_layer(claim: Claim, stack: Stack, now_ns: int) -> Layer:
    """The layer is as far on as it would be if the claim had been made for this light."""
    config = stack.own.light
    look = claim.look_of(config.name)
    if look.current_ma and would_exceed(look.current_ma, config):
        # A new claim would be refused, but a reload must not take an alarm away.
        brightness = config.palette.brightness(look.current_ma / config.full_ma)
        look = look._replace(brightness=brightness, current_ma=None)
    look = stack.first_look(claim, look, now_ns)
    return Request(Layer(), look, stack.settings(claim), claim.began_ns).result()
