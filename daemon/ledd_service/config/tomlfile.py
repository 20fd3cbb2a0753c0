"""Reads a TOML file, and says how to mend one that is wrong."""

import re
import stat
import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ledd_common.text import quote

MOST_BYTES = 1 << 20
MOST_DEPTH = 16
LONGEST_TEXT = 1024  # characters, in any key or value

# tomllib takes quadratic time over a long dotted key, so such a key is refused before parsing.
_KEY_PART = r"""[\w-]++|"(?:[^"\\\n]|\\.){0,400}+"|'[^'\n]{0,400}+'"""
_DEEP_KEY = re.compile(rf"(?:\.[ \t]*+(?:{_KEY_PART})[ \t]*+){{{MOST_DEPTH}}}")
_TOO_DEEP = f"is nested more than {MOST_DEPTH} levels deep, the limit"
_NEEDS_QUOTES = (
    'text needs quotes ("20mA", "#ff0000", [light."a b"]); true and false are lower case'
)
_SAVE_AS_UTF_8 = "save the file as UTF-8"
_COMMON_MISTAKES = (
    (r"\x00", _SAVE_AS_UTF_8),  # UTF-16 has a zero beside each Latin letter.
    ("[“”„‘’]", "replace the curly quotes with straight ones"),
    ("[\u00a0\u202f\u3000]", "replace the no-break or wide spaces with plain ones"),
    ("[\ufeff\u200b\x1a]", "remove the invisible character"),
    ("−", "write a minus sign as -"),
    (r"^[^=]*[^\x00-\x7f][^=]*$", 'a name with accents or spaces needs quotes: [light."café"]'),
    (r"^(```|~~~)", "remove this line, which is Markdown"),
    (r"""^(;|//|/\*)|^[^"']*\s(;|//)""", "a comment starts with #"),
    (r"^[\w.-]+\s*:", "write key = value"),
    (r"^\[[^]]*$", "close the bracket"),
    (r",\s*\}", "remove the comma before the closing brace"),
    (r'"\s+"', "put a comma between values"),
)


class Unreadable(Exception):
    """Its message is meant to follow the file's name, as in "is not a regular file"."""


def plain_key(key: str) -> str:
    """Return the usual spelling of a key, such as "max_ma" for "Max-mA"."""
    return key.strip().lower().replace("-", "_").replace("colour", "color")


def read_text(path: Path, most_bytes: int = MOST_BYTES) -> str:
    """Read UTF-8, with or without a byte-order mark, and with any line ends."""
    try:
        # Reading a pipe could stall the daemon in a reload. A link to /dev/null masks a file.
        if not stat.S_ISREG(path.stat().st_mode) and path.resolve() != Path("/dev/null"):
            raise Unreadable("is not a regular file")
        with path.open("rb") as file:
            data = file.read(most_bytes + 1)
        if len(data) > most_bytes:
            raise Unreadable(f"takes the config over {MOST_BYTES >> 20} MiB, the limit")
        return data.decode("utf-8-sig").replace("\r\n", "\n").replace("\r", "\n")
    except OSError as error:
        raise Unreadable(f"cannot be read: {error.strerror}") from error
    except UnicodeDecodeError as error:
        line = error.object.count(b"\n", 0, error.start) + 1
        raise Unreadable(f"line {line} is not UTF-8; {_SAVE_AS_UTF_8}") from error


def parse(
    text: str, *, quote_lines: bool = True, line_numbers: Sequence[int] = ()
) -> dict[str, Any]:
    """Without `quote_lines`, an error repeats no value from the file, which may hold a secret.

    If the text is only some lines of its file, `line_numbers` says which.
    """
    if _DEEP_KEY.search(text):
        raise Unreadable(_TOO_DEEP)
    try:
        tree = tomllib.loads(text)
    except RecursionError as error:
        raise Unreadable(_TOO_DEEP) from error
    except tomllib.TOMLDecodeError as error:
        raise Unreadable(_syntax_error(text, str(error), quote_lines, line_numbers)) from error
    except ValueError as error:
        raise Unreadable("has a number with too many digits") from error
    _check_limits(tree, ())
    return tree


def _syntax_error(text: str, error: str, quote_lines: bool, line_numbers: Sequence[int]) -> str:
    place = re.search(r"at line (\d+)", error)
    lines = text.rstrip().split("\n")
    index = min(int(place[1]), len(lines)) - 1 if place else len(lines) - 1
    line = lines[index].strip(" \t")
    cause = f"see line {line_numbers[index] if line_numbers else index + 1}"
    if quote_lines:
        cause += f", {quote(line)}: {error.partition(' (at ')[0][:120]}"
    return f"is not valid TOML: {cause}; {_cure(line, error)}"


def _cure(line: str, error: str) -> str:
    if "twice" in error or "overwrite" in error:
        return "give each key and table once in a file"
    if line.count("{") > line.count("}"):
        return "a table in braces must be on one line"
    cures = (cure for mistake, cure in _COMMON_MISTAKES if re.search(mistake, line[:400]))
    return next(cures, _NEEDS_QUOTES)


def _check_limits(value: object, keys: tuple[str, ...], depth: int = 0) -> None:
    """No reader then has to guard against a text or a number of any size."""
    if depth > MOST_DEPTH:
        raise Unreadable(_TOO_DEEP)
    if isinstance(value, dict):
        for key, item in value.items():
            _check_limits(key, (*keys, key))
            _check_limits(item, (*keys, key), depth + 1)
    elif isinstance(value, list):
        for item in value:
            _check_limits(item, keys, depth + 1)
    elif isinstance(value, str) and len(value) > LONGEST_TEXT:
        place = quote(".".join(keys))
        raise Unreadable(f"{place} has {len(value)} characters; the limit is {LONGEST_TEXT}")
    elif isinstance(value, int) and value.bit_length() > 64:
        raise Unreadable(f"{quote('.'.join(keys))} is a number of over 64 bits, the limit")
