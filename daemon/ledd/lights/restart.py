"""Law 9: how the lights go on from the service's last run, and how a claim is taken again."""

from collections.abc import Mapping
from typing import NamedTuple

from ledd.basics import limits
from ledd.basics.times import SECOND
from ledd.lights.catalogue import Catalogue
from ledd.lights.claims import Claim, Rank
from ledd.lights.layer import Layer, LayerSettings
from ledd.lights.stacks import Stacks
from ledd.lights.track import UNDIMMED, Track

# A holder takes its claim again at once. A claim that comes much later by that name is a new one.
_DORMANT_FOR_NS = 30 * SECOND


class Base(NamedTuple):
    """All that a light has apart from its claims."""

    layer: Layer
    dimmer: Track[float]
    lifting: Mapping[Rank, Track[float]]  # the dimmers of claims, while they fade away


class LastRun(NamedTuple):
    """The model as it was at `time_ns`, when it last changed. Its layers have no timelines."""

    time_ns: int
    last_id: int
    last_serial: int
    claims: list[Claim]
    former_ranks: dict[int, Rank]  # by id, the oldest first
    bases: Mapping[str, Base] = {}
    active_scene: str | None = None  # None if the base states are to come from the state file
    last_scene: str = ""


def with_timeline(layer: Layer, light: str, catalogue: Catalogue) -> Layer:
    """Render a stored layer from when its fades began, so that they go on as they would have."""
    animation, before = layer.animation, layer.before_count
    settings = LayerSettings(catalogue.lights[light], catalogue.patterns, animation.dimmer)
    start_ns = max(animation.level.start_ns, animation.colour.start_ns)
    return layer._replace(
        animation=settings.render(animation, start_ns),
        before_count=before and with_timeline(before, light, catalogue),
    )


def catch_up(stacks: Stacks, now_ns: int) -> None:
    """End each overdue count and claim at its own time, so that what follows it is as far on."""
    while (due_ns := stacks.next_due_ns) <= now_ns:
        stacks.expire(due_ns)


class FormerClaims:
    """Claims that ended only because the service or their holder went, and may be taken again.

    Each keeps its rank, and so its age. One from the last run is at first *dormant*: it shows
    nothing, but has its layers too.
    """

    def __init__(self, stacks: Stacks) -> None:
        self.ranks: dict[int, Rank] = {}  # by id, the oldest first
        self.dormant: dict[int, Claim] = {}
        self._dormant_until_ns = 0
        self._stacks = stacks

    def restore(self, run: LastRun, now_ns: int) -> None:
        self.dormant = {claim.id: claim for claim in run.claims if not claim.terms.detach}
        self.ranks = run.former_ranks | {claim.id: claim.rank for claim in self.dormant.values()}
        self._dormant_until_ns = now_ns + _DORMANT_FOR_NS

    def add(self, claim: Claim) -> None:
        self.ranks[claim.id] = claim.rank
        while len(self.ranks) > limits.FORMER_CLAIMS + len(self.dormant):
            self._forget(next(iter(self.ranks)))

    def _forget(self, claim_id: int) -> None:
        del self.ranks[claim_id]
        self.dormant.pop(claim_id, None)
        self._stacks.changes.former_ids.add(claim_id)

    def expire(self, now_ns: int) -> None:
        if self.dormant and now_ns >= self._dormant_until_ns:
            self._stacks.changes.former_ids |= self.dormant.keys()
            self.dormant = {}

    def take(self, claim: Claim) -> tuple[Rank | None, Claim | None]:
        """Return the rank of the one that a new claim takes again, and all of it if dormant."""
        claim_id, name = claim.terms.replaces, claim.terms.name
        if name and claim_id not in self.ranks:
            claim_id = next((old.id for old in self.dormant.values() if old.terms.name == name), 0)
        found = self.ranks.get(claim_id), self.dormant.get(claim_id)
        if claim_id in self.ranks:
            self._forget(claim_id)
        return found


def resume(claim: Claim, dormant: Claim, stacks: Stacks, now_ns: int) -> None:
    """Where a new claim asks for what the dormant one did, go on with its fades and counts."""
    lights = tuple(light for light in claim.lights if light not in dormant.finished) or claim.lights
    layers = {light: claim.layers[light] for light in lights if light in claim.layers}
    for light in layers.keys() & dormant.layers.keys():
        new, old, settings = layers[light], dormant.layers[light], stacks.settings(light, claim)
        states = new.state, new.after_all_counts(settings, now_ns).state
        is_same = old.state in states or claim.look_of(light) == dormant.look_of(light)
        if is_same and claim.kinds[light] == dormant.kinds[light]:
            old = with_timeline(old, light, stacks.catalogue)
            layers[light] = old.reconfigured(settings, now_ns)
    dimmers = {
        light: track
        for light, track in dormant.dimmers.items()
        if light in claim.dimmers and claim.dimmers[light].target == track.target
    }
    all_lights, claim.began_ns = claim.lights, dormant.began_ns
    claim.finished = frozenset(all_lights).difference(lights)
    dimmers |= dict.fromkeys(claim.finished & claim.dimmers.keys(), UNDIMMED)
    stacks.put_dimmers(claim, dimmers, now_ns)
    stacks.revise(claim, layers, lights)
    catch_up(stacks, now_ns)
    stacks.show(all_lights, now_ns)
