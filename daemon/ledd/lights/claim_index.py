"""Which claims hold which light, in what order, and when each next needs attention."""

from bisect import bisect_left, bisect_right, insort
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from operator import attrgetter

from ledd.basics import limits
from ledd.basics.times import NEVER
from ledd.lights.claims import Claim, Rank
from ledd.lights.layer import Layer
from ledd_common.errors import InvalidArgs, LimitExceeded, NotFound, NotOwner
from ledd_common.looks import LAST_CLAIM_ID

_MOST_REMOVED_ONE_BY_ONE = 16  # For more, one pass over each light's claims is quicker.
_rank = attrgetter("rank")
_due = attrgetter("due_ns", "rank")


class _Ranking:
    """Some claims for each light, with the winner last."""

    def __init__(self) -> None:
        self.claims: defaultdict[str, list[Claim]] = defaultdict(list)

    def add(self, claim: Claim, lights: Iterable[str]) -> None:
        for light in lights:
            insort(self.claims[light], claim, key=_rank)

    def remove(self, lights_by_claim: Mapping[Claim, Iterable[str]]) -> None:
        if len(lights_by_claim) > _MOST_REMOVED_ONE_BY_ONE:
            for light in set[str]().union(*lights_by_claim.values()):
                self.claims[light] = [c for c in self.claims[light] if c not in lights_by_claim]
            return
        for claim, lights in lights_by_claim.items():
            for light in lights:
                ranked = self.claims[light]
                del ranked[bisect_left(ranked, claim.rank, key=_rank)]


class Claims:
    """All claims, indexed so that no request has to go through thousands of them."""

    def __init__(self) -> None:
        self._by_id: dict[int, Claim] = {}
        self._by_name: dict[str, Claim] = {}
        self._by_owner: dict[str, dict[int, Claim]] = {}
        self._by_light = _Ranking()
        self._covering = _Ranking()  # without the claims that only dim a light
        self._by_due: list[Claim] = []
        self.last_serial = 0
        self.last_id = 0  # It lasts the boot, so that an old id never names another claim.

    def __iter__(self) -> Iterator[Claim]:
        """The winner comes first."""
        return iter(sorted(self._by_id.values(), key=_rank, reverse=True))

    def replaced_by(self, claim: Claim) -> Claim | None:
        """Return the claim that a new one takes the place of, by its name or by its id."""
        named = self.named(claim.terms.name)
        if claim.terms.replaces not in self._by_id:
            return named
        old = self.changeable_by(claim.terms.replaces, claim.owner)
        if named not in (None, old):
            raise InvalidArgs(f"replaces is {old.id}, but another claim has that name; give one")
        return old

    def check_room(self, claim: Claim, replaced: Claim | None) -> None:
        """Raise if one more claim would be over a limit. The replaced one does not count."""

        def others(claims: Collection[Claim]) -> int:
            return len(claims) - 1 if replaced and replaced in claims else len(claims)

        if others(self._by_owner.get(claim.owner, {}).values()) >= limits.CLAIMS_PER_CLIENT:
            raise LimitExceeded(f"one client may hold {limits.CLAIMS_PER_CLIENT} claims at most")
        if others(self._by_id.values()) >= limits.CLAIMS:
            raise LimitExceeded(f"there may be {limits.CLAIMS} claims at most")
        if claim.terms.name and claim.terms.detach:
            most = limits.NAMED_DETACHED_CLAIMS
            if others([each for each in self._by_name.values() if each.terms.detach]) >= most:
                raise LimitExceeded(f"there may be {most} named, detached claims; release one")

    def enrol(self, claim: Claim, replaced: Claim | None, former: Rank | None) -> None:
        """Give a new claim its id and its rank. `former` is that of a claim that it takes again."""
        while not claim.id or claim.id in self._by_id:
            claim.id = self.last_id = self.last_id % LAST_CLAIM_ID + 1
        self.last_serial += 1
        priority, order = claim.terms.priority, claim.terms.order
        place = serial = self.last_serial
        if replaced and order and replaced.rank.order and replaced.rank.priority == priority:
            place = replaced.rank.place
        elif former and not replaced:
            place, serial = former.place, former.serial
        if order:
            # Whatever its age, it lies between those with a lower order and those with a higher.
            others = (each.rank for each in self._by_id.values() if each is not replaced)
            ordered = [rank for rank in others if rank.priority == priority and rank.order]
            place = max([place, *(rank.place for rank in ordered if rank.order < order)])
            place = min([place, *(rank.place for rank in ordered if rank.order > order)])
        claim.rank = Rank(priority, place, order, serial)

    def add(self, claim: Claim) -> None:
        claim.schedule()
        self._by_id[claim.id] = claim
        if claim.terms.name:
            self._by_name[claim.terms.name] = claim
        self._by_owner.setdefault(claim.owner, {})[claim.id] = claim
        self._by_light.add(claim, claim.lights)
        self._covering.add(claim, claim.layers)
        insort(self._by_due, claim, key=_due)

    def remove(self, *claims: Claim) -> None:
        for claim in claims:
            del self._by_id[claim.id], self._by_owner[claim.owner][claim.id]
            self._by_name.pop(claim.terms.name, None)
            if not self._by_owner[claim.owner]:
                del self._by_owner[claim.owner]
            del self._by_due[bisect_left(self._by_due, _due(claim), key=_due)]
        self._by_light.remove({claim: claim.lights for claim in claims})
        self._covering.remove({claim: claim.layers for claim in claims})

    def revise(
        self, claim: Claim, layers: Mapping[str, Layer], lights: tuple[str, ...] | None = None
    ) -> None:
        """Give a claim other layers, and perhaps other lights. It keeps its rank."""
        if lights is not None and lights != claim.lights:
            self._by_light.remove({claim: set(claim.lights).difference(lights)})
            self._by_light.add(claim, set(lights).difference(claim.lights))
            claim.lights = lights
        self._covering.remove({claim: claim.layers.keys() - layers.keys()})
        self._covering.add(claim, layers.keys() - claim.layers.keys())
        del self._by_due[bisect_left(self._by_due, _due(claim), key=_due)]
        claim.layers = dict(layers)
        claim.schedule()
        insort(self._by_due, claim, key=_due)

    def changeable_by(self, claim_id: int, caller: str) -> Claim:
        """Return a claim that the caller may change: its own, or any named or detached one."""
        claim = self._by_id.get(claim_id)
        if claim is None:
            raise NotFound(f"no claim {claim_id}; it may have ended already")
        if claim.owner != caller and not (claim.terms.name or claim.terms.detach):
            raise NotOwner(f"claim {claim_id} belongs to {claim.owner}, who alone may release it")
        return claim

    def named(self, name: str) -> Claim | None:
        return self._by_name.get(name)

    def with_id(self, claim_id: int) -> Claim | None:
        return self._by_id.get(claim_id)

    def owned_by(self, owner: str) -> list[Claim]:
        return list(self._by_owner.get(owner, {}).values())

    def has_owner(self, owner: str) -> bool:
        return owner in self._by_owner

    def on(self, light: str) -> list[Claim]:
        """The claims on a light, the winner first."""
        return self._by_light.claims[light][::-1]

    def covering(self, light: str) -> Iterator[Claim]:
        """The claims that have a layer on a light. The winner comes first."""
        return reversed(self._covering.claims.get(light, []))

    def top(self, light: str) -> Claim | None:
        """The claim whose layer shows. One that only dims is passed over."""
        covering = self._covering.claims[light]
        return covering[-1] if covering else None

    def has_effect(self, claim: Claim, light: str) -> bool:
        """Whether no other claim covers this one on a light."""
        top = self.top(light)
        return top is None or claim.rank >= top.rank

    def due(self, now_ns: int) -> list[Claim]:
        return self._by_due[: bisect_right(self._by_due, now_ns, key=attrgetter("due_ns"))]

    @property
    def next_due_ns(self) -> int:
        return self._by_due[0].due_ns if self._by_due else NEVER
