"""Reads the conditions of a rule's `when` or `unless` table."""

import json
import re
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import replace
from fnmatch import fnmatchcase
from functools import partial
from typing import Any, TypeVar

from ledd_common import values
from ledd_common.errors import describe
from ledd_common.text import quote, unknown
from ledd_rules import facts
from ledd_rules.facts import MOST_VALUES, BusProperty, Fact
from ledd_rules.rule import Above, AnyMatch, Below, Condition, Equals, Includes, Test
from ledd_rules.value_tables import as_full_path, as_percent, read_value_tests
from ledd_rules.windows import EVERY_DAY, Window, parse_days, parse_window
from ledd_service.config import tomlfile
from ledd_service.config.table import Table, as_flag, as_list, as_name, as_number

T = TypeVar("T")

_LONGEST_TEXT = 255
_LONGEST_INTERFACE = 15
_UNIT_TYPES: tuple[str, ...] = (
    ".service",
    ".socket",
    ".target",
    ".device",
    ".mount",
    ".automount",
    ".swap",
)
_UNIT_TYPES += (".timer", ".path", ".slice", ".scope")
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


def read_conditions(table: Table) -> tuple[Condition, ...]:
    conditions = _read_windows(table)
    for key, read_test in _TESTS.items():
        if tests := table.get(key, _each(read_test)):
            conditions.append(Condition(_as_written(table, [key]), tuple(tests)))
            for note in filter(None, map(_note_on, tests)):
                table.note(key, note)
    conditions += _read_values(table) + _read_properties(table)
    table.finish()
    return tuple(conditions)


def _note_on(test: Test) -> str | None:
    """What to say of a test that is allowed, but is hardly what was meant."""
    match test:
        case Below(facts.BATTERY, 0):
            return "can never hold, as no battery is under 0 %"
        case Above(facts.BATTERY, 100):
            return 'can never hold, as no battery is over 100 %; try power = "full"'
    return None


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


def as_celsius(key: str, value: object) -> float:
    if isinstance(value, str):
        if value.rstrip().endswith(("F", "f", "℉")):
            raise ValueError(f"is in °C, and cannot be {quote(value)}")
        value = value.rstrip().rstrip("Cc℃").rstrip().rstrip("°º")
    return values.number(key, as_number(value), *facts.CELSIUS_RANGE)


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
    return AnyMatch(Fact(key, unit))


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
    return AnyMatch(Fact(facts.LINK_UP, _as_glob(link)))


def _exists_test(key: str, value: object) -> Test:
    path = as_full_path(key, value)
    if re.search("[*?]", path.rstrip("/").rpartition("/")[0]):
        raise ValueError(f"{quote(path)} may have a glob only after its last /")
    return Equals(Fact(facts.EXISTS, _as_glob(path)), True)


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
KEYS = ("time", "days", *_TESTS, "value", facts.PROPERTY)


def _tables_at(table: Table, key: str) -> Iterator[Table]:
    for fields in table.get(key, _each(lambda _, value: value)) or ():
        if isinstance(fields, dict):
            fields = {tomlfile.plain_key(key): value for key, value in fields.items()}
        if entry := table.child(key, fields):
            yield entry


def _read_values(table: Table) -> list[Condition]:
    tests: list[Test] = []
    texts = []
    for entry in _tables_at(table, "value"):
        if own := read_value_tests(entry):
            tests += own
            texts.append(_as_written(entry, ["above", "below", "equals"]))
    return [Condition(f"value {' or '.join(texts)}", tuple(tests))] if tests else []


def _read_properties(table: Table) -> list[Condition]:
    tests: list[Test] = []
    texts = []
    for entry in _tables_at(table, facts.PROPERTY):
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
