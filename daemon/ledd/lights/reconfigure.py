"""Fits claims to a new config. A reload and a restart both do it here, so that they agree."""

from collections.abc import Hashable, Iterable, Set
from contextlib import suppress
from typing import NamedTuple

from ledd.lights.catalogue import Catalogue
from ledd.lights.claims import Claim, with_claim_ending
from ledd.lights.held_scenes import over_scene, scene_looks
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


class _Move(NamedTuple):
    """The lights that a claim has in the new config, and how they differ from those it had."""

    lights: tuple[str, ...]
    joining: frozenset[str]
    leaving: frozenset[str]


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
        self._moves: dict[Hashable, _Move] = {}  # Many claims have the same targets and lights.

    def fit(self, claim: Claim) -> str:
        """Return why the claim cannot go on, or "" if it can."""
        stacks, catalogue = self._stacks, self._stacks.catalogue
        restyled = self._follow_scene(claim)
        lights, joining, leaving = self._move_of(claim)
        joining |= restyled.intersection(lights)  # They leave with one look and join with another.
        stale = self._stale_lights(claim) - leaving - joining
        if lights == claim.lights and not (stale or joining):
            return "" if lights else _NO_LIGHTS
        cause, unfit = _NO_LIGHTS, set()
        _give_looks(claim, joining, catalogue)
        layers = {light: layer for light, layer in claim.layers.items() if light not in joining}
        fitted: dict[Hashable, Layer] = {}  # Lights that shared a layer go on sharing one.
        for light in stale | joining:
            look, config = claim.look_of(light), catalogue.lights[light]
            try:
                if light in stale:
                    alone = light if claim.terms.channel else ""  # Channels' names are no trait.
                    key = id(claim.layers[light]), look, config.traits, alone
                    if key not in fitted:
                        fitted[key] = _kept_layer(claim, light, stacks, self._now_ns)
                    layers[light], claim.kinds[light] = fitted[key], config.kind
                elif not look.only_dims:
                    layers[light] = _new_layer(claim, light, stacks, self._now_ns)
                    claim.kinds[light] = config.kind
            except LeddError as error:  # The light may lack the claim's channel, for example.
                cause = str(error)
                unfit.add(light)
        if unfit:
            lights, leaving = tuple(each for each in lights if each not in unfit), leaving | unfit

        # It stops dimming the lights that it has lost, and dims new ones as if it had had them.
        undimmed = dict.fromkeys(claim.dimmers.keys() & (leaving | joining), UNDIMMED)
        stacks.put_dimmers(claim, undimmed, self._now_ns)
        stacks.dim(claim, {name: claim.look_of(name) for name in joining - leaving}, claim.began_ns)
        for light in leaving:
            for by_light in (layers, claim.looks, claim.dimmers):
                by_light.pop(light, None)
        stacks.revise(claim, layers, lights)
        return "" if lights else cause

    def _follow_scene(self, claim: Claim) -> set[str]:
        """Return the lights whose look in its scene is new. A scene that has gone changes none."""
        stacks, before = self._stacks, claim.scene_looks
        looks = scene_looks(claim.terms.scene, stacks.catalogue, stacks.saved_scenes)
        if looks is None:
            return set()
        restyled = {light for light in {*before, *looks} if before.get(light) != looks.get(light)}
        if restyled:
            claim.scene_looks, claim.finished = looks, claim.finished - restyled
        return restyled

    def _stale_lights(self, claim: Claim) -> set[str]:
        """Those whose layers were made for another light, or for other steps of their pattern."""
        stale = claim.layers.keys() & self._changed_lights
        if changed := self._changed_patterns:
            stale |= {name for name, each in claim.layers.items() if each.state.pattern in changed}
        return stale

    def _move_of(self, claim: Claim) -> _Move:
        terms, old = claim.terms, claim.lights
        named = terms.scene, *claim.scene_looks, *terms.looks
        key = claim.target, named, terms.lights, claim.finished, old
        if (move := self._moves.get(key)) is None:
            new = _lights_of(claim, self._stacks.catalogue)
            move = _Move(new, frozenset(new).difference(old), frozenset(old).difference(new))
            self._moves[key] = move
        return move


def _lights_of(claim: Claim, catalogue: Catalogue) -> tuple[str, ...]:
    """A claim whose group has left the config stays on the lights that it has."""

    def resolve(targets: Iterable[str]) -> dict[str, None]:
        found: dict[str, None] = {}
        for target in targets:
            try:
                found |= dict.fromkeys(catalogue.resolve(target))
            except NotFound:
                found |= dict.fromkeys(light for light in claim.lights if light in catalogue.lights)
        return found

    named = dict.fromkeys(light for light in claim.scene_looks if light in catalogue.lights)
    named |= resolve(claim.terms.looks)
    found = resolve([claim.target]) if claim.target else named
    chosen = set(claim.terms.lights or found) - claim.finished
    if claim.terms.scene:
        chosen &= named.keys()
    return tuple(light for light in found if light in chosen)


def _give_looks(claim: Claim, joining: Set[str], catalogue: Catalogue) -> None:
    own = _looks_of_groups(claim, joining, catalogue) if joining and claim.terms.looks else {}
    for light in joining & claim.scene_looks.keys():
        own[light] = over_scene(claim, light, own.get(light), catalogue)
    claim.looks |= own


def _looks_of_groups(claim: Claim, joining: Set[str], catalogue: Catalogue) -> dict[str, Look]:
    """A light that joins a claim gets the look that the claim has for its groups."""
    usable, looks = {}, dict[str, Look]()
    for target, look in claim.terms.looks.items():
        with suppress(LeddError):  # The target or its pattern has left the config.
            catalogue.able_to_show(look, catalogue.resolve(target))
            usable[target] = look
    for look, members in catalogue.lights_by_look(usable, claim.look):
        looks |= dict.fromkeys(filter(joining.__contains__, members), with_claim_ending(look))
    return looks


def _kept_layer(claim: Claim, light: str, stacks: Stacks, now_ns: int) -> Layer:
    """The layer goes on as it was, but its color and current_ma may mean something else now."""
    if cause := lost_pattern(light, claim.layers[light].state, stacks.catalogue):
        raise NotFound(cause)
    settings = stacks.settings(light, claim)
    layer = claim.layers[light].reconfigured(settings, now_ns)
    state, config, look = layer.state, settings.light, claim.look_of(light)
    if look.names_colour and claim.kinds[light] != config.kind:
        colours = Look(color=look.color, colors=look.colors)
        coloured = apply(state, colours, config, settings.patterns)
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
