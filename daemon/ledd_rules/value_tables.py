"""Reads what conditions and meters share: numbers, and a table that names a file or a disk."""

from collections.abc import Callable
from math import inf
from typing import Any, TypeVar

from ledd_common import values
from ledd_common.text import quote
from ledd_rules import facts
from ledd_rules.facts import Fact
from ledd_rules.rule import Between, Is, Test
from ledd_service.config.table import Table, as_list, as_number

T = TypeVar("T")

_LARGEST = 1e300
_MOST_VALUES = 32


def each(read_value: Callable[[str, Any], T]) -> Callable[[str, Any], list[T]]:
    """Makes a reader of one value into a reader of one value or a list."""

    def read_list(key: str, value: object) -> list[T]:
        if not (listed := as_list(value)):
            raise ValueError("is an empty list, which could never hold; give a value")
        if len(listed) > _MOST_VALUES:
            raise ValueError(f"has {len(listed)} values; the limit is {_MOST_VALUES}")
        return [read_value(key, item) for item in listed]

    return read_list


def as_celsius(key: str, value: object) -> float:
    if isinstance(value, str):
        if value.rstrip().endswith(("F", "f", "℉")):
            raise ValueError(f"is in °C, and cannot be {quote(value)}")
        value = value.rstrip().rstrip("Cc℃").rstrip().rstrip("°º")
    return values.number(key, as_number(value), *facts.CELSIUS_RANGE)


def as_percent(key: str, value: object) -> float:
    percent = values.number(key, as_number(value, "%"), 0, 100)
    if 0 < percent < 1 and "%" not in str(value):
        raise ValueError(f'is in per cent; write {100 * percent:g}, or else "{percent:g}%"')
    return percent


def as_reading(fact: Fact | None) -> Callable[[str, Any], float]:
    """The reader of a number in a fact's unit."""
    if fact == facts.TEMPERATURE:
        return as_celsius
    if fact and fact.kind != facts.FILE_NUMBER:
        return as_percent
    return lambda key, value: values.number(key, as_number(value), -_LARGEST, _LARGEST)


def as_full_path(key: str, value: object) -> str:
    path = values.text(key, value)
    if not path.startswith("/") or "\0" in path:
        raise ValueError(f"{quote(path)} is not a full path; start it with /")
    return path


def _as_disk(key: str, value: object) -> str:
    path = as_full_path(key, value)
    if path.startswith("/dev/") and not path.startswith("/dev/shm"):
        # It would give the fill of /dev itself.
        raise ValueError(f'{quote(path)} is a device; give where it is mounted, such as "/srv"')
    return path


def read_number_source(table: Table) -> Fact | None:
    """Read `file` or `disk`, and report the keys that have not been asked for."""
    file, disk = table.get("file", as_full_path), table.get("disk", _as_disk)
    if table.finish():
        if ("file" in table.data) == ("disk" in table.data):
            table.problem(None, 'needs one of file = "/PATH" and disk = "/PATH"')
        elif file or disk:
            return Fact(facts.DISK, disk) if disk else Fact(facts.FILE_NUMBER, file)
    return None


def read_value_tests(table: Table) -> list[Test]:
    def as_equal_test(key: str, value: object) -> Test:
        if not fact or fact.kind == facts.DISK:
            raise ValueError("would hardly ever hold for a disk; give above or below")
        if isinstance(value, bool) or (isinstance(value, str) and not value.strip()):
            raise ValueError('must be the number or the word that the file holds, such as 1 or "Y"')
        if isinstance(value, str):
            return Is(Fact(facts.FILE_TEXT, fact.subject), value.strip())
        return Is(fact, as_reading(fact)(key, value))

    table.expect("above", "below", "equals")
    if not (fact := read_number_source(table)):
        return []
    above, below = table.get("above", as_reading(fact)), table.get("below", as_reading(fact))
    equals = table.get("equals", each(as_equal_test))
    limits = Between(fact, -inf if above is None else above, inf if below is None else below)
    if ("equals" in table.data) == ("above" in table.data or "below" in table.data):
        table.problem(None, "needs above, below or both, or else equals")
    if limits.above >= limits.below:
        cure = "for either, give a list of two tables"
        table.problem(None, f"can never be above {above:g} and below {below:g} at once; {cure}")
    return equals or [limits]
