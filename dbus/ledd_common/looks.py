"""Checks a look, and the options of a claim.

A look is what a request asks of a light: a colour, a brightness and so on.
"""

from collections.abc import Callable, Mapping
from typing import Any

from ledd_common import values
from ledd_common.colour import notation
from ledd_common.errors import InvalidArgs, LeddError, LimitExceeded, describe
from ledd_common.names import ENDINGS
from ledd_common.text import unknown

NO_PATTERN = "none"
UP, DOWN = "up", "down"  # steps that can be seen, whatever levels the device has
SHORTEST_PERIOD_MS = 20
MOST_REPEATS = 1_000_000
MOST_SPREAD = 1000
LAST_CLAIM_ID = 2**32 - 1
LEVEL_KEYS = ("brightness", "brightness_step", "current_ma")


def check_colour(key: str, value: object) -> str:
    """Return the usual spelling of a colour given as text, as three numbers or as a table."""
    if isinstance(value, dict):
        for keys in (("r", "g", "b"), ("red", "green", "blue")):
            if set(value) == set(keys):
                return check_colour(key, [value[each] for each in keys])
    if isinstance(value, list | tuple):
        value = f"[{', '.join(_colour_component(key, each) for each in value)}]"
    if not isinstance(value, str):
        raise InvalidArgs(f"cannot be {describe(value)}; {notation.FORMS}", key)
    try:
        return notation.spell(value)
    except ValueError as error:
        raise InvalidArgs(str(error)) from None


def _colour_component(key: str, value: object) -> str:
    if isinstance(value, str | float):
        return str(value)
    if isinstance(value, bool) or not isinstance(value, int):
        raise InvalidArgs(f"must be a list of three numbers, but has {describe(value)}", key)
    return describe(value)


def check_period_ms(key: str, value: object) -> int:
    period_ms = values.duration_ms(key, value)
    if 0 < period_ms < SHORTEST_PERIOD_MS:
        raise LimitExceeded(f"must be at least {SHORTEST_PERIOD_MS} ms, not {period_ms}", key)
    return period_ms


def _check_step(key: str, value: object) -> float | str:
    return str(value) if value in (UP, DOWN) else values.number(key, value, -100, 100)


def _check_pattern(key: str, value: object) -> str:
    name = values.canonical(values.text(key, value))
    return NO_PATTERN if name.lower() in ("", NO_PATTERN) else name


def _check_ending(key: str, value: object) -> str:
    ending = values.fold(values.text(key, value).strip())
    if ending not in ENDINGS:
        raise InvalidArgs(unknown("ending", ending, ENDINGS)).about(key)
    return ending


# Each key of a look, with a function that returns its checked value or raises a LeddError.
CHECKS: dict[str, Callable[[str, object], Any]] = {
    "on": values.flag,
    "color": check_colour,
    "brightness": lambda key, value: values.number(key, value, 0, 100),
    "brightness_step": _check_step,
    "current_ma": lambda key, value: values.number(key, value, 0, 1000),
    "pattern": _check_pattern,
    "period_ms": check_period_ms,
    "repeat": lambda key, value: values.whole(key, value, 0, MOST_REPEATS),
    "then": _check_ending,
    "fade_ms": values.duration_ms,
    "dimmer": lambda key, value: values.number(key, value, 1, 100),
    "fill": lambda key, value: values.number(key, value, 0, 100),
    "spread": lambda key, value: values.number(key, value, 0, MOST_SPREAD),
}


def check_look(look: Mapping[str, object]) -> dict[str, Any]:
    """Return the look with each value in its usual form, or raise a LeddError."""
    values.only_keys("key", look, CHECKS)
    if len(levels := [key for key in LEVEL_KEYS if key in look]) > 1:
        raise InvalidArgs("each set the level; give one of them", *levels)
    return {key: CHECKS[key](key, value) for key, value in look.items()}


def _check_optional_name(key: str, value: object) -> str:
    if values.text(key, value) == "":
        return ""
    try:
        return values.name("channel" if key == "channel" else "claim", value)
    except LeddError as error:
        raise error.about(key) from None


def _check_lights(key: str, value: object) -> tuple[str, ...] | None:
    if not isinstance(value, list | tuple | None):
        raise InvalidArgs(f"must be a list of names, not {describe(value)}", key)
    return None if value is None else tuple(values.name("light", each) for each in value)


def _check_looks(key: str, value: object) -> dict[str, dict[str, Any]]:
    if not isinstance(value, Mapping) or not all(isinstance(v, Mapping) for v in value.values()):
        raise InvalidArgs("must hold a look for each of some lights or groups", key)
    return {values.name("light", target): check_look(look) for target, look in value.items()}


# The same as CHECKS, for the options of a claim.
OPTION_CHECKS: dict[str, Callable[[str, object], Any]] = {
    "priority": lambda key, value: values.whole(key, value, 0, 255),
    "timeout_ms": values.duration_ms,
    "detach": values.flag,
    "label": _check_optional_name,
    "name": _check_optional_name,
    "channel": _check_optional_name,
    "order": lambda key, value: values.whole(key, value, 0, 65535),
    "follow_base": values.flag,
    "lights": _check_lights,
    "looks": _check_looks,
    "replaces": lambda key, value: values.whole(key, value, 0, LAST_CLAIM_ID),
}
