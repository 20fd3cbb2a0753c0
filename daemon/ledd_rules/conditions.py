"""Reads the conditions of a rule's `when` or `unless` table."""

import json
import re
from collections.abc import Callable, Collection
from fnmatch import fnmatchcase
from typing import Any

from ledd_common import values
from ledd_common.errors import describe
from ledd_common.text import quote, unknown
from ledd_rules import facts
from ledd_rules.facts import BusProperty, Fact
from ledd_rules.rule import Between, Condition, Is, Test
from ledd_rules.value_tables import as_celsius, as_full_path, as_percent, each, read_value_tests
from ledd_rules.windows import EVERY_DAY, Window, parse_days, parse_window
from ledd_service.config.table import Table, as_flag, as_name

_LONGEST_TEXT = 255
_LONGEST_INTERFACE = 15
_UNIT_TYPES: tuple[str, ...] = (".service", ".socket", ".target", ".device", ".mount", ".swap")
_UNIT_TYPES += (".automount", ".timer", ".path", ".slice", ".scope")
# Words of the kernel and of systemd, with ours for the same state.
_OTHER_WORDS = {"discharging": "battery", "ac": "plugged", "mains": "plugged"}
_OTHER_WORDS |= {"unplugged": "battery", "charged": "full"}
_OTHER_WORDS |= {"initializing": "starting", "booting": "starting", "maintenance": "degraded"}
# The bus disconnects a client that sends a malformed name. Each has its form and an example.
_BUS_NAMES = {
    "name": (r"[A-Za-z_-][\w-]*(\.[A-Za-z_-][\w-]*)+", "org.bluez"),
    "path": (r"/|(/\w+)+", "/org/bluez/hci0"),
    "interface": (r"[A-Za-z_]\w*(\.[A-Za-z_]\w*)+", "org.bluez.Adapter1"),
    "member": (r"[A-Za-z_][\w-]*", "Powered"),
}
# Tests that are allowed, but are hardly what was meant.
_NOTES: dict[Test, str] = {
    Between(facts.BATTERY, below=0): "no battery is under 0 %",
    Between(facts.BATTERY, above=100): 'no battery is over 100 %; try power = "full"',
}


def read_conditions(table: Table) -> tuple[Condition, ...]:
    conditions = [_read_windows(table)]
    for key, read_test in _TESTS.items():
        tests = table.get(key, each(read_test)) or []
        conditions.append(Condition(_as_written(table, key), tests))
        for test in _NOTES.keys() & tests:
            table.note(key, f"can never hold, as {_NOTES[test]}")
    conditions.append(_read_tables(table, "value", _read_value))
    conditions.append(_read_tables(table, facts.PROPERTY, _read_property))
    table.finish()
    return tuple(condition for condition in conditions if condition.tests)


def _as_written(table: Table, *keys: str) -> str:
    given = (key for key in keys if key in table.data and table.is_sound(key))
    return ", ".join(f"{key} = {json.dumps(table.data[key], ensure_ascii=False)}" for key in given)


def _read_windows(table: Table) -> Condition:
    """`time` and `days` are one condition, since the days are those on which a window starts."""
    windows = table.get("time", each(lambda key, value: parse_window(_as_text(key, value))))
    listed_days = table.get("days", each(lambda key, value: parse_days(_as_text(key, value))))
    days = frozenset[int]().union(*listed_days) if listed_days else EVERY_DAY
    tests = [window._replace(days=days) for window in windows or [Window()]]
    return Condition(_as_written(table, "time", "days"), tests if windows or listed_days else [])


def _as_text(key: str, value: object) -> str:
    text = values.text(key, value).strip()
    if not text or len(text) > _LONGEST_TEXT or "\0" in text:
        raise ValueError(f"cannot be {quote(text)}; give 1 to {_LONGEST_TEXT} plain characters")
    return text


def _as_state(key: str, value: object, states: Collection[str]) -> str:
    word = values.fold(_as_text(key, value))
    if word in states:
        return word
    if _OTHER_WORDS.get(word) in states:
        raise ValueError(f"no state {quote(word)}; did you mean {quote(_OTHER_WORDS[word])}?")
    # For these two, the nearest spelling would be the opposite of what was meant, or half of it.
    negated = re.fullmatch(r"(?:not[\s_-]*|un|!\s*)(\w+)", word)
    if negated and negated[1] in states:
        positive = f"{key} = {quote(negated[1])}"
        raise ValueError(f"no state {quote(word)}; for that, write unless = {{ {positive} }}")
    if len(set(re.findall(r"\w+", word)).intersection(states)) > 1:
        raise ValueError(f'{quote(word)} is several states; write a list as ["a", "b"]')
    raise ValueError(unknown("state", word, states))


def _as_glob(text: str) -> str:
    """A shell and systemd also take [^a] for [!a], and Python does not."""
    return text.replace("[^", "[!")


def _unit_test(key: str, value: object) -> Test:
    unit = _as_text(key, as_name(key, value))
    if re.search(r"[\s/,]", unit):
        raise ValueError(f'{quote(unit)} cannot name a unit; write a list as ["a", "b"]')
    if not re.fullmatch(r"[\w:.@\\*?[\]!^-]+", unit, re.ASCII):
        raise ValueError(f'no unit can be named {quote(unit)}; "systemd-escape" gives its name')
    unit = _as_glob(unit)
    if not _allows_a_type(unit):
        unit += ".service"  # as systemctl does
    template, _, instance = unit.partition("@")
    if instance in _UNIT_TYPES:
        every = quote(f"{template}@*{instance}")
        raise ValueError(f"{quote(unit)} is a template, which never runs; write {every}")
    return Is(Fact(key, unit))


def _allows_a_type(glob: str) -> bool:
    """Whether it can match a name that ends in a type, as "a.timer", "a*" and "*mount" can."""
    _, star, tail = glob.rpartition("*")
    if star and any(fnmatchcase(unit_type, f"*{tail}") for unit_type in _UNIT_TYPES):
        return True
    return glob.endswith(_UNIT_TYPES)


def _link_test(key: str, value: object) -> Test:
    if isinstance(value, bool):
        raise ValueError('needs the name of an interface, such as "eth0", or "*" for any')
    link = _as_text(key, value)
    if link == "lo":
        raise ValueError('"lo" never counts as a link; name another interface')
    if re.search(r"[\s/,]", link):
        raise ValueError(f'{quote(link)} cannot name an interface; write a list as ["a", "b"]')
    if not facts.is_glob(link) and (":" in link or len(link) > _LONGEST_INTERFACE):
        raise ValueError(
            f"no interface can be named {quote(link)}; "
            'give the first name that "ip link" shows, not an alias or an altname'
        )
    return Is(Fact(facts.LINK_UP, _as_glob(link)))


def _exists_test(key: str, value: object) -> Test:
    path = as_full_path(key, value)
    if re.search("[*?]", path.rstrip("/").rpartition("/")[0]):
        raise ValueError(f"{quote(path)} may have a glob only after its last /")
    return Is(Fact(facts.EXISTS, _as_glob(path)))


_TESTS: dict[str, Callable[[str, Any], Test]] = {
    "battery_below": lambda key, value: Between(facts.BATTERY, below=as_percent(key, value)),
    "battery_above": lambda key, value: Between(facts.BATTERY, above=as_percent(key, value)),
    "power": lambda key, value: Is(facts.POWER, _as_state(key, value, facts.POWER_STATES)),
    "temperature_above": lambda key, value: Between(facts.TEMPERATURE, as_celsius(key, value)),
    facts.UNIT_ACTIVE: _unit_test,
    facts.UNIT_FAILED: _unit_test,
    "system": lambda key, value: Is(facts.SYSTEM, _as_state(key, value, facts.SYSTEM_STATES)),
    facts.LINK_UP: _link_test,
    "online": lambda key, value: Is(facts.ONLINE, as_flag(key, value)),
    facts.EXISTS: _exists_test,
}
KEYS = ("time", "days", *_TESTS, "value", facts.PROPERTY)


def _read_tables(
    table: Table, key: str, read_entry: Callable[[Table], tuple[str, list[Test]]]
) -> Condition:
    """A condition whose value is a table, or a list of tables."""
    listed = table.get(key, each(lambda _, value: value)) or []
    entries = [read_entry(entry) for fields in listed if (entry := table.child(key, fields))]
    tests = [test for _, own in entries for test in own]
    return Condition(f"{key} {' or '.join(text for text, _ in entries)}", tests)


def _read_value(entry: Table) -> tuple[str, list[Test]]:
    tests = read_value_tests(entry)
    return _as_written(entry, "above", "below", "equals"), tests


def _read_property(entry: Table) -> tuple[str, list[Test]]:
    watched = BusProperty._make(
        entry.get(key, _as_bus_name, f"one such as {quote(example)}")
        for key, (_, example) in _BUS_NAMES.items()
    )
    wanted = entry.get("equals", each(_as_plain_value), "the value, such as true") or []
    entry.finish()
    tests: list[Test] = [Is(Fact(facts.PROPERTY, watched), value) for value in wanted]
    return f"{watched.member} {_as_written(entry, 'equals')}", tests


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
