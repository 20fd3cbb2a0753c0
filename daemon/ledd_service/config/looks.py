"""Reads a look as a config file writes it, such as { color = "red", fade = "1s" }."""

from collections.abc import Callable
from typing import Any

from ledd_common.errors import LeddError
from ledd_common.looks import CHECKS, check_look
from ledd_service.config.table import Table, as_duration_ms, as_flag, as_name, as_number

# Each key that a file may use, with its name on D-Bus and the reader of its value.
_KEYS: dict[str, tuple[str, Callable[[str, Any], object]]] = {
    "on": ("on", as_flag),
    "color": ("color", lambda _, value: value),
    "brightness": ("brightness", lambda _, value: as_number(value, "%")),
    "current": ("current_ma", lambda _, value: as_number(value, "mA")),
    "current_ma": ("current_ma", lambda _, value: as_number(value, "mA")),
    "pattern": ("pattern", as_name),
    "period": ("period_ms", as_duration_ms),
    "period_ms": ("period_ms", lambda _, value: as_number(value, "ms")),
    "repeat": ("repeat", lambda _, value: as_number(value)),
    "then": ("then", lambda _, value: value),
    "dimmer": ("dimmer", lambda _, value: as_number(value, "%")),
    "fill": ("fill", lambda _, value: as_number(value, "%")),
    "spread": ("spread", lambda _, value: as_number(value)),
    "fade": ("fade_ms", as_duration_ms),
    "fade_ms": ("fade_ms", lambda _, value: as_number(value, "ms")),
}


def read_look(table: Table) -> dict[str, Any]:
    """Return the checked look, with the keys that D-Bus uses. Wrong keys are left out."""
    look, spelt_as = {}, dict[str, str]()
    for key, (bus_key, _) in _KEYS.items():
        if (value := read_look_value(table, key)) is not None:
            if bus_key in look:
                note_both_given(table, used=key, ignored=spelt_as[bus_key])
            look[bus_key], spelt_as[bus_key] = value, key
    table.finish()
    try:
        return check_look(look)
    except LeddError as error:
        table.problem(None, str(error))
        return {}


def note_both_given(table: Table, used: str, ignored: str) -> None:
    table.note(ignored, f"is ignored, because {used} is given too; remove one of them")


def read_look_value(table: Table, key: str) -> Any:
    """Read one key of a look from a table that is no look itself, such as a scene's `fade`."""
    bus_key, convert = _KEYS[key]
    return table.get(key, lambda key, value: CHECKS[bus_key](key, convert(key, value)))
