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
    "timeout_ms": (0, _DAY_MS),
}
_LEVELS = ("brightness", "brightness_step", "current_ma")
_RHYTHM = ("period_ms", "repeat", "then")
KEYS = ("on", "color", *_LEVELS, "pattern", *_RHYTHM, "fade_ms")  # of a claim's look


def _check_number(key: str, value: object) -> None:
    low, high = _RANGES[key]
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise ValueError(f"{key} must be a number")
    if high == _DAY_MS and value > high:
        raise ValueError(f"{key} is over the limit of 24 hours")
    if not low <= value <= high:
        raise ValueError(f"{key} must be from {low} to {high}, not {str(value)[:20]}")
    if key in ("repeat", "priority") and value % 1:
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
    elif key == "on":
        if not isinstance(value, bool):
            raise ValueError(f"{key} must be true or false")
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
    options = check(given, (*KEYS, "priority", "timeout_ms", "label", "name"))
    if (options.get("period_ms") or options.get("repeat")) and "pattern" not in options:
        raise LeddError("a period or a repeat count needs a pattern; give one", "InvalidArgs")
    if "then" in options and not options.get("repeat"):
        raise LeddError("then needs a repeat count; give one", "InvalidArgs")
    return options


def merged(first: Mapping[str, Any], second: Mapping[str, Any]) -> dict[str, Any]:
    """One look that does what the two would do in turn."""
    look, outdated = {**first, **second}, list[str]()
    if second.keys() & _LEVELS:
        outdated += ["on", *_LEVELS]
    elif "color" in second or second.get("on") or second.get("pattern", "none") != "none":
        outdated += ["on", *(key for key in _LEVELS if first.get(key) == 0)]
    if "pattern" in second:
        outdated += _RHYTHM
    look = {key: value for key, value in look.items() if key in second or key not in outdated}
    if "brightness_step" in second:
        step = look.pop("brightness_step")
        if "brightness" in first:
            look["brightness"] = min(100, max(0, first["brightness"] + step))
        else:
            look["brightness_step"] = min(100, max(-100, first.get("brightness_step", 0) + step))
    return look
