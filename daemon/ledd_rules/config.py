"""Reads rules.toml and rules.d/*.toml, and reports every mistake in them at once."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from ledd_common import values
from ledd_common.looks import CHECKS, NO_PATTERN, check_colour
from ledd_common.refusals import check_all_used
from ledd_common.text import nearest, quote
from ledd_rules import conditions, facts, sections, value_tables
from ledd_rules.facts import Fact
from ledd_rules.plan import OF_THE_SCENE, Board, Plan
from ledd_rules.rule import DEFAULT_PRIORITY, Meter, Rule
from ledd_rules.windows import Window
from ledd_service.config import files
from ledd_service.config.looks import read_look, read_look_value
from ledd_service.config.table import (
    EXAMPLE_LOOK,
    ConfigError,
    FileFormat,
    KeyPath,
    Mistakes,
    Table,
    as_duration_ms,
    as_list,
    as_name,
    as_number,
)

DEFAULT_PATH = Path("/etc/ledd/rules.toml")
MOST_RULES = 256

# Each property can have a call waiting, and the system bus allows 128. Each file or disk can have a
# thread waiting, within the unit's TasksMax.
_MOST_OF_A_KIND = 64
_LIMITS = {facts.PROPERTY: "property", **dict.fromkeys(facts.VALUES, "file or disk")}
_MOST_TARGETS = 768  # as many as ledd can have lights and groups
_MOST_COLOURS = 1000
_METERED = {"battery": facts.BATTERY, "temperature": facts.TEMPERATURE}
_METERED_ADVICE = '"battery", "temperature", { file = "/PATH" } or { disk = "/PATH" }'
_TABLES_OF_LEDD = ("chip", "light", "group", "scene", "pattern")
# Conditions that people guess at, where the nearest spelling may be the opposite one.
_SYNONYMS = {
    "battery_under": "battery_below",
    "battery_over": "battery_above",
    "temperature_over": "temperature_above",
    "unit_running": "unit_active",
}
_OPPOSITES = {
    **dict.fromkeys(("temperature_below", "temperature_under"), "temperature_above"),
    **dict.fromkeys(("unit_inactive", "unit_stopped"), "unit_active"),
    **dict.fromkeys(("missing", "absent"), "exists"),
    "link_down": "link_up",
    "offline": "online",
}


@dataclass(frozen=True)
class Config:
    by_name: Mapping[str, Rule | None]  # in the files' order, with None for one that is left out
    notes: Sequence[str] = ()
    problems: Sequence[str] = ()
    faulty: tuple[str, ...] = ()  # the rules that have some of the problems
    is_whole: bool = True  # False if some problem is not one rule's

    @cached_property
    def rules(self) -> list[Rule]:
        return [rule for rule in self.by_name.values() if rule]

    @cached_property
    def facts(self) -> set[Fact]:
        return {fact for rule in self.rules for fact in rule.facts}

    @cached_property
    def windows(self) -> set[Window]:
        return {test for rule in self.rules for test in rule.tests if isinstance(test, Window)}

    def falling_back_on(self, old: "Config") -> "Config":
        """A slip in editing a rule must not end its alarm, so the version that worked stays."""
        kept = {name: rule for name in self.faulty if (rule := old.by_name.get(name))}
        return replace(self, by_name={**self.by_name, **kept})


def load(path: Path, board: Board | None = None) -> Config:
    """Given the board, it checks the lights and the patterns too.

    A rule with a mistake is left out, unless it only asks for what ledd does not have just now.
    """
    mistakes = Mistakes(str(path), _FORMAT)
    by_name: dict[str, Rule | None] = {}
    try:
        by_name.update(_read_rules(path, mistakes, board))
    except ConfigError as too_many:
        return Config(by_name, problems=too_many.problems, is_whole=False)
    faulty = tuple(name for name in by_name if ("rule", name) in mistakes.faulty)
    is_whole = all(key[:1] == ("rule",) and len(key) > 1 for key in mistakes.problems.values())
    return Config(by_name, mistakes.notes, list(mistakes.problems), faulty, is_whole)


def _read_rules(
    path: Path, mistakes: Mistakes, board: Board | None
) -> Iterator[tuple[str, Rule | None]]:
    may_be_missing = path == DEFAULT_PATH or (path.parent / _FORMAT.drop_in_folder).is_dir()
    parse = partial(sections.parse, mistakes=mistakes)
    top = files.read_what_can_be(path, mistakes, may_be_missing, parse)
    section = top.section("rule")
    top.finish()
    if len(section.data) > MOST_RULES:
        section.problem(None, f"has {len(section.data)} entries; the limit is {MOST_RULES}")
        section.data = dict(list(section.data.items())[:MOST_RULES])
    read: set[Fact] = set()  # those that count against a limit
    for name, table in section.tables("rule", MOST_RULES):
        if not table.is_sound():  # It is not all there, so more would be said to be wrong than is.
            yield name, None
            continue
        rule = _read_rule(name, table)
        all_read = read | {fact for fact in rule.facts if fact.kind in _LIMITS}
        for what, count in Counter(_LIMITS[fact.kind] for fact in all_read).items():
            if count > _MOST_OF_A_KIND:
                table.problem(None, f"reads one {what} too many; the limit is {_MOST_OF_A_KIND}")
        if table.is_sound():
            read = all_read
        yield name, rule if table.is_sound() else None
        for target, problem in Plan(rule, board).problems.items() if board else ():
            if target == OF_THE_SCENE:
                table.problem("scene", problem)
            elif (*table.path, "lights", target) not in mistakes.problems.values():
                table.within("lights").problem(target, problem)


def _read_rule(name: str, table: Table) -> Rule:
    priority = table.whole("priority", 0, 255)
    after_ms = table.get("after", as_duration_ms) or table.get("after_ms", _as_milliseconds)
    if {"after", "after_ms"} <= table.data.keys():
        table.expect("after_ms")
        table.problem("after_ms", "is another spelling of after; give one of them")
    rule = Rule(
        name,
        when=conditions.read_conditions(table.section("when")),
        unless=conditions.read_conditions(table.section("unless")),
        after_s=(after_ms or 0) / 1000,
        priority=DEFAULT_PRIORITY if priority is None else priority,
        fade_ms=read_look_value(table, "fade"),
        meter=_read_meter(table),
        looks=_read_looks(table.section("lights")),
        scene=table.get("scene", as_name) or "",
    )
    if table.data.get("lights", {}) == {} and ("scene" not in table.data or rule.meter):
        cure = f"give one such as lights.status = {EXAMPLE_LOOK}"
        table.problem(
            "lights", f"is missing; {cure}, {'for the meter' if rule.meter else 'or a scene'}"
        )
    table.finish()
    return rule


def _as_milliseconds(key: str, value: object) -> int:
    return values.duration_ms(key, as_number(value, "ms"))


def _read_looks(section: Table) -> dict[str, dict[str, Any]]:
    if len(section.data) > _MOST_TARGETS:
        section.problem(None, f"has {len(section.data)} entries; the limit is {_MOST_TARGETS}")
        return {}
    looks = {name: read_look(table) for name, table in section.tables("light", _MOST_TARGETS)}
    # A light's look may build on its group's, so what it needs can be in any of them.
    given = {k: v for look in looks.values() for k, v in look.items() if v and v != NO_PATTERN}
    for target, look in looks.items():
        with section.checking(target):
            check_all_used(look, [given])
    return looks


def _read_meter(rule: Table) -> Meter | None:
    table = rule.section("meter")
    if not isinstance(rule.data.get("meter"), dict):
        return None
    of = _read_metered(table)
    as_reading = value_tables.as_reading(of)
    start, end = table.get("from", as_reading), table.get("to", as_reading)
    colors = table.get("colors", _as_gradient) or ()
    gradient = table.flag("gradient")
    if gradient and "colors" not in table.data:
        table.problem("gradient", "has no colours to lay along a row; give colors")
    table.finish()
    start, end = start or 0, 100 if end is None else end
    if start == end:
        table.problem(None, f"goes from {start:g} to {end:g}; give two different ends")
    return Meter(of, start, end, colors, gradient) if of else None


def _read_metered(meter: Table) -> Fact | None:
    def as_named(key: str, value: object) -> Fact:
        if (word := values.fold(values.text(key, value).strip())) not in _METERED:
            guess = nearest(word, _METERED)
            cure = f"did you mean {quote(guess)}?" if guess else f"give {_METERED_ADVICE}"
            raise ValueError(f"no reading {quote(word)}; {cure}")
        return _METERED[word]

    if isinstance(meter.data.get("of"), dict):
        return value_tables.read_number_source(meter.section("of"))
    return meter.get("of", as_named, required=_METERED_ADVICE)


def _as_gradient(key: str, value: object) -> tuple[str, ...]:
    if isinstance(value, str) and re.fullmatch(r"(?i)[a-z#][\w ]*+(,\s*+[a-z#][\w ]*+)++", value):
        raise ValueError(f'{quote(value)} is several colours; write a list as ["a", "b"]')
    if len(colors := as_list(value)) > _MOST_COLOURS:
        raise ValueError(f"has {len(colors)} colours; the limit is {_MOST_COLOURS}")
    return tuple(check_colour(key, each) for each in colors)


def _advise_on_key(path: KeyPath, key: str, value: object, known: Collection[str]) -> str | None:
    """What to say of a key in the wrong place, where the nearest spelling would mislead."""
    is_in_rule = len(path) == 2
    is_condition = path[2:] in (("when",), ("unless",))
    opposite = _OPPOSITES.get(key) or re.sub(r"(?:^|(?<=_))not?_", "", key)
    if not path and key in _TABLES_OF_LEDD:
        home = "it belongs in ledd.toml"
    elif is_in_rule and key in conditions.KEYS:
        home = f"it is a condition, as in when = {{ {key} = … }}"
    elif is_in_rule and key in CHECKS:
        home = f"it is part of a look, as in lights.status = {EXAMPLE_LOOK}"
    elif is_condition and key in ("after", "priority", "fade", "lights", "scene"):
        home = "it is a key of the rule itself"
    elif is_condition and key in _SYNONYMS:
        home = f"did you mean {quote(_SYNONYMS[key])}?"
    elif is_condition and opposite in conditions.KEYS:
        other_table = "unless" if path[-1] == "when" else "when"
        home = f"write {other_table} = {{ {opposite} = … }}"
    else:
        return None
    return f"no key {quote(key)} here; {home}"


_FORMAT = FileFormat("rules.d", ("rule",), _advise_on_key)
