"""Law 9: how the lights go on from the service's last run, and how a claim is taken again."""

from collections.abc import Mapping
from typing import NamedTuple

from ledd.lights.catalogue import Catalogue
from ledd.lights.claim_index import Claims
from ledd.lights.claims import Claim, Rank
from ledd.lights.dimming import ClaimDimmer, ClaimDimmers
from ledd.lights.layer import Layer, LayerSettings
from ledd.lights.stack import Stack
from ledd.lights.stacks import Stacks
from ledd.lights.state import SavedState
from ledd.lights.track import Track


class Base(NamedTuple):
    """All that a light has apart from its claims."""

    layer: Layer
    dimmer: Track[float]
    lifting: Mapping[Rank, Track[float]]  # the dimmers of claims, while they fade away


class LastRun(NamedTuple):
    """The model as it was at `time_ns`, when it last changed. Its layers have no timelines."""

    time_ns: int
    claims: Claims
    bases: Mapping[str, Base]
    saved: SavedState  # for the lights that have no base here, or that the config lacks
    unsaved: bool  # It ended before it had saved its base state.


def restore(model: Stacks, run: LastRun, catalogue: Catalogue) -> None:
    """Put back what the last run had. It is then fitted to the config, as at a reload."""
    for light in run.bases.keys() & catalogue.lights.keys():
        layer, dimmer, lifting = run.bases[light]
        settings = LayerSettings(catalogue.lights[light], catalogue.patterns_of(light), dimmer)
        model.stacks[light] = stack = Stack(settings, layer)
        if dimmers := {rank: ClaimDimmer(track) for rank, track in lifting.items()}:
            stack.dimmers = ClaimDimmers(dimmers, run.time_ns)
    model.claims = run.claims


def resume(model: Stacks, claim: Claim, dormant: Claim, now_ns: int) -> None:
    """Where a new claim asks for what the dormant one did, go on with its fades and counts."""
    if not dormant.finished.issuperset(claim.lights):
        claim.finished = dormant.finished.intersection(claim.lights)
        model.undim(claim, claim.finished, now_ns)
        model.claims.drop(claim, claim.finished)
    for light in claim.layers.keys() & dormant.layers.keys():
        new, old = claim.layers[light], dormant.layers[light]
        settings = model.stacks[light].settings(claim)
        states = new.state, new.after_all_counts(settings, now_ns).state
        is_same = old.state in states or claim.look_of(light) == dormant.look_of(light)
        if is_same and new.kind == old.kind:
            claim.layers[light] = old.reconfigured(settings, now_ns)
    dimmers = {
        light: track
        for light, track in dormant.dimmers.items()
        if light in claim.dimmers and claim.dimmers[light].target == track.target
    }
    model.put_dimmers(claim, dimmers, now_ns)
    claim.began_ns = dormant.began_ns
    model.revised(claim)
