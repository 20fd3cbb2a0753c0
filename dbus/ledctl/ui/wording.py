"""Describes states, looks and times in a few words, the same way in every command."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ledctl.models import Light, Look, Sample, State

_MOST_LISTED = 4


def some_of(lights: list[str]) -> str:
    more = f" and {len(lights) - _MOST_LISTED} more" if len(lights) > _MOST_LISTED else ""
    return ", ".join(lights[:_MOST_LISTED]) + more


def duration(ms: float) -> str:
    if ms < 1000:
        return f"{ms:g}ms"
    if ms < 60_000:
        return f"{ms / 1000:.4g}s"
    minutes, seconds = divmod(round(ms / 1000), 60)
    hours, minutes = divmod(minutes, 60)
    parts = ((hours, "h"), (minutes, "m"), (seconds, "s"))
    return "".join(f"{count}{unit}" for count, unit in parts if count)


def percent(brightness: float) -> str:
    return f"{round(brightness, 2):.3g}%"


def _pattern_words(name: str, period_ms: float | None, repeat: int | None, then: str | None) -> str:
    period = f" every {duration(period_ms)}" if period_ms else ""
    ending = f", then {then}" if then not in (None, "steady") else ""
    return name + period + (f" ×{repeat}{ending}" if repeat else "")


def pattern(state: State) -> str:
    return _pattern_words(state.pattern, state.period_ms, state.repeat, state.then)


def summary(state: State, kind: str) -> str:
    if not state.on:
        return "off"
    words = [] if kind == "single" else [state.color]
    words.append(percent(state.brightness))
    if state.fill < 100:
        words.append(f"fill {percent(state.fill)}")
    if state.pattern != "none":
        words.append(pattern(state) + (f" spread {state.spread:g}" if state.spread else ""))
    return " ".join(words)


def look(asked: Look) -> str:
    """Describe what a scene or a claim asks for."""
    words = []
    if (on := asked.get("on")) is not None:
        words.append("on" if on else "off")
    if color := asked.get("color"):
        words.append(str(color))
    if (brightness := asked.get("brightness")) is not None:
        words.append(percent(brightness))
    if (step := asked.get("brightness_step")) is not None:
        words.append(step if isinstance(step, str) else f"{step:+g}%")
    if (current_ma := asked.get("current_ma")) is not None:
        words.append(f"{current_ma:g} mA")
    name = "steady" if asked.get("pattern") == "none" else asked.get("pattern") or ""
    pattern_words = _pattern_words(
        name, asked.get("period_ms"), asked.get("repeat"), asked.get("then")
    )
    words.append(pattern_words.strip())
    if (fill := asked.get("fill")) is not None:
        words.append(f"fill {percent(fill)}")
    if spread := asked.get("spread"):
        words.append(f"spread {spread:g}")
    if dimmer := asked.get("dimmer"):
        words.append(f"dimmer {percent(dimmer)}")
    return " ".join(filter(None, words)) or "-"


def fade(sample: Sample) -> str:
    """Say where a fade is, where it is going, and when it gets there."""
    start, end = percent(sample.brightness), percent(sample.target_brightness)
    if sample.hex != sample.target_hex:
        start, end = f"{sample.hex} {start}", f"{sample.target_hex} {end}"
    if sample.fill != sample.target_fill:
        start += f" fill {percent(sample.fill)}"
        end += f" fill {percent(sample.target_fill)}"
    left_ms = sample.fade_ms if sample.fade_ms < 1000 else round(sample.fade_ms, -2)
    return f"{start} → {end} in {duration(left_ms)}"


def dimming(light: Light) -> str:
    """Say in brackets what dims a light, if anything does."""
    causes = (("dimmer", light.dimmer), ("claim's dimmer", light.claim_dimmer))
    return "".join(f" ({cause} {percent(level)})" for cause, level in causes if level < 100)


def state(light: Light) -> str:
    """Describe all that is asked of a light, for a line of `watch`."""
    dimmer = dimming(light) if light.on else ""
    return summary(light, light.kind) + dimmer + (f" [{light.holder}]" if light.holder else "")
