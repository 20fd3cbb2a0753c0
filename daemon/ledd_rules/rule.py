"""A rule as the files give it: conditions, a meter, and a look for each light or group."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from math import inf
from typing import Any, NamedTuple

from ledd_common.colour.srgb import along
from ledd_rules import facts
from ledd_rules.facts import Fact
from ledd_rules.windows import Window

# How far a reading must come back over a threshold before the threshold lets go. A number in a
# file has no such margin, as its unit is not known.
_HYSTERESIS = {facts.BATTERY.kind: 2, facts.TEMPERATURE.kind: 3, facts.DISK: 1}
DEFAULT_PRIORITY = 100  # as for any claim


class Between(NamedTuple):
    fact: Fact
    above: float = -inf
    below: float = inf

    def is_met(self, reading: float, was_met: bool) -> bool:
        # A per cent never passes the ends of its scale, and a limit of 1 or 99 must still let go.
        may_hold_on = self.fact == facts.TEMPERATURE or 0 < reading < 100
        margin = _HYSTERESIS.get(self.fact.kind, 0) if was_met and may_hold_on else 0
        return self.above - margin < reading < self.below + margin


class Is(NamedTuple):
    fact: Fact
    value: Any = True

    def is_met(self, reading: Any, was_met: bool) -> bool:
        match self.fact.kind:
            case facts.POWER.kind:
                return self.value in reading
            case facts.UNIT_ACTIVE | facts.UNIT_FAILED | facts.LINK_UP:
                return bool(reading)
            case facts.FILE_TEXT:
                return bool(reading.casefold() == self.value.casefold())
        if isinstance(self.value, str) and isinstance(reading, int | float):
            # A property's type is not known when the file is read, so "3" and "true" may be quoted.
            return self.value.strip().lower() == str(reading).lower()
        return bool(reading == self.value)


Test = Between | Is | Window  # one question about one fact


class Condition(NamedTuple):
    """It holds while any of its tests is met. There is a test for each value in its list."""

    text: str  # as it was written, for --explain
    tests: Sequence[Test]


class Meter(NamedTuple):
    fact: Fact
    start: float = 0
    end: float = 100
    colors: tuple[str, ...] = ()
    gradient: bool = False  # A row has all the colours along it, and not only the reading's.

    def share(self, reading: float) -> float:
        """From 0 at the start of the scale to 1 at its end."""
        return min(1, max(0, (reading - self.start) / (self.end - self.start)))

    def color(self, share: float) -> str | None:
        return along(self.colors, share) if self.colors else None


@dataclass(frozen=True)
class Rule:
    name: str
    when: tuple[Condition, ...] = ()
    unless: tuple[Condition, ...] = ()
    after_s: float = 0
    priority: int = DEFAULT_PRIORITY
    fade_ms: int | None = None
    meter: Meter | None = None
    looks: Mapping[str, Any] = field(default_factory=dict)  # by light or group, as written
    scene: str = ""  # beneath the looks

    @cached_property
    def tests(self) -> list[Test]:
        return [test for condition in (*self.when, *self.unless) for test in condition.tests]

    @cached_property
    def facts(self) -> set[Fact]:
        return {each.fact for each in (*self.tests, self.meter) if each}
