"""A look: what a request asks of a light. What it leaves out stays as it was."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from ledd import limits, values
from ledd.errors import InvalidArgs, LimitExceeded
from ledd.lights import colour

NO_PATTERN = "none"


class Look(NamedTuple):
    on: bool | None = None
    color: str | None = None
    brightness: float | None = None
    brightness_step: float | None = None
    current_ma: float | None = None
    pattern: str | None = None
    period_ms: int | None = None  # 0 for the pattern's own
    repeat: int | None = None  # 0 for ever
    fade_ms: int | None = None

    def given(self) -> dict[str, Any]:
        return {k: v for k, v in zip(self._fields, self, strict=True) if v is not None}

    def overlaid(self, other: "Look") -> "Look":
        """This look with `other` on top."""
        given = other.given()
        replaced = dict.fromkeys(_LEVELS if given.keys() & _LEVELS else ())
        patterned = other.pattern not in (None, NO_PATTERN)
        if other.color or other.brightness or other.current_ma or patterned:
            replaced["on"] = None  # these turn a light on, also where the look beneath says off
        return self._replace(**replaced | given)


def period_ms(key: str, value: object) -> int:
    checked = values.duration_ms(key, value)
    if 0 < checked < limits.SHORTEST_PERIOD_MS:
        raise LimitExceeded(f"{key} must be at least {limits.SHORTEST_PERIOD_MS} ms, not {checked}")
    return checked


def _pattern(key: str, value: object) -> str:
    name = values.canonical(values.text(key, value))
    return NO_PATTERN if name.lower() in ("", NO_PATTERN) else name


CHECKS: dict[str, Callable[[str, object], Any]] = {
    "on": values.flag,
    "color": lambda key, value: colour.spell(values.text(key, value)),
    "brightness": lambda key, value: values.number(key, value, 0, 100),
    "brightness_step": lambda key, value: values.number(key, value, -100, 100),
    "current_ma": lambda key, value: values.number(key, value, 0, 1000),
    "pattern": _pattern,
    "period_ms": period_ms,
    "repeat": lambda key, value: values.whole(key, value, 0, limits.REPEAT),
    "fade_ms": values.duration_ms,
}
_LEVELS = ("brightness", "brightness_step", "current_ma")


def parse_look(given: Mapping[str, object]) -> Look:
    values.only_keys("key", given, CHECKS)
    if len(levels := [key for key in _LEVELS if key in given]) > 1:
        raise InvalidArgs(f"{' and '.join(levels)} each set the level; give one of them")
    return Look(**{key: CHECKS[key](key, value) for key, value in given.items()})
