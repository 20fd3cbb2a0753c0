"""What can be known of a look without asking the service."""

from collections.abc import Mapping
from typing import Any

from ledctl.errors import LeddError
from ledd_common import colours, units
from ledd_common.names import ENDINGS
from ledd_common.text import quote, unknown

# The service's own bounds; a test holds the two together.
_DAY_MS = 24 * 3600 * 1000
_SHORTEST_PERIOD_MS = 20
_LONGEST_NAME = 64
_RANGES = {
    "brightness": (0, 100),
    "brightness_step": (-100, 100),
    "current_ma": (0, 1000),
    "dimmer": (1, 100),
    "period_ms": (0, _DAY_MS),
    "repeat": (0, 1_000_000),
    "fade_ms": (0, _DAY_MS),
    "priority": (0, 255),
    "order": (0, 65535),
    "replaces": (0, 2**32 - 1),
    "timeout_ms": (0, _DAY_MS),
}
_LEVELS = ("brightness", "brightness_step", "current_ma")
_RHYTHM = ("period_ms", "repeat", "then")
KEYS = ("on", "color", *_LEVELS, "pattern", *_RHYTHM, "fade_ms", "dimmer")
_CLAIM_OPTIONS = ("priority", "timeout_ms", "label", "name", "order", "follow_base")


def _check_number(key: str, value: object) -> None:
    low, high = _RANGES[key]
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise ValueError(f"{key} must be a number")
    if high == _DAY_MS and value > high:
        raise ValueError(f"{key} is over the limit of 24 hours")
    if not low <= value <= high:
        raise ValueError(f"{key} must be from {low} to {high}, not {str(value)[:20]}")
    if key in ("repeat", "priority", "order", "replaces") and value % 1:
        raise ValueError(f"{key} must be a whole number, not {value}")
    if key == "period_ms" and 0 < value < _SHORTEST_PERIOD_MS - 0.5:
        raise ValueError(f"{key} must be at least {_SHORTEST_PERIOD_MS} ms, not {value:g}")


def _check_text(key: str, value: object) -> None:
    if not isinstance(value, str):
        raise ValueError(f"{key} must be text")
    if key == "color":
        colours.spell(value)
    elif key == "then" and value.strip().lower() not in ENDINGS:
        raise ValueError(unknown("ending", value, ENDINGS))
    elif len(value) > _LONGEST_NAME:
        raise ValueError(f"{key} cannot have more than {_LONGEST_NAME} characters")
    elif value != value.strip() or not value.isprintable():
        raise ValueError(f"{key} cannot be {quote(value)}; use printable characters")


def _check_value(key: str, value: object) -> None:
    if key == "brightness_step" and value in ("up", "down"):
        return
    if key in _RANGES:
        _check_number(key, value)
    elif key in ("on", "follow_base"):
        if not isinstance(value, bool):
            raise ValueError(f"{key} must be true or false")
    elif key == "lights":
        if not isinstance(value, list | tuple):
            raise ValueError("lights must be a list of names")
    elif key == "color" and isinstance(value, list | tuple):
        _check_text(key, str(list(value)))
    else:
        _check_text(key, value)


def check(given: Mapping[str, Any], keys: tuple[str, ...] = KEYS) -> dict[str, Any]:
    """Refuse what the service is sure to refuse, whatever its config. Times become numbers."""
    look = {key: value for key, value in given.items() if value is not None}
    try:
        for key, value in look.items():
            if key not in keys:
                raise ValueError(unknown("key", key, keys))
            if key.endswith("_ms") and isinstance(value, str):
                look[key] = units.duration_ms(value)
            _check_value(key, look[key])
        if len(levels := [key for key in _LEVELS if key in look]) > 1:
            raise ValueError(f"{' and '.join(levels)} each set the level; give one of them")
    except ValueError as error:
        raise LeddError(str(error), "InvalidArgs") from error
    return look


def check_claim(given: Mapping[str, Any]) -> dict[str, Any]:
    options = check(given, (*KEYS, *_CLAIM_OPTIONS, "lights", "replaces"))
    if (options.get("period_ms") or options.get("repeat")) and "pattern" not in options:
        raise LeddError("a period or a repeat count needs a pattern; give one", "InvalidArgs")
    if "then" in options and not options.get("repeat"):
        raise LeddError("then needs a repeat count; give one", "InvalidArgs")
    return options
