"""Puts text from outside into messages, so that it stays text."""

import re
from collections.abc import Iterable, Mapping

_LONGEST = 80
_LISTED = 8


def printable(text: str) -> str:
    """Spell out control characters, which could steer a terminal or forge a log line."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def quote(text: str) -> str:
    return f'"{printable(text[:_LONGEST])}{"…" if len(text) > _LONGEST else ""}"'


def plural(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def nearest(word: str, known: Iterable[str]) -> str | None:
    from difflib import get_close_matches

    folded = {name.casefold(): name for name in known}
    found = get_close_matches(word[:_LONGEST].strip().casefold(), folded, n=1)
    return folded[found[0]] if found else None


def unknown(kind: str, word: str, known: Iterable[str]) -> str:
    """Say that there is no such thing, and what there is."""
    names = list(known)
    if guess := nearest(word, names):
        cure = f"did you mean {quote(guess)}?"
    elif names:
        cure = f"choose from {', '.join(names[:_LISTED])}{', …' if len(names) > _LISTED else ''}"
    else:
        cure = "there are none"
    return f"no {kind} {quote(word)}; {cure}"


def as_typed(message: str, spellings: Mapping[str, str]) -> str:
    """Name keys as the user did: "timeout_ms is over…" becomes "--for is over…".

    A key that is also a plain word counts only as the subject. What is in quotes is left alone.
    """
    subject = r"^\w+(?= must | is | and | cannot | needs )|(?<= and )\w+(?= each | and )"
    return re.sub(rf'"[^"]*"|{subject}|\w+_\w+', lambda m: spellings.get(m[0], m[0]), message)
