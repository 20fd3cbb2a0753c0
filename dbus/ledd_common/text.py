"""Builds messages: quotes text from outside safely, and suggests the nearest known name."""

# Timing processes load this module for quote(). What the other functions need is imported late.

from collections.abc import Iterable

_LONGEST_QUOTED = 80
_MOST_LISTED = 8
_OPPOSITES = "high/low min/max on/off in/out up/down enable/disable warm/cold warm/cool left/right"
_UNITS = {"ns": "ns", "us": "us", "ms": "ms", "s": "seconds", "sec": "seconds", "secs": "seconds"}
_UNITS |= {"seconds": "seconds", "ua": "uA", "ma": "mA", "a": "A", "hz": "Hz", "khz": "kHz"}
_UNITS |= {"ohms": "ohms", "k": "kilohms", "kohm": "kilohms", "kohms": "kilohms"}


def printable(text: str) -> str:
    """Spell out control characters, which could steer a terminal or forge a log line."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def quote(text: str) -> str:
    return f'"{printable(text[:_LONGEST_QUOTED])}{"…" if len(text) > _LONGEST_QUOTED else ""}"'


def plural(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def are_opposite(one: str, other: str) -> bool:
    """Spot pairs such as "active_high" and "active_low", which look alike but are no typo."""
    import re

    ours, theirs = (set(re.split(r"[\W_]+", text.casefold())) for text in (one, other))
    only_ours, only_theirs = ours - theirs, theirs - ours
    return any(
        (a in only_ours and b in only_theirs) or (b in only_ours and a in only_theirs)
        for a, b in (pair.split("/") for pair in _OPPOSITES.split())
    )


def nearest(word: str, known: Iterable[str]) -> str | None:
    from difflib import get_close_matches

    word = word[:_LONGEST_QUOTED].strip().casefold()
    folded = {name.casefold(): name for name in known}
    if word == "transition" and word not in folded:
        word = "fade"  # Other programs call a fade that, and its nearest spelling is "position".
    close = get_close_matches(word, folded)
    return next((folded[name] for name in close if not are_opposite(word, name)), None)


def _unit_of(key: str) -> str | None:
    _, underscore, last_word = key.rpartition("_")
    return _UNITS.get(last_word) if underscore else None


def _change_of_unit(word: str, guess: str) -> str:
    """Warn if the suggested key has another unit, as "fade_ms" has for "fade_s"."""
    given, wanted = _unit_of(word), _unit_of(guess)
    return f" It is in {wanted}, not {given}" if given and wanted and given != wanted else ""


def unknown(kind: str, word: str, known: Iterable[str], listed: int = _MOST_LISTED) -> str:
    """Say that there is no such thing, and what there is."""
    names = list(known)
    if guess := nearest(word, names):
        cure = f"did you mean {quote(guess)}?{_change_of_unit(word, guess)}"
    elif names:
        cure = f"choose from {', '.join(names[:listed])}{', …' if len(names) > listed else ''}"
    else:
        cure = "there are none"
    return f"no {kind} {quote(word)}; {cure}"
