"""Tables, JSON and colour for the commands."""

import dataclasses
import json
import os
import sys
from collections.abc import Sequence
from unicodedata import combining, east_asian_width

from ledctl.models import Light, State
from ledd_common.text import printable


def print_json(value: object) -> None:
    print(json.dumps(value, default=dataclasses.asdict), flush=True)


def coloured() -> bool:
    return (
        sys.stdout.isatty() and not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"
    )


def styled(text: str, code: str) -> str:
    return f"\x1b[{code}m{text}\x1b[0m" if coloured() else text


def width(text: str) -> int:
    return sum(0 if combining(c) else 2 if east_asian_width(c) in "WF" else 1 for c in text)


def pad(text: str, columns: int) -> str:
    return text + " " * (columns - width(text))


def print_table(rows: Sequence[Sequence[str]], header: Sequence[str] = ()) -> None:
    cells = [[printable(cell) for cell in row] for row in ([header, *rows] if header else rows)]
    widths = [max(map(width, column)) for column in zip(*cells, strict=True)]
    for number, row in enumerate(cells):
        line = "  ".join(map(pad, row, widths)).rstrip()
        print(styled(line, "1") if header and not number else line)


def duration(ms: float) -> str:
    return (
        f"{ms:g}ms" if ms < 1000 else f"{ms / 1000:.4g}s" if ms < 120_000 else f"{ms / 60_000:.4g}m"
    )


def percent(brightness: float) -> str:
    return f"{brightness:.3g}%"


def pattern(state: State) -> str:
    period = f" every {duration(state.period_ms)}" if state.period_ms else ""
    return state.pattern + period + (f" ×{state.repeat}" if state.repeat else "")


def holder(light: Light) -> str:
    """Whose claim shows; empty if there is none."""
    return (light.claims[0].label or light.claims[0].owner) if light.claims else ""


def summary(state: State, kind: str) -> str:
    """A state in a few words."""
    if not state.on:
        return "off"
    words = (
        [percent(state.brightness)]
        if kind == "single"
        else [state.color, percent(state.brightness)]
    )
    return " ".join(words if state.pattern == "none" else [*words, pattern(state)])
