"""Merges a config file and its drop-in files into one table."""

import re
from collections.abc import Callable, Sequence
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from ledd_common import values
from ledd_service.config import tomlfile
from ledd_service.config.looks import SPELLINGS, rivals
from ledd_service.config.table import KeyPath, Mistakes, Table, holds_looks

MOST_DROP_INS = 256
DROP_IN_GLOB = "[!.]*.toml"

# This finds `brightness = +10` outside strings and comments. TOML drops the sign of a bare number,
# so only the text shows that the writer meant a step.
_LEVELS = "|".join(name for name, key in SPELLINGS.items() if key.unit in ("%", "mA"))
_BARE_STEP = re.compile(rf"""(?i)"[^"]*+"|'[^']*+'|#.*|\b(?:{_LEVELS})\s*+=\s*+\+([0-9.]+)""")


def read_text(text: str, mistakes: Mistakes) -> Table:
    """Read a text that is in no file. Raise ConfigError if it is not TOML."""
    table, name = Table({}, (), mistakes), mistakes.origins[()]
    try:
        _merge(table.data, parse_text(text), (), name, mistakes)
    except tomlfile.Unreadable as problem:
        mistakes.add((), str(problem), name)
    mistakes.raise_any()
    return table


def read_what_can_be(
    main: Path,
    mistakes: Mistakes,
    main_is_optional: bool,
    parse: Callable[[str, str], dict[str, Any]] = lambda text, _file: parse_text(text),
) -> Table:
    """Read the main file, then its drop-ins in order of name. A later file wins, key by key.

    A file that cannot be read is noted in `mistakes`, and left out.
    """
    paths = _drop_ins(main.parent / mistakes.file_format.drop_in_folder, mistakes)
    if not main_is_optional or main.exists():
        paths.insert(0, main)
    merged: dict[str, Any] = {}
    bytes_left = tomlfile.MOST_BYTES
    for path in paths:
        try:
            text = tomlfile.read_text(path, bytes_left)
            bytes_left -= len(text.encode())
            _merge(merged, parse(text, str(path)), (), str(path), mistakes)
        except tomlfile.Unreadable as problem:
            mistakes.add((), str(problem), str(path))
    return Table(merged, (), mistakes)


def _drop_ins(folder: Path, mistakes: Mistakes) -> list[Path]:
    try:
        found = [each for each in folder.iterdir() if fnmatchcase(each.name, DROP_IN_GLOB)]
        if len(found) <= MOST_DROP_INS:
            return sorted(found)
        mistakes.add((), f"has more than {MOST_DROP_INS} files, the limit", str(folder))
    except (FileNotFoundError, NotADirectoryError):
        pass
    except OSError as error:
        mistakes.add((), f"cannot be read: {error.strerror}", str(folder))
    return []


def parse_text(text: str, line_numbers: Sequence[int] = ()) -> dict[str, Any]:
    """As `tomlfile.parse`, for a file that has looks."""
    for index, line in enumerate(text.split("\n")):
        if "+" in line and (size := next(filter(None, _BARE_STEP.findall(line)), None)):
            number = line_numbers[index] if line_numbers else index + 1
            cause = f"+{size} is a step; give a level, with no sign"
            raise tomlfile.Unreadable(f"line {number}: {cause}")
    return tomlfile.parse(text, line_numbers=line_numbers)


def _holds_names(path: KeyPath) -> bool:
    """Whether a table's keys are the user's own names, as in [light] and [scene.NAME.lights]."""
    return len(path) == 1 or holds_looks(path)


def _with_plain_keys(value: object) -> object:
    """Tables in a list are not merged, but their keys may be spelt as freely as any."""
    if isinstance(value, dict):
        return {tomlfile.plain_key(key): _with_plain_keys(each) for key, each in value.items()}
    return list(map(_with_plain_keys, value)) if isinstance(value, list) else value


def _merge(
    into: dict[str, Any], tree: dict[str, Any], path: KeyPath, file: str, mistakes: Mistakes
) -> None:
    seen = set()
    for written, value in tree.items():
        key = values.canonical(written) if _holds_names(path) else tomlfile.plain_key(written)
        if key in seen and not (isinstance(value, dict) and isinstance(into[key], dict)):
            mistakes.add((*path, key), "is given twice, in different spellings; keep one")
        seen.add(key)
        if isinstance(value, dict):
            if not isinstance(into.get(key), dict):
                into[key] = {}
                mistakes.origins[*path, key] = file
            _merge(into[key], value, (*path, key), file, mistakes)
        else:
            for rival in () if _holds_names(path) else rivals(key):
                if mistakes.origins.get((*path, rival)) != file:
                    into.pop(rival, None)
            into[key] = _with_plain_keys(value)
            mistakes.origins[*path, key] = file
