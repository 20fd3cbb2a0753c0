"""Works every layer out again for a new config."""

from contextlib import suppress

from ledd.errors import LeddError, NotFound
from ledd.lights.catalogue import Catalogue
from ledd.lights.claim import Claim
from ledd.lights.layer import Layer
from ledd.lights.look import NO_PATTERN
from ledd.lights.stacks import Stacks
from ledd.lights.state import LightState
from ledd_common.text import quote


def lost_pattern(light: str, state: LightState, catalogue: Catalogue) -> str:
    gone = state.pattern != NO_PATTERN and state.pattern not in catalogue.patterns_of(light)
    return f"its pattern {quote(state.pattern)} is not in the config" if gone else ""


def refit_claims(stacks: Stacks, old: Catalogue, now_ns: int) -> list[str]:
    """Gives a sentence for each claim that had to end."""
    notes = []
    for claim in stacks.claims:
        lost = [
            lost_pattern(light, layer.state, stacks.catalogue)
            for light, layer in claim.layers.items()
            if light in stacks.base
        ]
        layers = {} if any(lost) else layers_anew(claim, stacks, old, now_ns)
        stacks.claims.revise(claim, layers)
        if not layers:
            stacks.release(claim, now_ns)
            cause = max(lost, default="") or "none of its lights is in the config"
            notes.append(f"the claim of {quote(claim.holder)} has ended: {cause}")
    return notes


def layers_anew(claim: Claim, stacks: Stacks, old: Catalogue, now_ns: int) -> dict[str, Layer]:
    """On a light that is new or has changed, as if the claim had been made for it."""
    try:
        lights = stacks.catalogue.resolve(claim.target)
    except NotFound:
        lights = tuple(light for light in claim.layers if light in stacks.base)
    layers = {}
    for light in lights:
        base, fixture = stacks.base[light], stacks.fixture(light)
        # A light may lack the claim's channel, or the current that it asks for.
        with suppress(LeddError):
            if layer := claim.layers.get(light):
                layers[light] = layer.refitted(claim.fixture(fixture), now_ns)
            if not layer or fixture.light != old.lights.get(light):
                layers[light] = claim.request(base, base, Layer(), fixture).result()
    return layers
