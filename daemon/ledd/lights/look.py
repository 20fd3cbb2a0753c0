"""A look is what a request asks of a light. What it leaves out stays as it was."""

from collections import namedtuple
from collections.abc import Container, Mapping
from typing import TYPE_CHECKING, Any, Self

from ledd_common import merging
from ledd_common.looks import (
    KEYS,
    NO_PATTERN,
    OPTION_CHECKS,
    ROW_DEFAULTS,
    STATE_DEFAULTS,
    check_look,
)

# The values of `then`, which ledd_common.names.ENDINGS lists. layer.py gives them their meaning.
# BACK returns the base layer to what it was before the count, and ends a claim.
STEADY, HOLD, OFF, BACK = "steady", "hold", "off", "back"

# The fields of a look and of a state come from the table of keys, which mypy cannot follow.
if TYPE_CHECKING:

    class _Fields:
        _fields: tuple[str, ...]

        def __init__(self, **values: Any) -> None: ...
        def _replace(self, **values: Any) -> Self: ...
        def _asdict(self) -> dict[str, Any]: ...

    class LookFields(_Fields): ...

    class StateFields(_Fields): ...
else:
    LookFields = namedtuple("LookFields", KEYS, defaults=[None] * len(KEYS))
    StateFields = namedtuple("StateFields", STATE_DEFAULTS, defaults=STATE_DEFAULTS.values())

_NO_ROW_KEYS = dict.fromkeys(ROW_DEFAULTS)


class Look(LookFields):
    """It has a field for every key. Those that the model reads by name have their types here."""

    __slots__ = ()
    on: bool | None
    color: str | None
    colors: tuple[str, ...] | None
    brightness: float | None
    brightness_step: float | str | None  # a number, "up" or "down"
    current_ma: float | None
    pattern: str | None
    period_ms: int | None
    repeat: int | None
    then: str | None
    fill: float | None
    dimmer: float | None
    fade_ms: int | None

    def given(self) -> dict[str, Any]:
        return {key: value for key, value in self._asdict().items() if value is not None}

    @property
    def names_colour(self) -> bool:
        return self.color is not None or bool(self.colors)

    @property
    def names_brightness(self) -> bool:
        """Whether it gives one in any form: as a number, a step or a current."""
        return (self.brightness, self.brightness_step, self.current_ma) != (None, None, None)

    @property
    def names_on_or_brightness(self) -> bool:
        return self.on is not None or self.names_brightness

    @property
    def only_dims(self) -> bool:
        return self.dimmer is not None and self.given().keys() <= {"dimmer", "fade_ms"}

    def without_pattern(self) -> "Look":
        return self._replace(pattern=None, period_ms=None, repeat=None, then=None)

    def without_row_keys(self) -> "Look":
        return self._replace(**_NO_ROW_KEYS)

    def whole(self, on_a_row: bool) -> "Look":
        """Return it as a scene means it, with nothing left over from an earlier pattern or row."""
        if self.only_dims:
            return self
        defaults = {"pattern": NO_PATTERN, "period_ms": 0, **(ROW_DEFAULTS if on_a_row else {})}
        given = self.given()
        if not (merging.asks_for_light(given) or merging.lights_background(given)):
            defaults.pop("fill", None)  # A fill would turn the row on.
        return Look(**defaults | given)

    def overlaid(self, other: "Look", coloured_patterns: Container[str] = ()) -> "Look":
        """Return this look with `other` on top."""
        return Look(**merging.overlay(self.given(), other.given(), coloured_patterns))

    def narrowed(self, other: "Look", coloured_patterns: Container[str]) -> "Look":
        """Return this look for a group with `other`, for some of its lights, on top."""
        return Look(**merging.narrowed(self.given(), other.given(), coloured_patterns))


def parse_look(given: Mapping[str, object]) -> Look:
    return Look(**check_look(given))


def parse_looks(given: object) -> dict[str, Look]:
    """Parse the option `looks`, which has a look for each of some lights or groups."""
    return {name: Look(**look) for name, look in OPTION_CHECKS["looks"]("looks", given).items()}
