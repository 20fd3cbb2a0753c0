"""A look: what a request asks of a light. What it leaves out stays as it was."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from ledd import limits, values
from ledd.errors import InvalidArgs, LimitExceeded
from ledd.lights import colour
from ledd_common.names import ENDINGS
from ledd_common.text import unknown

NO_PATTERN = "none"
STEADY, HOLD, OFF, BACK = ENDINGS
UP, DOWN = "up", "down"  # steps that can be seen, whatever levels the device has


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
        return any(getattr(self, key) is not None for key in ("on", *_LEVELS))

    @property
    def only_dims(self) -> bool:
        return self.given().keys() - {"fade_ms"} == {"dimmer"}

    def without_pattern(self) -> "Look":
        return self._replace(pattern=None, period_ms=None, repeat=None, then=None)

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


def _step(key: str, value: object) -> float | str:
    return str(value) if value in (UP, DOWN) else values.number(key, value, -100, 100)


def _ending(key: str, value: object) -> str:
    ending = values.fold(values.text(key, value).strip())
    if ending not in ENDINGS:
        raise InvalidArgs(f"{key}: {unknown('ending', ending, ENDINGS)}")
    return ending


CHECKS: dict[str, Callable[[str, object], Any]] = {
    "on": values.flag,
    "color": colour.parse,
    "brightness": lambda key, value: values.number(key, value, 0, 100),
    "brightness_step": _step,
    "current_ma": lambda key, value: values.number(key, value, 0, 1000),
    "pattern": _pattern,
    "period_ms": period_ms,
    "repeat": lambda key, value: values.whole(key, value, 0, limits.REPEAT),
    "then": _ending,
    "fade_ms": values.duration_ms,
    "dimmer": lambda key, value: values.number(key, value, 1, 100),
}
_LEVELS = ("brightness", "brightness_step", "current_ma")


def parse_look(given: Mapping[str, object]) -> Look:
    values.only_keys("key", given, CHECKS)
    if len(levels := [key for key in _LEVELS if key in given]) > 1:
        raise InvalidArgs(f"{' and '.join(levels)} each set the level; give one of them")
    return Look(**{key: CHECKS[key](key, value) for key, value in given.items()})
