"""Reads the conditions of a rule's `when` or `unless` table."""

import json
import re
from collections.abc import Callable, Collection, Iterable
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

from ledd_common import tomlfile, values
from ledd_common.config.table import Table, as_flag, as_list, as_name, as_number
from ledd_common.errors import describe
from ledd_common.text import quote, unknown
from ledd_rules import facts
from ledd_rules.facts import BusProperty, Fact
from ledd_rules.rule import Above, AnyMatch, Below, Condition, Equals, Includes, Test
from ledd_rules.windows import EVERY_DAY, Window, parse_days, parse_window

T = TypeVar("T")

MOST_VALUES = 32  # in the list of one condition

_LONGEST_TEXT = 255
_UNIT_TYPES = "service|socket|target|device|mount|automount|swap|timer|path|slice|scope"
# Words of the kernel and of systemd, with ours for the same state.
_OTHER_WORDS = {"discharging": "battery", "ac": "plugged", "mains": "plugged"}
_OTHER_WORDS |= {"initializing": "starting", "booting": "starting", "maintenance": "degraded"}
# The bus disconnects a client that sends a malformed name. Each has its form and an example.
_BUS_NAMES = {
    "name": (r"[A-Za-z_-][\w-]*(\.[A-Za-z_-][\w-]*)+", "org.bluez"),
    "path": (r"/|(/\w+)+", "/org/bluez/hci0"),
    "interface": (r"[A-Za-z_]\w*(\.[A-Za-z_]\w*)+", "org.bluez.Adapter1"),
    "member": (r"[A-Za-z_][\w-]*", "Powered"),
}


def read_conditions(table: Table) -> tuple[Condition, ...]:
    conditions = _read_windows(table)
    for key, read_test in _TESTS.items():
        if tests := table.get(key, _each(read_test)):
            conditions.append(Condition(_as_written(table, [key]), tuple(tests)))
    conditions += _read_properties(table)
    table.finish()
    return tuple(conditions)


def _each(read_value: Callable[[str, Any], T]) -> Callable[[str, Any], list[T]]:
    """Makes a reader of one value into a reader of one value or a list."""

    def read_list(key: str, value: object) -> list[T]:
        listed = as_list(value)
        if not listed:
            raise ValueError("is an empty list, which could never hold; give a value")
        if len(listed) > MOST_VALUES:
            raise ValueError(f"has {len(listed)} values; the limit is {MOST_VALUES}")
        return [read_value(key, each) for each in listed]

    return read_list


def _as_written(table: Table, keys: Iterable[str]) -> str:
    given = (key for key in keys if key in table.data)
    return ", ".join(f"{key} = {json.dumps(table.data[key], ensure_ascii=False)}" for key in given)


def _read_windows(table: Table) -> list[Condition]:
    """`time` and `days` are one condition, since the days are those on which a window starts."""
    windows = table.get("time", _each(lambda key, value: parse_window(_as_text(key, value))))
    listed_days = table.get("days", _each(lambda key, value: parse_days(_as_text(key, value))))
    if not windows and not listed_days:
        return []
    days = frozenset[int]().union(*listed_days) if listed_days else EVERY_DAY
    tests = tuple(replace(window, days=days) for window in windows or [Window()])
    read_keys = [key for key, read in (("time", windows), ("days", listed_days)) if read]
    return [Condition(_as_written(table, read_keys), tests)]


def _as_text(key: str, value: object) -> str:
    text = values.text(key, value).strip()
    if not text or len(text) > _LONGEST_TEXT or "\0" in text:
        raise ValueError(f"cannot be {quote(text)}; give 1 to {_LONGEST_TEXT} plain characters")
    return text


def as_percent(key: str, value: object) -> float:
    return values.number(key, as_number(value, "%"), 0, 100)


def as_celsius(key: str, value: object) -> float:
    if isinstance(value, str):
        if re.search(r"(?i)[0-9°]\s*[f℉]\s*$", value):
            raise ValueError(f"is in °C, and cannot be {quote(value)}")
        value = re.sub(r"(?i)\s*(?:[°º]?\s*c|℃|[°º])\s*$", "", value)
    return values.number(key, as_number(value), -100, 200)


def _as_state(key: str, value: object, states: Collection[str]) -> str:
    word = values.fold(_as_text(key, value))
    if word in states:
        return word
    if _OTHER_WORDS.get(word) in states:
        raise ValueError(f"no state {quote(word)}; did you mean {quote(_OTHER_WORDS[word])}?")
    raise ValueError(unknown("state", word, states))


def _unit_test(key: str, value: object) -> Test:
    unit = _as_text(key, as_name(key, value))
    if re.search(r"[\s/,]", unit):
        raise ValueError(f'{quote(unit)} cannot name a unit; write a list as ["a", "b"]')
    is_glob = re.search(r"[*?[]", unit)
    if not is_glob and not re.search(rf"\.({_UNIT_TYPES})$", unit):
        unit += ".service"  # as systemctl does
    return AnyMatch(Fact(key, unit))


def _link_test(key: str, value: object) -> Test:
    if isinstance(value, bool):
        raise ValueError('needs the name of an interface, such as "eth0", or "*" for any')
    link = _as_text(key, value)
    if link == "lo":
        raise ValueError('"lo" never counts as a link; name another interface')
    if re.search(r"[\s/,]", link):
        raise ValueError(f'{quote(link)} cannot name an interface; write a list as ["a", "b"]')
    return AnyMatch(Fact(facts.LINK_UP, link))


def _exists_test(key: str, value: object) -> Test:
    path = values.text(key, value)
    if not path.startswith("/") or "\0" in path:
        raise ValueError(f"{quote(path)} is not a full path; start it with /")
    return Equals(Fact(facts.EXISTS, path), True)


_TESTS: dict[str, Callable[[str, Any], Test]] = {
    "battery_below": lambda key, value: Below(facts.BATTERY, as_percent(key, value)),
    "battery_above": lambda key, value: Above(facts.BATTERY, as_percent(key, value)),
    "power": lambda key, value: Includes(facts.POWER, _as_state(key, value, facts.POWER_STATES)),
    "temperature_above": lambda key, value: Above(facts.TEMPERATURE, as_celsius(key, value)),
    facts.UNIT_ACTIVE: _unit_test,
    facts.UNIT_FAILED: _unit_test,
    "system": lambda key, value: Equals(facts.SYSTEM, _as_state(key, value, facts.SYSTEM_STATES)),
    facts.LINK_UP: _link_test,
    "online": lambda key, value: Equals(facts.ONLINE, as_flag(key, value)),
    facts.EXISTS: _exists_test,
}
KEYS = ("time", "days", *_TESTS, facts.PROPERTY)


def _read_properties(table: Table) -> list[Condition]:
    tests: list[Test] = []
    texts = []
    for fields in table.get(facts.PROPERTY, _each(lambda _, value: value)) or ():
        if isinstance(fields, dict):
            fields = {tomlfile.plain_key(key): value for key, value in fields.items()}
        if not (entry := table.child(facts.PROPERTY, fields)):
            continue
        names = [
            entry.get(key, _as_bus_name, f"one such as {quote(example)}")
            for key, (_, example) in _BUS_NAMES.items()
        ]
        wanted = entry.get("equals", _each(_as_plain_value), "the value, such as true")
        entry.finish()
        if wanted and all(names):
            watched = BusProperty._make(names)
            tests += map(partial(Equals, Fact(facts.PROPERTY, watched)), wanted)
            texts.append(f"{watched.member} {_as_written(entry, ['equals'])}")
    return [Condition(f"property {' or '.join(texts)}", tuple(tests))] if tests else []


def _as_bus_name(key: str, value: object) -> str:
    name = _as_text(key, value)
    form, example = _BUS_NAMES[key]
    if not re.fullmatch(form, name, re.ASCII):
        raise ValueError(f"D-Bus does not allow {quote(name)}; give one such as {quote(example)}")
    return name


def _as_plain_value(key: str, value: object) -> object:
    if not isinstance(value, str | int | float):
        raise ValueError(f"must be text, a number, true or false, not {describe(value)}")
    return value
