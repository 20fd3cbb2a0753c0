"""The stacks of all lights, and how claims come onto them and go."""

from collections.abc import Collection, Mapping
from functools import cache

from ledd.basics.times import NEVER
from ledd.lights.catalogue import Catalogue
from ledd.lights.claim_index import Claims
from ledd.lights.claims import Claim
from ledd.lights.dimming import ClaimDimmer, ClaimDimmers
from ledd.lights.feeding import Feeding
from ledd.lights.layer import Layer
from ledd.lights.look import Look
from ledd.lights.request import Asked, layers_after
from ledd.lights.stack import Stack
from ledd.lights.track import UNDIMMED, Fade, Track
from ledd.timeline.timeline import Timeline


class Changes:
    """What has happened since the model was last asked."""

    def __init__(self) -> None:
        self.timelines: dict[str, Timeline] = {}  # to send to the timing processes
        self.lights: set[str] = set()  # changed in any way, even beneath a claim
        self.base = False  # A base state or a dimmer has changed, so the state file needs saving.
        self.claims: set[Claim] = set()  # those that began, changed or ended
        self.ended: list[Claim] = []


class Stacks:
    """Whoever changes a layer or a dimmer calls `show` afterwards, for the lights that it is on."""

    def __init__(self) -> None:
        self.catalogue = Catalogue({}, {}, {}, {})
        self.stacks: dict[str, Stack] = {}
        self.claims = Claims()
        self.feedings: dict[Claim, Feeding] = {}
        self.changes = Changes()
        self._due_ns: dict[Claim | str, int] = {}  # of claims that end or count, and of base counts
        self._next_due_ns: int | None = None  # the least of those, if known

    def show(self, lights: Collection[str], now_ns: int) -> None:
        """Work out what some lights show, and note each timeline that is new in `changes`."""
        for light in lights:
            stack, top = self.stacks[light], self.claims.top(light)
            timeline, layer = stack.timeline, top and top.layers[light]
            stack.show(top, self.feedings.get(top) if top else None, now_ns)
            if top and top.layers[light] is not layer:
                self.claims.changed_ids.add(top.id)
            # Another program may have set a kernel LED, so even the same timeline is sent again.
            if stack.timeline != timeline or stack.own.light.kernel_led:
                self.changes.timelines[light] = stack.timeline
            self._schedule(light, stack.base.count_end_ns)
        self.changes.lights.update(lights)

    def _schedule(self, what: Claim | str, due_ns: int) -> None:
        if due_ns != self._due_ns.pop(what, NEVER):
            self._next_due_ns = None
        if due_ns != NEVER:
            self._due_ns[what] = due_ns

    def remove_light(self, light: str) -> None:
        del self.stacks[light]
        self._schedule(light, NEVER)

    def revised(self, claim: Claim) -> None:
        """Take note that a claim has begun or changed."""
        self._schedule(claim, claim.schedule())
        self.claims.changed_ids.add(claim.id)
        self.changes.claims.add(claim)

    def add(
        self, claim: Claim, first_looks: Mapping[str, Look], replaced: Claim | None, now_ns: int
    ) -> None:
        """Add a ranked claim that starts with these looks, going on from any that it replaces."""
        if replaced:
            claim.dimmers = {n: replaced.dimmers[n] for n in replaced.dimmers.keys() & claim.lights}
            self.undim(replaced, claim.lights, now_ns)
            self._remove([replaced], now_ns)
        self.claims.add(claim)
        looks = {light: claim.look_of(light) for light in claim.lights}
        self.dim(claim, looks, now_ns, otherwise=100.0)
        asked = self.first_requests(claim, first_looks, now_ns, replaced)
        self.claims.put_layers(claim, layers_after(asked, now_ns))
        self.revised(claim)

    def first_requests(
        self, claim: Claim, looks: Mapping[str, Look], now_ns: int, replaced: Claim | None = None
    ) -> dict[str, Asked]:
        """Return the requests for a claim's first layers, which start from what shows."""
        requests, dark = {}, Layer()
        resting: dict[int, Layer] = {}  # Lights that show the same share one, and so a request.
        for light, look in looks.items():
            stack, top = self.stacks[light], self.claims.top(light)
            settings = stack.settings(claim)
            if top and top.rank > claim.rank:  # Hidden, it needs no fade.
                requests[light] = Asked(dark, look._replace(fade_ms=None), settings)
            elif replaced and stack.top is replaced:
                requests[light] = Asked(stack.shown, look, settings)
                stack.top = claim  # The old claim fades out only where no new one takes its place.
            else:
                fade = Fade.lasting(look.fade_ms, now_ns)
                held = stack.shown.animation.held(settings.dimmer, fade)
                origin = resting.setdefault(id(held), Layer(animation=held))
                requests[light] = Asked(origin, look, settings)
        return requests

    def dim(
        self, claim: Claim, looks: Mapping[str, Look], now_ns: int, otherwise: float | None = None
    ) -> None:
        """Fade a claim's dimmers to those of the looks, or else to `otherwise` if that is given."""
        faded = {}
        fading_to = cache(Track.fading_to)  # so that lights with the same dimmer share one object
        for light, look in looks.items():
            percent = look.dimmer or otherwise
            if percent and (look.dimmer or light in claim.dimmers):
                fade = Fade.lasting(look.fade_ms, now_ns)
                faded[light] = fading_to(claim.dimmers.get(light, UNDIMMED), percent, fade)
        self.put_dimmers(claim, faded, now_ns)

    def undim(self, claim: Claim, lights: Collection[str], now_ns: int) -> None:
        """Take a claim's dimmers off some lights, with no fade."""
        self.put_dimmers(claim, dict.fromkeys(claim.dimmers.keys() & lights, UNDIMMED), now_ns)

    def put_dimmers(self, claim: Claim, tracks: Mapping[str, Track[float]], now_ns: int) -> None:
        claim.dimmers |= tracks
        having = cache(ClaimDimmers.having)
        for light in tracks.keys() & self.stacks.keys():
            stack = self.stacks[light]
            dimmer = ClaimDimmer(tracks[light], claim.look_of(light).fade_ms)
            stack.dimmers = having(stack.dimmers, claim.rank, dimmer, now_ns)

    def _lift(self, claims: Collection[Claim], lights: Collection[str], now_ns: int) -> set[str]:
        """Fade out the dimmers of claims that leave some lights, and return those that they had."""
        ranks, without = frozenset(claim.rank for claim in claims), cache(ClaimDimmers.without)
        dimmed = set()
        for light in lights:
            stack = self.stacks[light]
            if (lifting := without(stack.dimmers, ranks, now_ns)) is not stack.dimmers:
                stack.dimmers = lifting
                dimmed.add(light)
        return dimmed

    def end_frames(self, claim: Claim, now_ns: int) -> None:
        """Let a claim show its own layers again."""
        if self.feedings.pop(claim, None):
            self.changes.claims.add(claim)
            self.show(claim.lights, now_ns)

    def end(self, claims: Collection[Claim], now_ns: int) -> None:
        """End claims all at once, so that each light is worked out once however many they are."""
        self.show(self._remove(claims, now_ns), now_ns)

    def _remove(self, claims: Collection[Claim], now_ns: int) -> set[str]:
        """Return the lights on which they showed or had a dimmer."""
        ending, lights = set(claims), set[str]().union(*(claim.lights for claim in claims))
        self.claims.remove(ending)
        for claim in claims:
            self.feedings.pop(claim, None)
            self._schedule(claim, NEVER)
        self.changes.lights |= lights
        self.changes.ended += claims
        self.changes.claims |= ending
        uncovered = {light for light in lights if self.stacks[light].top in ending}
        return uncovered | self._lift(claims, lights, now_ns)

    @property
    def next_due_ns(self) -> int:
        if self._next_due_ns is None:
            self._next_due_ns = min(self._due_ns.values(), default=NEVER)
        return self._next_due_ns

    def end_overdue(self, now_ns: int) -> None:
        """End the counts and the claims whose time is up."""
        ending = []
        for what in [what for what, due_ns in self._due_ns.items() if due_ns <= now_ns]:
            if isinstance(what, str):
                self.stacks[what].put_base(self.stacks[what].base, now_ns)
                self.show([what], now_ns)
            elif what.end_ns > now_ns:
                self._end_counts(what, now_ns)
            else:
                ending.append(what)
        if ending:  # This comes last, so that what it uncovers is past its own count.
            self.end(ending, now_ns)

    def catch_up(self, now_ns: int) -> None:
        """End all that is overdue at its own time, so that what follows it is as far on."""
        while (due_ns := self.next_due_ns) <= now_ns:
            self.end_overdue(due_ns)

    def _end_counts(self, claim: Claim, now_ns: int) -> None:
        """A light whose count goes back leaves the claim, and any other does as its `then` says."""
        lights = claim.lights
        leaving = {light for light in lights if claim.leaves_ns(light) <= now_ns}
        self._lift([claim], leaving, now_ns)
        self.claims.drop(claim, leaving)
        claim.finished |= leaving
        before = claim.layers
        claim.layers = {
            light: layer.up_to_date(self.stacks[light].settings(claim), now_ns)
            for light, layer in before.items()
        }
        claim.merge_ends_of_counts(before)
        self.revised(claim)
        self.show(lights, now_ns)
