"""From the config's files to one tree of tables."""

import re
from pathlib import Path
from typing import Any

from ledd import limits, values
from ledd.config.table import NOT_A_STEP, KeyPath, Mistakes
from ledd_common import tomlfile

# TOML drops the sign of a bare number, so only the text shows that a step was meant.
_BARE_STEP = re.compile(r"""(?i)"[^"]*+"|'[^']*+'|#.*|\bbrightness\s*+=\s*+\+([0-9.]+)""")


def read(main: Path, mistakes: Mistakes) -> dict[str, Any]:
    """The main file, then ledd.d/*.toml beside it by name. A later file wins, key by key."""
    merged: dict[str, Any] = {}
    room = tomlfile.MOST_BYTES
    for path in [main, *_drop_ins(main.parent / "ledd.d", mistakes)]:
        try:
            data = tomlfile.contents(path, room)
            room -= len(data)
            _merge(merged, tomlfile.parse(data), (), str(path), mistakes)
            _note_steps(tomlfile.decode(data), str(path), mistakes)
        except tomlfile.Unreadable as problem:
            mistakes.add_for_file(str(path), str(problem))
    return merged


def _drop_ins(folder: Path, mistakes: Mistakes) -> list[Path]:
    try:
        found = sorted(p for p in folder.iterdir() if p.suffix == ".toml" and p.name[0] != ".")
    except (FileNotFoundError, NotADirectoryError):
        return []
    except OSError as error:
        mistakes.add_for_file(str(folder), f"cannot be read: {error.strerror}")
        return []
    if len(found) > limits.CONFIG_FILES:
        mistakes.add_for_file(str(folder), f"has more than {limits.CONFIG_FILES} files, the limit")
        return []
    return found


def _note_steps(text: str, file: str, mistakes: Mistakes) -> None:
    for number, line in enumerate(text.split("\n"), 1):
        for size in filter(None, _BARE_STEP.findall(line) if "+" in line else ()):
            mistakes.note_for_file(file, f"line {number}: +{size} means {size}, {NOT_A_STEP}")


def _holds_names(path: KeyPath) -> bool:
    return len(path) == 1 or (len(path) == 3 and path[0] == "scene")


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
            into[key] = value
            mistakes.origins[*path, key] = file
