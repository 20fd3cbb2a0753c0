"""Patterns: the built-in ones, and how steps become a cycle that the engine can play."""

from functools import lru_cache
from typing import NamedTuple

from ledd.lights import colour
from ledd.protocol.timeline import Pattern, Tint


class Step(NamedTuple):
    """Fade to it, then hold. What it leaves out stays as in the step before."""

    brightness: float | None = None  # a share of the light's own
    color: str | None = None
    fade_ms: int = 0
    hold_ms: int = 0


class Recipe(NamedTuple):
    steps: tuple[Step, ...]
    eased: bool = False


_HUES = ("yellow", "lime", "cyan", "blue", "magenta", "red")

BUILT_IN = {
    "blink": Recipe((Step(100, hold_ms=500), Step(0, hold_ms=500))),
    "breathe": Recipe((Step(100, fade_ms=2000), Step(0, fade_ms=2000)), eased=True),
    "heartbeat": Recipe(
        (Step(100, hold_ms=70), Step(0, hold_ms=180), Step(100, hold_ms=70), Step(0, hold_ms=680))
    ),
    "flash": Recipe((Step(100, hold_ms=100), Step(0, hold_ms=900))),
    "rainbow": Recipe(tuple(Step(color=hue, fade_ms=1000) for hue in _HUES)),
}


@lru_cache(maxsize=1024)
def cycle(recipe: Recipe, coloured: bool) -> Pattern:
    """Without colour, for a single-colour light, steps that differ only in it become one hold."""
    tint: Tint = (1.0, None)
    tints = []
    for step in recipe.steps:
        tint = (
            tint[0] if step.brightness is None else step.brightness / 100,
            colour.linear(step.color) if step.color and coloured else tint[1],
        )
        tints.append(tint if tint[0] else (0.0, None))

    stretches: list[tuple[int, Tint, Tint]] = []
    end_ms = 0
    for step, previous, tint in zip(recipe.steps, [tints[-1], *tints], tints, strict=False):
        for length_ms, origin in ((step.fade_ms, previous), (step.hold_ms, tint)):
            if not length_ms:
                continue
            if stretches and stretches[-1][1:] == (origin, tint) == (tint, tint):
                stretches.pop()
            end_ms += length_ms
            stretches.append((end_ms, origin, tint))
    return Pattern(tuple(stretches), recipe.eased)
