"""Reads a table that names a file or a disk: the condition `value`, and a meter's `of`."""

from collections.abc import Callable
from math import inf
from typing import Any

from ledd_common import values
from ledd_common.text import quote
from ledd_rules import facts
from ledd_rules.facts import Fact
from ledd_rules.rule import Between, Equals, Says, Test
from ledd_service.config.table import Table, as_list, as_number

_LARGEST = 1e300


def as_percent(key: str, value: object) -> float:
    percent = values.number(key, as_number(value, "%"), 0, 100)
    if 0 < percent < 1 and "%" not in str(value):
        raise ValueError(f'is in per cent; write {100 * percent:g}, or else "{percent:g}%"')
    return percent


def as_any_number(key: str, value: object) -> float:
    return values.number(key, as_number(value), -_LARGEST, _LARGEST)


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
    before = table.problems
    file, disk = table.get("file", as_full_path), table.get("disk", _as_disk)
    table.finish()
    if table.problems == before and bool(file) == bool(disk):
        table.problem(None, 'needs one of file = "/PATH" and disk = "/PATH"')
    if table.problems > before:
        return None
    return Fact(facts.DISK, disk) if disk else Fact(facts.FILE_NUMBER, file)


def read_value_tests(table: Table) -> list[Test]:
    before = table.problems
    table.expect("above", "below", "equals")
    if not (fact := read_number_source(table)):
        return []
    as_limit: Callable[[str, Any], float] = as_percent if fact.kind == facts.DISK else as_any_number
    above, below = table.get("above", as_limit), table.get("below", as_limit)
    equals = table.get("equals", lambda key, value: _as_equal_tests(key, value, fact))
    if table.problems > before:
        return []
    if bool(equals) == (above is not None or below is not None):
        table.problem(None, "needs above, below or both, or else equals")
    limits = Between(fact, -inf if above is None else above, inf if below is None else below)
    if limits.above >= limits.below:
        cure = "for either, give a list of two tables"
        table.problem(None, f"can never be above {above:g} and below {below:g} at once; {cure}")
    return equals or [limits]


def _as_equal_tests(key: str, value: object, number: Fact) -> list[Test]:
    if number.kind == facts.DISK:
        raise ValueError("would hardly ever hold for a disk; give above or below")
    if not 0 < len(listed := as_list(value)) <= facts.MOST_VALUES:
        raise ValueError(f"has {len(listed)} values; give 1 to {facts.MOST_VALUES}")
    tests: list[Test] = []
    for each in listed:
        if isinstance(each, bool) or (isinstance(each, str) and not each.strip()):
            raise ValueError('must be the number or the word that the file holds, such as 1 or "Y"')
        if isinstance(each, str):
            tests.append(Says(Fact(facts.FILE_TEXT, number.subject), each.strip()))
        else:
            tests.append(Equals(number, as_any_number(key, each)))
    return tests
