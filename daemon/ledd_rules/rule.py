"""A rule as the files give it: conditions, a meter, and a look for each light or group."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

from ledd_common.colour.srgb import along
from ledd_rules.facts import BATTERY, DISK, TEMPERATURE, Fact

# How far a reading must come back over a threshold before the threshold lets go.
HYSTERESIS = {BATTERY: 2.0, TEMPERATURE: 3.0}
_DISK_HYSTERESIS = 1.0  # A number in a file has none, as its unit is not known.
DEFAULT_PRIORITY = 100  # as for any claim


class Test(Protocol):
    """One question about one fact. A windows.Window is one too."""

    @property
    def fact(self) -> Fact: ...

    def is_met(self, reading: Any, was_met: bool) -> bool: ...


@dataclass(frozen=True)
class Below:
    fact: Fact
    limit: float

    def is_met(self, reading: float, was_met: bool) -> bool:
        if not was_met:
            return reading < self.limit
        # A battery never passes 100, and a limit of 99 must still let go.
        return reading < min(self.limit + HYSTERESIS[self.fact], 100)


@dataclass(frozen=True)
class Above:
    fact: Fact
    limit: float

    def is_met(self, reading: float, was_met: bool) -> bool:
        if not was_met:
            return reading > self.limit
        is_empty = self.fact == BATTERY and reading <= 0
        return reading > self.limit - HYSTERESIS[self.fact] and not is_empty


@dataclass(frozen=True)
class Between:
    fact: Fact
    above: float
    below: float

    def is_met(self, reading: float, was_met: bool) -> bool:
        holds_on = was_met and self.fact.kind == DISK and 0 < reading < 100
        margin = _DISK_HYSTERESIS if holds_on else 0
        return self.above - margin < reading < self.below + margin


@dataclass(frozen=True)
class Says:
    fact: Fact
    word: str

    def is_met(self, reading: str, was_met: bool) -> bool:
        return reading.casefold() == self.word.casefold()


@dataclass(frozen=True)
class Equals:
    fact: Fact
    value: object

    def is_met(self, reading: object, was_met: bool) -> bool:
        if isinstance(self.value, str) and isinstance(reading, int | float):
            # A property's type is not known when the file is read, so "3" and "true" may be quoted.
            return self.value.strip().lower() == str(reading).lower()
        return reading == self.value


@dataclass(frozen=True)
class Includes:
    fact: Fact
    value: str

    def is_met(self, reading: tuple[str, ...], was_met: bool) -> bool:
        return self.value in reading


@dataclass(frozen=True)
class AnyMatch:
    fact: Fact

    def is_met(self, reading: tuple[str, ...], was_met: bool) -> bool:
        return bool(reading)


@dataclass(frozen=True)
class Condition:
    """It holds while any of its tests is met. There is a test for each value in its list."""

    text: str  # as it was written, for --explain
    tests: tuple[Test, ...]


@dataclass(frozen=True)
class Meter:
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

    def tests(self) -> Iterator[Test]:
        for condition in (*self.when, *self.unless):
            yield from condition.tests

    def facts(self) -> set[Fact]:
        metered = [self.meter.fact] if self.meter else []
        return {*(test.fact for test in self.tests()), *metered}
