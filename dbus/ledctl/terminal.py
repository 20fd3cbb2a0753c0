"""Text made fit for the terminal at hand: its width, its locale and its colours."""

import os
import sys
from contextlib import suppress

from ledd_common.text import printable

# The symbols that ledd and ledctl use themselves. Users' own names are left as they are.
_ASCII = {"µ": "u", "×": "x", "→": "->", "…": "...", "²": "2", "Ω": "ohm", "–": "-", "°": ""}


def has_unicode() -> bool:
    # Python writes UTF-8 even in the C locale, and may have set LC_CTYPE to C.UTF-8 for that.
    get = os.environ.get
    locale = get("LC_ALL") or get("LC_CTYPE", "").removeprefix("C.UTF-8") or get("LANG")
    return locale not in ("C", "POSIX") and sys.stdout.encoding.lower().startswith("utf")


def plain(text: str) -> str:
    """Text as it will be written, with no control character and none that the locale lacks."""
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
    """The width to keep to. A pipe has none, unless COLUMNS gives it one."""
    given = os.environ.get("COLUMNS", "")
    try:
        found = int(given) if given.isdecimal() else os.get_terminal_size(1).columns
    except OSError:
        found = 0
    return found or sys.maxsize


def wrap(text: str, indent: int = 0) -> str:
    """Text that starts at column `indent`, with its further lines starting there too."""
    from textwrap import wrap

    lines = wrap(plain(text), max(12, columns() - indent), break_on_hyphens=False)
    return f"\n{' ' * indent}".join(lines)


def coloured() -> bool:
    return (
        sys.stdout.isatty() and not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"
    )


def styled(text: str, code: str) -> str:
    return f"\x1b[{code}m{text}\x1b[0m" if coloured() else text
