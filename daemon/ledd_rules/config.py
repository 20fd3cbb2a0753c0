"""Reads rules.toml and rules.d/*.toml, and reports every mistake in them at once."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ledd_common import values
from ledd_common.errors import LeddError
from ledd_common.looks import CHECKS, check_colour
from ledd_common.text import quote
from ledd_rules import conditions, facts
from ledd_rules.plan import Catalogue, resolve_look
from ledd_rules.rule import DEFAULT_PRIORITY, Meter, Rule
from ledd_service.config import files
from ledd_service.config.looks import read_look, read_look_value
from ledd_service.config.table import (
    EXAMPLE_LOOK,
    FileFormat,
    KeyPath,
    Table,
    as_duration_ms,
    as_list,
    as_number,
)

DEFAULT_PATH = Path("/etc/ledd/rules.toml")
MOST_RULES = 256
MOST_PROPERTIES = 64  # each can have two calls waiting, and the system bus allows 128

_MOST_TARGETS = 768  # as many as ledd can have lights and groups
_METERED = {"battery": facts.BATTERY, "temperature": facts.TEMPERATURE}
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
    rules: tuple[Rule, ...]
    notes: tuple[str, ...]

    def facts(self) -> set[facts.Fact]:
        return {fact for rule in self.rules for fact in rule.facts()}


def load(path: Path, catalogue: Catalogue | None = None) -> Config:
    """Raises ConfigError. With ledd's catalogue, it checks the lights and the patterns too."""
    may_be_missing = path == DEFAULT_PATH or (path.parent / _FORMAT.drop_in_folder).is_dir()
    top = files.read(path, _FORMAT, main_is_optional=may_be_missing)
    section = top.section("rule")
    top.finish()
    tables = section.tables("rule", MOST_RULES)
    rules = tuple(_read_rule(name, table, catalogue) for name, table in tables)
    config = Config(rules, tuple(top.mistakes.notes))
    properties = [fact for fact in config.facts() if fact.kind == facts.PROPERTY]
    if len(properties) > MOST_PROPERTIES:
        section.problem(None, f"has {len(properties)} properties; the limit is {MOST_PROPERTIES}")
    top.mistakes.raise_any()
    return config


def _read_rule(name: str, table: Table, catalogue: Catalogue | None) -> Rule:
    priority = table.get("priority", lambda k, v: values.whole(k, as_number(v), 0, 255))
    after_ms = table.get("after", as_duration_ms) or table.get("after_ms", _as_milliseconds)
    rule = Rule(
        name,
        when=conditions.read_conditions(table.section("when")),
        unless=conditions.read_conditions(table.section("unless")),
        after_s=(after_ms or 0) / 1000,
        priority=DEFAULT_PRIORITY if priority is None else priority,
        fade_ms=read_look_value(table, "fade") or read_look_value(table, "fade_ms") or 0,
        meter=_read_meter(table),
        looks=_read_looks(table.section("lights"), catalogue),
    )
    if table.data.get("lights", {}) == {}:
        table.problem("lights", f"is missing; give one such as lights.status = {EXAMPLE_LOOK}")
    table.finish()
    return rule


def _as_milliseconds(key: str, value: object) -> int:
    return values.duration_ms(key, as_number(value, "ms"))


def _read_looks(section: Table, catalogue: Catalogue | None) -> dict[str, dict[str, Any]]:
    looks = {name: read_look(table) for name, table in section.tables("light", _MOST_TARGETS)}
    # A light's look may build on its group's, so what it needs can be in any of them.
    given = {key for look in looks.values() for key, value in look.items() if value}
    for target, look in looks.items():
        if (look.get("period_ms") or look.get("repeat")) and "pattern" not in given:
            section.problem(target, "a period or a repeat count needs a pattern; give one")
        if look.get("then", "steady") != "steady" and "repeat" not in given:
            section.problem(target, "has a then, but no repeat for it to follow")
        if catalogue:
            try:
                resolve_look(target, look, catalogue)
            except LeddError as error:
                section.problem(target, str(error))
    return looks


def _read_meter(rule: Table) -> Meter | None:
    table = rule.section("meter")
    if not isinstance(rule.data.get("meter"), dict):
        return None
    of = table.choice("of", _METERED, required='"battery" or "temperature"')
    as_reading = conditions.as_percent if of == "battery" else conditions.as_celsius
    start, end = table.get("from", as_reading), table.get("to", as_reading)
    colors = table.get("colors", _as_gradient) or ()
    table.finish()
    start, end = start or 0, 100 if end is None else end
    if start == end:
        table.problem(None, f"goes from {start:g} to {end:g}; give two different ends")
    return Meter(_METERED[of], start, end, colors) if of else None


def _as_gradient(key: str, value: object) -> tuple[str, ...]:
    if isinstance(value, str) and re.fullmatch(r"(?i)[a-z#][\w ]*(,\s*[a-z#][\w ]*)+", value):
        raise ValueError(f'{quote(value)} is several colours; write a list as ["a", "b"]')
    colors = tuple(check_colour(key, each) for each in as_list(value))
    if len({color.endswith("K") for color in colors}) > 1:
        raise ValueError("cannot blend a temperature with a colour; give only one of the two kinds")
    return colors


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
    elif is_condition and key in ("after", "priority", "fade", "lights"):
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
