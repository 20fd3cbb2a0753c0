"""A look: what a request asks of a light. What it leaves out stays as it was."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from ledd_common.looks import LEVEL_KEYS, NO_PATTERN, check_look
from ledd_common.names import ENDINGS

__all__ = ["BACK", "HOLD", "NO_PATTERN", "OFF", "STEADY", "Look", "parse_look"]

STEADY, HOLD, OFF, BACK = ENDINGS


class Look(NamedTuple):
    on: bool | None = None
    color: str | None = None
    brightness: float | None = None
    brightness_step: float | str | None = None  # a number, UP or DOWN
    current_ma: float | None = None
    pattern: str | None = None
    period_ms: int | None = None  # 0 for the pattern's own
    repeat: int | None = None  # 0 for ever
    then: str | None = None
    fade_ms: int | None = None
    dimmer: float | None = None

    def given(self) -> dict[str, Any]:
        return {k: v for k, v in zip(self._fields, self, strict=True) if v is not None}

    @property
    def names_level(self) -> bool:
        return any(getattr(self, key) is not None for key in ("on", *LEVEL_KEYS))

    @property
    def only_dims(self) -> bool:
        return self.given().keys() - {"fade_ms"} == {"dimmer"}

    def without_pattern(self) -> "Look":
        return self._replace(pattern=None, period_ms=None, repeat=None, then=None)

    def overlaid(self, other: "Look") -> "Look":
        """This look with `other` on top."""
        given = other.given()
        replaced = dict.fromkeys(LEVEL_KEYS if given.keys() & LEVEL_KEYS else ())
        patterned = other.pattern not in (None, NO_PATTERN)
        if other.color or other.brightness or other.current_ma or patterned:
            replaced["on"] = None  # these turn a light on, also where the look beneath says off
        return self._replace(**replaced | given)


def parse_look(given: Mapping[str, object]) -> Look:
    return Look(**check_look(given))
