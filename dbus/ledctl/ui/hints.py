"""Guesses what was meant by a value with no flag before it, as in "ledctl set keys 50"."""

import shlex
from collections.abc import Callable
from contextlib import suppress

from ledd_common import units
from ledd_common.colour import notation
from ledd_common.text import quote

_BUILT_IN_PATTERNS = ("blink", "breathe", "heartbeat", "flash", "rainbow")
_READERS: dict[str, Callable[[str], object]] = {
    "--brightness": units.brightness,
    "--fade": units.duration_ms,
    "--color": notation.spell,
    "--current": lambda text: units.quantity(text, "mA"),
}


def _option(word: str) -> str | None:
    if len(word) == 6 and word.isdecimal():  # "000080" is navy
        return "--color"
    for option, read in _READERS.items():
        with suppress(ValueError):
            read(word)
            return option
    return "--pattern" if word.lower() in _BUILT_IN_PATTERNS else None


def for_value(word: str, verb: str, target: str) -> str | None:
    if word.lower() in ("on", "off", "toggle") and verb == "set":
        return f'{quote(word)} is a command, as in "ledctl {word.lower()} {shlex.quote(target)}"'
    if not (option := _option(word)):
        return None
    if verb in ("off", "toggle") and option != "--fade":
        option = f"ledctl set {shlex.quote(target)} {option}"
    return f'a value needs its option, as in "{option} {shlex.quote(word)}"'
