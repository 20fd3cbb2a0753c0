"""All the claims: who holds which light, in what order, and until when."""

from bisect import bisect_left, insort
from collections.abc import Iterator, Mapping
from operator import attrgetter

from ledd import limits
from ledd.errors import LimitExceeded, NotFound, NotOwner
from ledd.lights.claim import Claim
from ledd.lights.layer import Layer
from ledd.times import NEVER

_LAST_ID = 2**32 - 1

_rank = attrgetter("rank")
_due = attrgetter("due_ns", "rank")


class Claims:
    def __init__(self) -> None:
        self._by_id: dict[int, Claim] = {}
        self._by_name: dict[str, Claim] = {}
        self._by_owner: dict[str, dict[int, Claim]] = {}
        self._by_light: dict[str, list[Claim]] = {}  # the winner last
        self._by_due: list[Claim] = []
        self._made = 0
        self._last_id = 0

    def __iter__(self) -> Iterator[Claim]:
        """The winner first."""
        return iter(sorted(self._by_id.values(), key=_rank, reverse=True))

    def check_room(self, claim: Claim) -> None:
        """A claim that it replaces does not count."""
        old = self.named(claim.terms.name)
        own = len(self._by_owner.get(claim.owner, ())) - bool(old and old.owner == claim.owner)
        if own >= limits.CLAIMS_PER_CLIENT:
            raise LimitExceeded(f"one client may hold {limits.CLAIMS_PER_CLIENT} claims at most")
        if len(self._by_id) - bool(old) >= limits.CLAIMS:
            raise LimitExceeded(f"there may be {limits.CLAIMS} claims at most")
        if claim.kept and len(self.kept()) - bool(old and old.kept) >= limits.KEPT_CLAIMS:
            raise LimitExceeded(
                f"there may be {limits.KEPT_CLAIMS} named, detached claims at most; release one"
            )

    def add(self, claim: Claim) -> None:
        while not claim.id or claim.id in self._by_id:
            claim.id = self._last_id = self._last_id % _LAST_ID + 1
        self._last_id = max(self._last_id, claim.id)
        self._made += 1
        claim.rank = (claim.terms.priority, self._made)
        self._file(claim)

    def _file(self, claim: Claim) -> None:
        claim.schedule()
        self._by_id[claim.id] = claim
        if claim.terms.name:
            self._by_name[claim.terms.name] = claim
        self._by_owner.setdefault(claim.owner, {})[claim.id] = claim
        for light in claim.layers:
            insort(self._by_light.setdefault(light, []), claim, key=_rank)
        insort(self._by_due, claim, key=_due)

    def remove(self, claim: Claim) -> None:
        del self._by_id[claim.id], self._by_owner[claim.owner][claim.id]
        self._by_name.pop(claim.terms.name, None)
        if not self._by_owner[claim.owner]:
            del self._by_owner[claim.owner]
        for light in claim.layers:
            stack = self._by_light[light]
            del stack[bisect_left(stack, claim.rank, key=_rank)]
        del self._by_due[bisect_left(self._by_due, _due(claim), key=_due)]

    def revise(self, claim: Claim, layers: Mapping[str, Layer]) -> None:
        self.remove(claim)
        claim.layers = dict(layers)
        self._file(claim)

    def open_to(self, claim_id: int, caller: str) -> Claim:
        """A named or detached claim is anyone's to change or end; any other is its owner's."""
        claim = self._by_id.get(claim_id)
        if claim is None:
            raise NotFound(f"no claim {claim_id}; it may have ended already")
        if claim.owner != caller and not (claim.terms.name or claim.terms.detach):
            raise NotOwner(f"claim {claim_id} belongs to {claim.owner}, who alone may release it")
        return claim

    def named(self, name: str) -> Claim | None:
        return self._by_name.get(name)

    def kept(self) -> list[Claim]:
        """The oldest first."""
        return sorted((c for c in self._by_name.values() if c.kept), key=lambda c: c.rank[1])

    def of(self, owner: str) -> list[Claim]:
        return list(self._by_owner.get(owner, {}).values())

    def has_owner(self, owner: str) -> bool:
        return owner in self._by_owner

    def on(self, light: str) -> list[Claim]:
        """The claims on a light, the winner first."""
        return self._by_light.get(light, [])[::-1]

    def top(self, light: str, apart_from: Claim | None = None) -> Claim | None:
        stack = reversed(self._by_light.get(light, ()))
        return next((claim for claim in stack if claim is not apart_from), None)

    def due(self, now_ns: int) -> list[Claim]:
        return self._by_due[: bisect_left(self._by_due, now_ns + 1, key=attrgetter("due_ns"))]

    @property
    def next_due_ns(self) -> int:
        return self._by_due[0].due_ns if self._by_due else NEVER
