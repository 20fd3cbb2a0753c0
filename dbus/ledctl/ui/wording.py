"""Describes states, looks and times in a few words, the same way in every command."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ledd_common.looks import KEYS, NO_PATTERN, PATTERN, STATE_DEFAULTS, in_words
from ledd_common.units import duration_text, percent_text

if TYPE_CHECKING:
    from ledctl.models import Light, Look, Sample, State

_MOST_LISTED = 4


def some_of(lights: list[str]) -> str:
    more = f" and {len(lights) - _MOST_LISTED} more" if len(lights) > _MOST_LISTED else ""
    return ", ".join(lights[:_MOST_LISTED]) + more


def pattern(state: State) -> str:
    if state.pattern == NO_PATTERN:
        return NO_PATTERN
    keys = ("pattern", "period_ms", "repeat", *(("then",) if state.repeat else ()))
    return in_words({key: getattr(state, key) for key in keys})


def summary(state: State, kind: str) -> str:
    if not state.on:
        return "off"
    unsaid = {"on", "color"} if kind == "single" else {"on"}
    if state.pattern == NO_PATTERN:
        unsaid |= {"pattern", *(key.name for key in KEYS.values() if key.of_row == PATTERN)}
    if not state.repeat:
        unsaid.add("then")
    return in_words({key: getattr(state, key) for key in STATE_DEFAULTS.keys() - unsaid})


def look(asked: Look) -> str:
    """Describe what a scene or a claim asks for."""
    return in_words(asked) or "-"


def fade(sample: Sample) -> str:
    """Say where a fade is, where it is going, and when it gets there."""
    start, end = percent_text(sample.brightness), percent_text(sample.target_brightness)
    if sample.hex != sample.target_hex:
        start, end = f"{sample.hex} {start}", f"{sample.target_hex} {end}"
    if sample.fill != sample.target_fill:
        start += f" fill {percent_text(sample.fill)}"
        end += f" fill {percent_text(sample.target_fill)}"
    left_ms = sample.fade_ms if sample.fade_ms < 1000 else round(sample.fade_ms, -2)
    return f"{start} → {end} in {duration_text(left_ms)}"


def dimming(light: Light) -> str:
    """Say in brackets what dims a light, if anything does."""
    causes = (("dimmer", light.dimmer), ("claim's dimmer", light.claim_dimmer))
    return "".join(f" ({cause} {percent_text(level)})" for cause, level in causes if level < 100)


def state(light: Light) -> str:
    """Describe all that is asked of a light, for a line of `watch`."""
    dimmer = dimming(light) if light.on else ""
    shown = "frames" if light.frames else summary(light, light.kind)
    return shown + dimmer + (f" [{light.holder}]" if light.holder else "")
