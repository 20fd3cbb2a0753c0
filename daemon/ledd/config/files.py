"""From files, as editors really save them, to one tree of tables."""

import codecs
import re
import stat
import tomllib
from pathlib import Path
from typing import Any

from ledd import limits, values
from ledd.config.table import KeyPath, Mistakes, plain_key
from ledd_common.text import quote

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# What word processors and web pages make of quotes and spaces.
_TYPOGRAPHY = str.maketrans("“”„‘’\u00a0\u202f\u3000−", '"""\'\'   -', "\ufeff\u200b\x1a")
# tomllib takes quadratic time over a long dotted key.
_KEY_PART = r"""[\w-]++|"(?:[^"\\\n]|\\.){0,400}+"|'[^'\n]{0,400}+'"""
_DEEP_KEY = re.compile(rf"(?:\.[ \t]*+(?:{_KEY_PART})[ \t]*+){{{limits.CONFIG_DEPTH}}}")
_TOO_DEEP = f"is nested more than {limits.CONFIG_DEPTH} levels deep, the limit"


class _Unreadable(Exception):
    pass


def read(main: Path, mistakes: Mistakes) -> dict[str, Any]:
    """The main file, then ledd.d/*.toml beside it by name. A later file wins, key by key."""
    merged: dict[str, Any] = {}
    room = limits.CONFIG_BYTES
    for path in [main, *_drop_ins(main.parent / "ledd.d", mistakes)]:
        try:
            data = _contents(path, room)
            room -= len(data)
            _merge(merged, _parse(data), (), str(path), mistakes)
        except _Unreadable as problem:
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


def _contents(path: Path, room: int) -> bytes:
    try:
        # Reading a pipe could stall the daemon in a reload. A link to /dev/null masks a file.
        if not stat.S_ISREG(path.stat().st_mode) and path.resolve() != Path("/dev/null"):
            raise _Unreadable("is not a regular file")
        with path.open("rb") as file:
            data = file.read(room + 1)
    except OSError as error:
        raise _Unreadable(f"cannot be read: {error.strerror}") from error
    if len(data) > room:
        raise _Unreadable(f"takes the config over {limits.CONFIG_BYTES >> 20} MiB, the limit")
    return data


def _decode(data: bytes) -> str:
    encoding = next(
        (name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), "utf-8-sig"
    )
    if encoding == "utf-8-sig" and b"\0" in data[:2]:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    return re.sub(r"\r+\n|\r", "\n", data.decode(encoding, errors="replace"))


def _parse(data: bytes) -> dict[str, Any]:
    text = _decode(data)
    try:
        tree = _loads(text)
    except tomllib.TOMLDecodeError as error:
        try:
            tree = _loads(text.translate(_TYPOGRAPHY))
        except tomllib.TOMLDecodeError:
            raise _Unreadable(_syntax_error(text, error)) from error
    # Another code page does no harm in a comment. In a name, only a guess could read it.
    if _garbled(tree, 0):
        lines = enumerate(text.split("\n"), 1)
        number = next((n for n, line in lines if "\ufffd" in line and line.strip()[0] != "#"), 1)
        raise _Unreadable(f"line {number} is not UTF-8; save the file as UTF-8")
    return tree


def _loads(text: str) -> dict[str, Any]:
    if _DEEP_KEY.search(text):
        raise _Unreadable(_TOO_DEEP)
    try:
        return tomllib.loads(text)
    except RecursionError as error:
        raise _Unreadable(_TOO_DEEP) from error
    except tomllib.TOMLDecodeError:
        raise
    except ValueError as error:
        raise _Unreadable("has a number with too many digits") from error


def _syntax_error(text: str, error: Exception) -> str:
    place = re.search(r"at line (\d+)", str(error))
    lines = text.split("\n")
    line = lines[int(place[1]) - 1 if place else -1].strip()
    if "\ufffd" in line:
        cure = "save the file as UTF-8"
    elif "twice" in str(error) or "overwrite" in str(error):
        cure = "give each key and table once in a file"
    elif line.count("{") > line.count("}"):
        cure = "a table in braces must be on one line"
    elif not line.isascii() and "=" not in line:
        cure = 'a name with accents or spaces needs quotes: [light."café"]'
    else:
        cure = 'text needs quotes ("20mA", "#ff0000", [light."a b"]); true and false are lower case'
    return f"is not valid TOML: {str(error)[:120]} in {quote(line)}; {cure}"


def _garbled(value: object, depth: int) -> bool:
    if depth > limits.CONFIG_DEPTH:
        raise _Unreadable(_TOO_DEEP)
    if isinstance(value, dict):
        value = [*value, *value.values()]
    if isinstance(value, list):
        return any(_garbled(item, depth + 1) for item in value)
    return isinstance(value, str) and "\ufffd" in value


def _holds_names(path: KeyPath) -> bool:
    return len(path) == 1 or (len(path) == 3 and path[0] == "scene")


def _merge(
    into: dict[str, Any], tree: dict[str, Any], path: KeyPath, file: str, mistakes: Mistakes
) -> None:
    seen = set()
    for written, value in tree.items():
        key = values.canonical(written) if _holds_names(path) else plain_key(written)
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
