"""Claims: who holds which light, in what order, and until when."""

from bisect import bisect_left, insort
from collections.abc import Mapping
from dataclasses import dataclass, field
from operator import attrgetter

from ledd import limits, values
from ledd.errors import InvalidArgs, LimitExceeded, NotFound, NotOwner
from ledd.lights.state import LightState
from ledd.protocol.timeline import Timeline
from ledd.protocol.times import NEVER

_LAST_ID = 2**32 - 1

_rank = attrgetter("rank")
_end = attrgetter("end_ns", "rank")


@dataclass
class Layer:
    """The base state of a light, or a claim on it. Its timeline goes on while it is covered."""

    state: LightState
    timeline: Timeline = field(default_factory=Timeline)


@dataclass(frozen=True)
class Terms:
    priority: int = 100
    timeout_ms: int = 0  # 0 for none
    detach: bool = False
    label: str = ""


def parse_terms(given: Mapping[str, object]) -> Terms:
    values.only_keys("option", given, ("priority", "timeout_ms", "detach", "label"))
    terms = Terms(
        values.whole("priority", given.get("priority", 100), 0, 255),
        values.duration_ms("timeout_ms", given.get("timeout_ms", 0)),
        values.flag("detach", given.get("detach", False)),
        values.name("claim", given["label"]) if given.get("label", "") != "" else "",
    )
    if terms.detach and not terms.timeout_ms:
        raise InvalidArgs("detach needs a timeout_ms, or the claim could never end")
    return terms


@dataclass(eq=False)
class Claim:
    owner: str
    terms: Terms
    layers: dict[str, Layer]  # by light
    fade_ms: int
    end_ns: int
    id: int = 0
    rank: tuple[int, int] = (0, 0)  # priority, then age


class Claims:
    def __init__(self) -> None:
        self._by_id: dict[int, Claim] = {}
        self._by_owner: dict[str, dict[int, Claim]] = {}
        self._by_light: dict[str, list[Claim]] = {}  # the winner last
        self._by_end: list[Claim] = []
        self._made = 0

    def add(self, claim: Claim) -> None:
        if len(self._by_owner.get(claim.owner, ())) >= limits.CLAIMS_PER_CLIENT:
            raise LimitExceeded(f"one client may hold {limits.CLAIMS_PER_CLIENT} claims at most")
        if len(self._by_id) >= limits.CLAIMS:
            raise LimitExceeded(f"there may be {limits.CLAIMS} claims at most")
        while not claim.id or claim.id in self._by_id:
            claim.id = self._made % _LAST_ID + 1
            self._made += 1
        claim.rank = (claim.terms.priority, self._made)
        self._by_id[claim.id] = claim
        self._by_owner.setdefault(claim.owner, {})[claim.id] = claim
        for light in claim.layers:
            insort(self._by_light.setdefault(light, []), claim, key=_rank)
        insort(self._by_end, claim, key=_end)

    def remove(self, claim: Claim) -> None:
        del self._by_id[claim.id], self._by_owner[claim.owner][claim.id]
        if not self._by_owner[claim.owner]:
            del self._by_owner[claim.owner]
        for light in claim.layers:
            stack = self._by_light[light]
            del stack[bisect_left(stack, claim.rank, key=_rank)]
        del self._by_end[bisect_left(self._by_end, _end(claim), key=_end)]

    def forget_light(self, light: str) -> None:
        for claim in self._by_light.pop(light, ()):
            del claim.layers[light]

    def owned(self, claim_id: int, owner: str) -> Claim:
        claim = self._by_id.get(claim_id)
        if claim is None:
            raise NotFound(f"no claim {claim_id}; it may have ended already")
        if claim.owner != owner:
            raise NotOwner(f"claim {claim_id} belongs to {claim.owner}, who alone may release it")
        return claim

    def of(self, owner: str) -> list[Claim]:
        return list(self._by_owner.get(owner, {}).values())

    def has_owner(self, owner: str) -> bool:
        return owner in self._by_owner

    def on(self, light: str) -> list[Claim]:
        """The claims on a light, the winner first."""
        return self._by_light.get(light, [])[::-1]

    def top(self, light: str) -> Claim | None:
        stack = self._by_light.get(light)
        return stack[-1] if stack else None

    def due(self, now_ns: int) -> list[Claim]:
        return self._by_end[: bisect_left(self._by_end, now_ns + 1, key=attrgetter("end_ns"))]

    @property
    def next_end_ns(self) -> int:
        return self._by_end[0].end_ns if self._by_end else NEVER
