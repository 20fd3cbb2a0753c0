"""A look is what a request asks of a light. What it leaves out stays as it was."""

from collections import namedtuple
from collections.abc import Container, Mapping
from typing import TYPE_CHECKING, Any, Self

from ledd_common import merging
from ledd_common.looks import KEYS, NO_PATTERN, OPTION_CHECKS, ROW_DEFAULTS, check_look
from ledd_common.text import quote

# The values of `then`, which ledd_common.names.ENDINGS lists. layer.py gives them their meaning.
# BACK returns the base layer to what it was before the count, and ends a claim.
STEADY, HOLD, OFF, BACK = "steady", "hold", "off", "back"

# The fields of a look come from the table of keys, which mypy cannot follow.
if TYPE_CHECKING:

    class _Fields(tuple[Any, ...]):
        def __new__(cls, **values: Any) -> Self: ...
        def _replace(self, **values: Any) -> Self: ...
else:
    _Fields = namedtuple("_Fields", KEYS, defaults=[None] * len(KEYS))

WITHOUT_PATTERN = {"pattern": NO_PATTERN, "period_ms": 0, "repeat": 0, "then": STEADY}
_NO_ROW_KEYS = dict.fromkeys(ROW_DEFAULTS)


class Look(_Fields):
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
        return {key: value for key, value in zip(KEYS, self, strict=True) if value is not None}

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

    def without_pattern(self) -> Self:
        """Return it with any pattern ended."""
        return self._replace(**WITHOUT_PATTERN)

    def lost_pattern(self, patterns: Container[str]) -> str:
        """Return why its pattern cannot be played any more, or "" if it can."""
        if self.pattern is None or self.pattern == NO_PATTERN or self.pattern in patterns:
            return ""
        return f"its pattern {quote(self.pattern)} is not in the config"

    def off_if_pattern_lost(self, patterns: Container[str]) -> Self:
        """Turn it off if its pattern is gone, because steady light would be another signal."""
        return self.without_pattern()._replace(on=False) if self.lost_pattern(patterns) else self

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


def parse_look(given: Mapping[str, object]) -> Look:
    return Look(**check_look(given))


def parse_looks(given: object) -> dict[str, Look]:
    """Parse the option `looks`, which has a look for each of some lights or groups."""
    return {name: Look(**look) for name, look in OPTION_CHECKS["looks"]("looks", given).items()}
