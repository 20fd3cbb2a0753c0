"""Fits claims to a new config. A reload and a restart both do it here, so that they agree."""

from collections.abc import Hashable
from contextlib import suppress

from ledd.lights.catalogue import Catalogue
from ledd.lights.claims import Claim, with_claim_ending
from ledd.lights.layer import Layer
from ledd.lights.look import Look
from ledd.lights.request import Request
from ledd.lights.stacks import Stacks
from ledd.lights.state import LightState, apply, with_current_allowed
from ledd.lights.track import UNDIMMED, Fade
from ledd_common.errors import LeddError, NotFound
from ledd_common.looks import NO_PATTERN
from ledd_common.text import quote

_NO_LIGHTS = "none of its lights is in the config"


def lost_pattern(light: str, state: LightState, catalogue: Catalogue) -> str:
    """Return why a light cannot play its pattern any more, or "" if it can."""
    gone = state.pattern != NO_PATTERN and state.pattern not in catalogue.patterns_of(light)
    return f"its pattern {quote(state.pattern)} is not in the config" if gone else ""


def reconfigure_claims(stacks: Stacks, before: Catalogue, now_ns: int) -> list[str]:
    """Return a sentence for each claim that had to end. Call `Stacks.show` afterwards."""
    fitter = _Fitter(stacks, before, now_ns)
    causes = {claim: cause for claim in stacks.claims if (cause := fitter.fit(claim))}
    stacks.release(causes, now_ns)
    return [f"the claim of {quote(c.holder)} has ended: {cause}" for c, cause in causes.items()]


class _Fitter:
    """Touches only what the new config changes, since there may be thousands of claims."""

    def __init__(self, stacks: Stacks, before: Catalogue, now_ns: int) -> None:
        self._stacks, self._now_ns = stacks, now_ns
        after = stacks.catalogue
        self._changed_lights = {
            name for name, light in after.lights.items() if light != before.lights.get(name)
        }
        self._changed_patterns = {
            name for name, pattern in before.patterns.items() if pattern != after.patterns.get(name)
        }
        self._lights: dict[Hashable, tuple[str, ...]] = {}  # by all that decides them

    def fit(self, claim: Claim) -> str:
        """Return why the claim cannot go on, or "" if it can."""
        stacks, catalogue, lights = self._stacks, self._stacks.catalogue, self._lights_of(claim)
        stale = self._stale_lights(claim)
        if lights == claim.lights and not stale:
            return "" if lights else _NO_LIGHTS
        cause, kept = _NO_LIGHTS, set(lights)
        for light in stale & kept:
            if lost := lost_pattern(light, claim.layers[light].state, catalogue):
                lights, kept, cause = (), set(), lost
                break
        claim.looks = _own_looks(claim, lights, catalogue)
        _put_dimmers(claim, lights, stacks, self._now_ns)

        layers = {light: layer for light, layer in claim.layers.items() if light in kept}
        fitted: dict[Hashable, Layer] = {}  # Lights that shared a layer go on sharing one.
        for light in (stale & kept) | kept.difference(claim.lights):
            look, config = claim.look_of(light), catalogue.lights[light]
            try:
                if light in claim.layers:
                    solo = claim.terms.channel and light
                    if (key := (id(claim.layers[light]), look, config.traits, solo)) not in fitted:
                        fitted[key] = _kept_layer(claim, light, stacks, self._now_ns)
                    layers[light] = fitted[key]
                elif not look.only_dims:
                    layers[light] = _new_layer(claim, light, stacks, self._now_ns)
            except LeddError as error:  # The light may lack the claim's channel, for example.
                cause = str(error)
                kept.remove(light)
                layers.pop(light, None)
        lights = tuple(filter(kept.__contains__, lights))
        stacks.revise(claim, layers, lights)
        claim.dimmers = {light: each for light, each in claim.dimmers.items() if light in kept}
        return "" if lights else cause

    def _stale_lights(self, claim: Claim) -> set[str]:
        """Those whose layers were made for another light, or for other steps of their pattern."""
        stale = claim.layers.keys() & self._changed_lights
        if changed := self._changed_patterns:
            stale |= {name for name, each in claim.layers.items() if each.state.pattern in changed}
        return stale

    def _lights_of(self, claim: Claim) -> tuple[str, ...]:
        key = (
            claim.target,
            tuple(claim.terms.looks),
            claim.terms.lights,
            claim.finished,
            claim.lights,
        )
        if (lights := self._lights.get(key)) is None:
            lights = self._lights[key] = _lights_of(claim, self._stacks.catalogue)
        return lights


def _put_dimmers(claim: Claim, lights: tuple[str, ...], stacks: Stacks, now_ns: int) -> None:
    """It stops dimming the lights that it has lost, and dims new ones as if it had had them."""
    lost = claim.dimmers.keys() - lights
    stacks.put_dimmers(claim, dict.fromkeys(lost, UNDIMMED), now_ns)
    joining = set(lights).difference(claim.lights)
    stacks.dim(claim, {light: claim.look_of(light) for light in joining}, claim.began_ns)


def _lights_of(claim: Claim, catalogue: Catalogue) -> tuple[str, ...]:
    """A claim whose group has left the config stays on the lights that it has."""
    found: dict[str, None] = {}
    for target in [claim.target] if claim.target else claim.terms.looks:
        try:
            found |= dict.fromkeys(catalogue.resolve(target))
        except NotFound:
            found |= dict.fromkeys(light for light in claim.lights if light in catalogue.lights)
    chosen = set(claim.terms.lights or found) - claim.finished
    return tuple(light for light in found if light in chosen)


def _own_looks(claim: Claim, lights: tuple[str, ...], catalogue: Catalogue) -> dict[str, Look]:
    """A light keeps the look that it has, and one that joins the claim gets that of its groups."""
    looks = {light: claim.looks[light] for light in lights if light in claim.looks}
    if joining := set(lights).difference(claim.lights):
        usable = {}
        for target, look in claim.terms.looks.items():
            with suppress(LeddError):  # The target or its pattern has left the config.
                catalogue.able_to_show(look, catalogue.resolve(target))
                usable[target] = look
        for look, members in catalogue.lights_by_look(usable, claim.look):
            looks |= dict.fromkeys(joining.intersection(members), with_claim_ending(look))
    return looks


def _kept_layer(claim: Claim, light: str, stacks: Stacks, now_ns: int) -> Layer:
    """The layer goes on as it was, but its color and current_ma may mean something else now."""
    settings = stacks.settings(light, claim)
    layer = claim.layers[light].reconfigured(settings, now_ns)
    state, config, look = layer.state, settings.light, claim.look_of(light)
    if look.color and claim.kinds[light] != config.kind:
        coloured = apply(state, Look(color=look.color), config, settings.patterns)
        state = state._replace(color=coloured.color)
    if look.current_ma:
        with suppress(LeddError):  # If the light cannot carry it, the brightness stays.
            current = Look(current_ma=look.current_ma)
            brightness = apply(state, current, config, settings.patterns).brightness
            state = state._replace(brightness=brightness)
    at_once = Fade(now_ns, now_ns)
    return layer.with_state(state, settings, at_once, at_once)


def _new_layer(claim: Claim, light: str, stacks: Stacks, now_ns: int) -> Layer:
    """The layer is as far on as it would be if the claim had been made for this light."""
    settings, look = stacks.settings(light, claim), claim.look_of(light)
    look = stacks.first_look(claim, with_current_allowed(look, settings.light), light, now_ns)
    return Request(Layer(), look, settings, claim.began_ns).result()
