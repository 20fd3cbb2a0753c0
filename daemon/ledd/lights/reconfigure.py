"""Fits claims to a new config. A reload and a restart both do it here, so that they agree."""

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


def lost_pattern(light: str, state: LightState, catalogue: Catalogue) -> str:
    """Return why a light cannot play its pattern any more, or "" if it can."""
    gone = state.pattern != NO_PATTERN and state.pattern not in catalogue.patterns_of(light)
    return f"its pattern {quote(state.pattern)} is not in the config" if gone else ""


def reconfigure_claims(claims: list[Claim], stacks: Stacks, now_ns: int) -> list[str]:
    """Return a sentence for each claim that had to end. Call `Stacks.show` afterwards."""
    notes = []
    for claim in claims:
        if cause := _reconfigure(claim, stacks, now_ns):
            stacks.release([claim], now_ns)
            notes.append(f"the claim of {quote(claim.holder)} has ended: {cause}")
    return notes


def _reconfigure(claim: Claim, stacks: Stacks, now_ns: int) -> str:
    """Return why the claim cannot go on, or "" if it can."""
    lights, layers = _lights_of(claim, stacks.catalogue), {}
    cause = "none of its lights is in the config"
    for light in claim.layers.keys() & lights:
        if lost := lost_pattern(light, claim.layers[light].state, stacks.catalogue):
            lights, cause = (), lost
    claim.looks = _own_looks(claim, lights, stacks.catalogue)
    _put_dimmers(claim, lights, stacks, now_ns)
    unfit = set()
    for light in lights:
        try:
            if light in claim.layers:
                layers[light] = _kept_layer(claim, light, stacks, now_ns)
            elif not claim.look_of(light).only_dims:
                layers[light] = _new_layer(claim, light, stacks, now_ns)
        except LeddError as error:  # The light may lack the claim's channel, for example.
            cause = str(error)
            unfit.add(light)
    lights = tuple(light for light in lights if light not in unfit)
    stacks.claims.revise(claim, layers, lights)
    claim.kinds = {light: stacks.catalogue.lights[light].kind for light in layers}
    claim.dimmers = {light: claim.dimmers[light] for light in lights if light in claim.dimmers}
    return "" if lights else cause


def _put_dimmers(claim: Claim, lights: tuple[str, ...], stacks: Stacks, now_ns: int) -> None:
    """It stops dimming the lights that it has lost, and dims new ones as if it had had them."""
    lost = claim.dimmers.keys() - lights
    stacks.put_dimmers(claim, claim.dimmers | dict.fromkeys(lost, UNDIMMED), now_ns)
    joining = {light: claim.look_of(light) for light in lights if light not in claim.dimmers}
    stacks.dim(claim, joining, claim.began_ns)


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
    state = stacks.first_state(claim, with_current_allowed(look, settings.light), light, now_ns)
    look = state.as_look()._replace(fade_ms=look.fade_ms)
    return Request(Layer(), look, settings, claim.began_ns).result()
