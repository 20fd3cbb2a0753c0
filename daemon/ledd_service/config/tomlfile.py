"""Reads a TOML file as editors really save it, and says how to mend one that is wrong."""

import codecs
import re
import stat
import tomllib
from pathlib import Path
from typing import Any

from ledd_common.text import quote

MOST_BYTES = 1 << 20
MOST_DEPTH = 16

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# This undoes what word processors and web pages do to quotes, spaces and minus signs.
_TYPOGRAPHY = str.maketrans("“”„‘’\u00a0\u202f\u3000−", '"""\'\'   -', "\ufeff\u200b\x1a")
# tomllib takes quadratic time over a long dotted key, so such a key is refused before parsing.
_KEY_PART = r"""[\w-]++|"(?:[^"\\\n]|\\.){0,400}+"|'[^'\n]{0,400}+'"""
_DEEP_KEY = re.compile(rf"(?:\.[ \t]*+(?:{_KEY_PART})[ \t]*+){{{MOST_DEPTH}}}")
_TOO_DEEP = f"is nested more than {MOST_DEPTH} levels deep, the limit"
_NEEDS_QUOTES = (
    'text needs quotes ("20mA", "#ff0000", [light."a b"]); true and false are lower case'
)
_COMMON_MISTAKES = (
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


def contents(path: Path, most_bytes: int = MOST_BYTES) -> bytes:
    try:
        # Reading a pipe could stall the daemon in a reload. A link to /dev/null masks a file.
        if not stat.S_ISREG(path.stat().st_mode) and path.resolve() != Path("/dev/null"):
            raise Unreadable("is not a regular file")
        with path.open("rb") as file:
            data = file.read(most_bytes + 1)
    except OSError as error:
        raise Unreadable(f"cannot be read: {error.strerror}") from error
    if len(data) > most_bytes:
        raise Unreadable(f"takes the config over {MOST_BYTES >> 20} MiB, the limit")
    return data


def decode(data: bytes) -> str:
    encoding = next(
        (name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), "utf-8-sig"
    )
    if encoding == "utf-8-sig" and b"\0" in data[:2]:  # UTF-16 with no byte-order mark
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    return re.sub(r"\r+\n|\r", "\n", data.decode(encoding, errors="replace"))


def parse(data: bytes, *, quote_lines: bool = True) -> dict[str, Any]:
    """Without `quote_lines`, an error repeats nothing from the file, which may hold a secret."""
    text = decode(data)
    try:
        tree = _loads(text)
    except tomllib.TOMLDecodeError as error:
        try:
            tree = _loads(text.translate(_TYPOGRAPHY))
        except tomllib.TOMLDecodeError:
            raise Unreadable(_syntax_error(text, error, quote_lines)) from error
    # Text in another encoding does no harm in a comment, but in a key or a value it is refused.
    if _has_undecodable_text(tree, 0):
        lines = enumerate(text.split("\n"), 1)
        number = next(
            (n for n, line in lines if "\ufffd" in line and not line.strip().startswith("#")), 1
        )
        raise Unreadable(f"line {number} is not UTF-8; save the file as UTF-8")
    return tree


def _loads(text: str) -> dict[str, Any]:
    if _DEEP_KEY.search(text):
        raise Unreadable(_TOO_DEEP)
    try:
        return tomllib.loads(text)
    except RecursionError as error:
        raise Unreadable(_TOO_DEEP) from error
    except tomllib.TOMLDecodeError:
        raise
    except ValueError as error:
        raise Unreadable("has a number with too many digits") from error


def _syntax_error(text: str, error: Exception, quote_lines: bool) -> str:
    place = re.search(r"at line (\d+)", str(error))
    lines = text.split("\n")
    number = int(place[1]) if place else len(lines)
    line = lines[number - 1].strip()
    cure = _cure(line, str(error))
    cause = f"{str(error)[:120]} in {quote(line)}" if quote_lines else f"see line {number}"
    return f"is not valid TOML: {cause}; {cure}"


def _cure(line: str, error: str) -> str:
    if "\ufffd" in line:
        return "save the file as UTF-8"
    if "twice" in error or "overwrite" in error:
        return "give each key and table once in a file"
    if line.count("{") > line.count("}"):
        return "a table in braces must be on one line"
    if not line.isascii() and "=" not in line:
        return 'a name with accents or spaces needs quotes: [light."café"]'
    return next(
        (cure for mistake, cure in _COMMON_MISTAKES if re.search(mistake, line[:400])),
        _NEEDS_QUOTES,
    )


def _has_undecodable_text(value: object, depth: int) -> bool:
    if depth > MOST_DEPTH:
        raise Unreadable(_TOO_DEEP)
    if isinstance(value, dict):
        value = [*value, *value.values()]
    if isinstance(value, list):
        return any(_has_undecodable_text(item, depth + 1) for item in value)
    return isinstance(value, str) and "\ufffd" in value
