"""Parses a rules file so that a slip of syntax costs only the rule that it is in."""

import re
from collections import defaultdict
from typing import Any

from ledd_common import values
from ledd_service.config import files, tomlfile
from ledd_service.config.table import Mistakes

# A line such as [rule.NAME] or [rule.NAME.when], even if its end is wrong.
_RULE_HEADING = re.compile(r"""(?i)\s*+\[++\s*+rule\s*+\.\s*+(?:"([^"]*+)|'([^']*+)|([^].]*+))""")
_OTHER_HEADING = re.compile(r"\s*+\[++\s*+[A-Za-z]")


def parse(text: str, file: str, mistakes: Mistakes) -> dict[str, Any]:
    """If the whole is not TOML, parse each rule's lines alone, and note those that are not."""
    try:
        return files.parse_text(text)
    except tomlfile.Unreadable:
        if "\0" in text:  # It is UTF-16, in which no heading would be found.
            raise
    lines = text.split("\n")
    tree: dict[str, Any] = {}
    for rule, numbers in _line_numbers_by_rule(lines).items():
        try:
            own_lines = "\n".join(lines[number - 1] for number in numbers)
            part = files.parse_text(own_lines, numbers)
        except tomlfile.Unreadable as problem:
            mistakes.add(("rule", rule) if rule else (), str(problem), file)
            # The rule keeps its place among the others.
            part = {"rule": {rule: {}}} if rule else {}
        for key, value in part.items():
            if isinstance(value, dict) and isinstance(tree.get(key), dict):
                tree[key].update(value)
            else:
                tree[key] = value
    return tree


def _line_numbers_by_rule(lines: list[str]) -> dict[str, list[int]]:
    """Lines that are in no rule come under ""."""
    numbers, rule = defaultdict(list), ""
    for number, line in enumerate(lines, 1):
        if heading := _RULE_HEADING.match(line):
            rule = values.canonical("".join(heading.groups("")).strip())
        elif _OTHER_HEADING.match(line):
            rule = ""
        numbers[rule].append(number)
    return numbers
