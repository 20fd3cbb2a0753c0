"""Checks on single values, the same for D-Bus calls, the config and saved state."""

import unicodedata
from collections.abc import Collection, Iterable

from ledd_common import units
from ledd_common.errors import InvalidArgs, LimitExceeded, NotFound, describe
from ledd_common.text import quote, unknown

LONGEST_NAME = 64
LONGEST_DURATION_MS = 24 * 3600 * 1000


def number(key: str, value: object, low: float, high: float) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise InvalidArgs(f"must be a number, not {describe(value)}", key)
    if not low <= value <= high:  # NaN fails here too
        raise InvalidArgs(f"must be from {low:.10g} to {high:.10g}, not {describe(value)}", key)
    return float(value)


def whole(key: str, value: object, low: int, high: int) -> int:
    checked = number(key, value, low, high)
    if not checked.is_integer():
        raise InvalidArgs(f"must be a whole number, not {describe(value)}", key)
    return int(checked)


def duration_ms(key: str, value: object) -> int:
    """Accept a number of milliseconds, or text with a unit."""
    if isinstance(value, str):
        try:
            value = units.duration_ms(value)
        except ValueError as error:
            raise InvalidArgs(str(error), key) from None
    if isinstance(value, int | float) and LONGEST_DURATION_MS < value < float("inf"):
        raise LimitExceeded(f"is over the limit of {LONGEST_DURATION_MS // 3_600_000} hours", key)
    checked = number(key, value, 0, LONGEST_DURATION_MS)
    # Zero has a meaning of its own, so a very short time must not be rounded down to it.
    return max(1, round(checked)) if checked > 0 else 0


def flag(key: str, value: object) -> bool:
    if not isinstance(value, bool):
        raise InvalidArgs(f"must be true or false, not {describe(value)}", key)
    return value


def text(key: str, value: object) -> str:
    if not isinstance(value, str):
        raise InvalidArgs(f"must be text, not {describe(value)}", key)
    return value


def canonical(name: str) -> str:
    """Spell each accented letter one way, however the keyboard composed it."""
    return name if name.isascii() else unicodedata.normalize("NFC", name)


def name(kind: str, value: object) -> str:
    checked = canonical(text(f"a {kind}'s name", value))
    if len(checked) > LONGEST_NAME:
        raise LimitExceeded(f"a {kind}'s name may have {LONGEST_NAME} characters at most")
    if not checked or checked != checked.strip() or not checked.isprintable():
        raise InvalidArgs(
            f"{quote(checked)} cannot name a {kind}; "
            "use printable characters, with no space at either end"
        )
    return checked


def fold(name: str) -> str:
    """Return a form in which names that differ only in letter case are equal."""
    return unicodedata.normalize("NFKC", name).casefold()


def find(kind: str, wanted: str, *known: Collection[str]) -> str:
    """Return the known name that matches exactly, or else the only one that differs in case."""
    wanted = canonical(wanted)
    for names in known:
        if wanted in names:
            return wanted
    every, folded = [name for names in known for name in names], fold(wanted)
    if len(alike := {name for name in every if fold(name) == folded}) == 1:
        return alike.pop()
    raise NotFound(unknown(kind, wanted, every))


def only_keys(kind: str, given: Iterable[str], known: Collection[str]) -> None:
    for key in given:
        if key not in known:
            raise InvalidArgs(unknown(kind, key, known, len(known)))
