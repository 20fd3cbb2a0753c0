"""All claims in the order of their ranks, and the former ones that may be taken again."""

from bisect import bisect_left, insort
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Set
from itertools import filterfalse
from operator import attrgetter

from ledd.basics import limits
from ledd.lights.claims import Claim, Rank
from ledd.lights.layer import Layer
from ledd_common.errors import InvalidArgs, LimitExceeded, NotFound, NotOwner
from ledd_common.looks import LAST_CLAIM_ID

_rank = attrgetter("rank")


class Claims:
    """They are indexed so that no request has to go through thousands of them.

    A *former* claim ended only because the service or its holder went. It keeps its rank, and so
    its age. One from the last run is at first *dormant*: it shows nothing, but has its layers too.
    """

    def __init__(self) -> None:
        self._by_id: dict[int, Claim] = {}
        self._by_name: dict[str, Claim] = {}
        self._ranked: list[Claim] = []  # The winner comes last.
        self._covering = defaultdict[str, list[Claim]](list)  # likewise, by the lights they cover
        self._count_by_owner = Counter[str]()
        self.former: dict[int, Rank] = {}  # by id, the oldest first
        self.dormant: dict[int, Claim] = {}
        self.changed_ids: set[int] = set()  # of either kind, until the journal has them
        self.last_serial = 0
        self.last_id = 0  # It lasts the boot, so that an old id never names another claim.

    def __iter__(self) -> Iterator[Claim]:
        """The winner comes first."""
        return reversed(self._ranked)

    def enrol(self, claim: Claim) -> tuple[Claim | None, Claim | None]:
        """Give a new claim its id and its rank, or raise.

        Return the claim that it replaces, or else the dormant one that it takes again.
        """
        replaced = self._replaced_by(claim)
        self._check_room(claim, replaced)
        former, dormant = self._take_former(claim)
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
            others = (each.rank for each in self._ranked if each is not replaced)
            ordered = [rank for rank in others if rank.priority == priority and rank.order]
            place = max([place, *(rank.place for rank in ordered if rank.order < order)])
            place = min([place, *(rank.place for rank in ordered if rank.order > order)])
        claim.rank = Rank(priority, place, order, serial)
        return replaced, None if replaced else dormant

    def _replaced_by(self, claim: Claim) -> Claim | None:
        """Return the claim that a new one takes the place of, by its name or by its id."""
        named = self.named(claim.terms.name)
        if claim.terms.replaces not in self._by_id:
            return named
        old = self.changeable_by(claim.terms.replaces, claim.owner)
        if named not in (None, old):
            raise InvalidArgs(f"replaces is {old.id}, but another claim has that name; give one")
        return old

    def _check_room(self, claim: Claim, replaced: Claim | None) -> None:
        """Raise if one more claim would be over a limit. The replaced one does not count."""
        replaces_own = replaced and replaced.owner == claim.owner
        if self._count_by_owner[claim.owner] >= limits.CLAIMS_PER_CLIENT and not replaces_own:
            raise LimitExceeded(f"one client may hold {limits.CLAIMS_PER_CLIENT} claims at most")
        if len(self._ranked) >= limits.CLAIMS and not replaced:
            raise LimitExceeded(f"there may be {limits.CLAIMS} claims at most")
        if claim.terms.name and claim.terms.detach:
            others = (each for each in self._by_name.values() if each is not replaced)
            if sum(each.terms.detach for each in others) >= (most := limits.NAMED_DETACHED_CLAIMS):
                raise LimitExceeded(f"there may be {most} named, detached claims; release one")

    def _take_former(self, claim: Claim) -> tuple[Rank | None, Claim | None]:
        """Return the rank of the one that a new claim takes again, and all of it if dormant."""
        claim_id, name = claim.terms.replaces, claim.terms.name
        if name and claim_id not in self.former:
            claim_id = next((old.id for old in self.dormant.values() if old.terms.name == name), 0)
        return self._forget(claim_id)

    def _forget(self, claim_id: int) -> tuple[Rank | None, Claim | None]:
        self.changed_ids.add(claim_id)
        return self.former.pop(claim_id, None), self.dormant.pop(claim_id, None)

    def remember(self, ended: Iterable[Claim]) -> None:
        self.former |= {claim.id: claim.rank for claim in ended}
        while len(self.former) > limits.FORMER_CLAIMS + len(self.dormant):
            self._forget(next(iter(self.former)))

    def end_dormancy(self) -> None:
        self.changed_ids.update(self.dormant)
        self.dormant = {}

    def add(self, claim: Claim) -> None:
        self._by_id[claim.id] = claim
        if claim.terms.name:
            self._by_name[claim.terms.name] = claim
        insort(self._ranked, claim, key=_rank)
        self._count_by_owner[claim.owner] += 1
        self._cover(claim, claim.layers)

    def _cover(self, claim: Claim, lights: Iterable[str]) -> None:
        for light in lights:
            insort(self._covering[light], claim, key=_rank)

    def put_layers(self, claim: Claim, layers: Mapping[str, Layer]) -> None:
        """Only through this may a claim get a layer on a light where it has none."""
        self._cover(claim, layers.keys() - claim.layers.keys())
        claim.layers |= layers

    def drop(self, claim: Claim, lights: Set[str]) -> None:
        """Take lights from a claim. Their looks stay, as those have the fade with which it goes."""
        claim.lights = tuple(filterfalse(lights.__contains__, claim.lights))
        for light in lights:
            claim.dimmers.pop(light, None)
            if claim.layers.pop(light, None):
                _take_out(self._covering[light], claim)

    def remove(self, claims: Set[Claim]) -> None:
        for light in set[str]().union(*(claim.layers for claim in claims)):
            covering = self._covering[light]
            if len(claims) == 1:
                _take_out(covering, *claims)
            else:  # For many, one pass is much quicker.
                covering[:] = filterfalse(claims.__contains__, covering)
        for claim in claims:
            del self._by_id[claim.id]
            self._by_name.pop(claim.terms.name, None)
            _take_out(self._ranked, claim)
            self._count_by_owner[claim.owner] -= 1
            if not self._count_by_owner[claim.owner]:
                del self._count_by_owner[claim.owner]
            self.changed_ids.add(claim.id)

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

    def on(self, light: str) -> Iterator[Claim]:
        """The claims on a light, the winner first."""
        return (claim for claim in self if light in claim.layers or light in claim.dimmers)

    def top(self, light: str) -> Claim | None:
        """The claim whose layer shows on a light. One that only dims is passed over."""
        covering = self._covering[light]
        return covering[-1] if covering else None


def _take_out(ranked: list[Claim], claim: Claim) -> None:
    # The search goes on from its rank, as a damaged journal may have given two claims the same.
    del ranked[ranked.index(claim, bisect_left(ranked, claim.rank, key=_rank))]
