"""Reads a look as a config file writes it, such as { color = "red", fade = "1s" }."""

from typing import Any

from ledd_common.errors import LeddError
from ledd_common.looks import COLOUR_KEYS, KEYS, LEVEL_KEYS, Key, check_look
from ledd_service.config.table import Table, as_duration_ms, as_flag, as_name, as_number

# A file may spell a key as D-Bus does, or without its unit. It takes no steps.
SPELLINGS = {
    spelling: key
    for key in KEYS.values()
    if key.name != "brightness_step"
    for spelling in (key.written, key.name)
}


def rivals(spelling: str) -> list[str]:
    """The other spellings that set the same thing, which a later file's key must replace."""
    if not (key := SPELLINGS.get(spelling)):
        return []
    same = next((keys for keys in (LEVEL_KEYS, COLOUR_KEYS) if key.name in keys), (key.name,))
    return [other for other, each in SPELLINGS.items() if each.name in same and other != spelling]


def read_look(table: Table) -> dict[str, Any]:
    """Return the checked look, with the keys that D-Bus uses. Wrong keys are left out."""
    table.expect(*SPELLINGS)
    names = dict.fromkeys(SPELLINGS[each].name for each in table.data if each in SPELLINGS)
    found = {name: read_look_value(table, name) for name in names}
    table.finish()
    try:
        return check_look({name: value for name, value in found.items() if value is not None})
    except LeddError as error:
        table.problem(
            None, error.worded({SPELLINGS[n].name: n for n in table.data if n in SPELLINGS})
        )
        return {}


def read_look_value(table: Table, name: str) -> Any:
    """Read one key in either spelling, also from a table that is no look, as a scene's fade."""
    key = SPELLINGS[name]
    table.expect(key.written, key.name)
    if key.written != key.name and key.written in table.data and key.name in table.data:
        table.problem(key.name, f"is another spelling of {key.written}; give one of them")
        return None
    spelling = key.name if key.name in table.data else key.written
    return table.get(spelling, lambda _, value: key.check(spelling, _plain(key, spelling, value)))


def _plain(key: Key, spelling: str, value: object) -> object:
    """Turn a value as people write it, such as "50%" or "yes", into what its check takes."""
    if key.signature == "b":
        return as_flag(spelling, value)
    if key.name == "pattern":
        return as_name(spelling, value)
    if key.unit == "ms" and spelling == key.written:
        return as_duration_ms(spelling, value)
    return value if key.unit is None else as_number(value, key.unit)
