"""Guesses what was meant by a value with no flag before it, as in "ledctl set keys 50"."""

import shlex
from collections.abc import Callable
from contextlib import suppress

from ledd_common import units
from ledd_common.colour import notation
from ledd_common.text import quote

_BUILT_IN_PATTERNS = ("blink", "breathe", "heartbeat", "flash", "rainbow")


def _parses(parse: Callable[[str], object], word: str) -> bool:
    with suppress(ValueError):
        parse(word)
        return True
    return False


def _option(word: str) -> str | None:
    is_hex_colour = len(word) == 6 and word.isdecimal()  # "000080" is navy
    if _parses(units.brightness, word) and not is_hex_colour:
        return "--brightness"
    if _parses(units.duration_ms, word):
        return "--fade"
    if _parses(notation.spell, word):
        return "--color"
    if _parses(lambda text: units.quantity(text, "mA"), word):
        return "--current"
    return "--pattern" if word.lower() in _BUILT_IN_PATTERNS else None


def for_value(word: str, verb: str, target: str) -> str | None:
    if word.lower() in ("on", "off", "toggle") and verb == "set":
        return f'{quote(word)} is a command, as in "ledctl {word.lower()} {shlex.quote(target)}"'
    if not (option := _option(word)):
        return None
    if verb in ("off", "toggle") and option != "--fade":
        option = f"ledctl set {shlex.quote(target)} {option}"
    return f'a value needs its option, as in "{option} {shlex.quote(word)}"'
