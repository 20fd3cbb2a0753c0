"""Prints text, tables and JSON to suit the terminal's width, locale and colours."""

import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from locale import getencoding

from ledd_common.text import printable

# The symbols that ledd and ledctl use themselves. Users' own names are left as they are.
_ASCII = {"µ": "u", "×": "x", "→": "->", "…": "...", "²": "2", "Ω": "ohm", "–": "-", "°": ""}
_NARROWEST_WRAP = 20

# Codes for styled().
BOLD, RED, GREEN, YELLOW = "1", "31", "32", "33"


def has_unicode() -> bool:
    # Python writes UTF-8 even in the C locale, whose terminal may not show it.
    return all(name.lower().startswith("utf") for name in (getencoding(), sys.stdout.encoding))


def plain(text: str) -> str:
    """Spell out control characters, and characters that the locale lacks."""
    text = printable(text)
    if text.isascii() or has_unicode():
        return text
    encoding = sys.stdout.encoding
    return (
        text.translate(str.maketrans(_ASCII)).encode(encoding, "backslashreplace").decode(encoding)
    )


def warn(text: str) -> None:
    with suppress(OSError):  # a closed log is no reason to give up the work
        print(f"ledctl: {plain(text)}", file=sys.stderr, flush=True)


def print_json(value: object) -> None:
    import dataclasses
    import json

    print(json.dumps(value, default=dataclasses.asdict), flush=True)


def columns() -> int:
    """Return the width of the output. A pipe has no limit, unless COLUMNS gives it one."""
    from shutil import get_terminal_size

    return get_terminal_size(fallback=(sys.maxsize, 0)).columns


def wrap(text: str, indent: int = 0) -> str:
    """Wrap text that starts at column `indent`, so that further lines start there too."""
    from textwrap import wrap

    lines = wrap(plain(text), max(12, columns() - indent), break_on_hyphens=False)
    return f"\n{' ' * indent}".join(lines)


def is_screen() -> bool:
    return sys.stdout.isatty() and os.environ.get("TERM") != "dumb"


def styled(text: str, code: str) -> str:
    return f"\x1b[{code}m{text}\x1b[0m" if is_screen() and not os.environ.get("NO_COLOR") else text


def width(text: str) -> int:
    """Count the columns that text takes: none for a combining accent, two for a wide glyph."""
    if text.isascii():
        return len(text)
    from wcwidth import wcswidth  # late, since its tables are slow to load

    return int(wcswidth(text))


def pad(text: str, to_width: int) -> str:
    return text + " " * (to_width - width(text))


def print_table(rows: Sequence[Sequence[str]], header: Sequence[str] = ()) -> None:
    """If the table is too wide, wrap its last column, or else print each row as a paragraph."""
    cells = [[plain(cell) for cell in row] for row in ([header, *rows] if header else rows)]
    *widths, last = [max(map(width, column)) for column in zip(*cells, strict=True)]
    indent = sum(widths) + 2 * len(widths)
    if header and indent + min(last, _NARROWEST_WRAP) > columns():
        for row in cells[1:]:
            _print_record(row, cells[0])
        return
    for number, row in enumerate(cells):
        line = "  ".join([*map(pad, row, widths), wrap(row[-1], indent)]).rstrip()
        print(styled(line, BOLD) if header and number == 0 else line)


def _print_record(row: Sequence[str], header: Sequence[str]) -> None:
    print(styled(wrap(row[0]), BOLD))
    lines = [""]
    for name, cell in zip(header[1:], row[1:], strict=True):
        if cell != "-":
            fact = f"{name.lower()}: {cell}"
            if lines[-1] and width(f"  {lines[-1]}  {fact}") > columns():
                lines.append("")
            lines[-1] = f"{lines[-1]}  {fact}".lstrip()
    for line in lines:
        print(f"  {wrap(line, 2)}")
