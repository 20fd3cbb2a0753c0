"""Patterns: the built-in ones, and how steps become a cycle that a timeline can play."""

from functools import lru_cache
from typing import NamedTuple

from ledd.lights import colour
from ledd.timeline.pattern import Pattern, Tint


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

KERNEL_PATTERN = "kernel"
# It leaves a kernel LED to whatever ran it. ledd cannot know what that shows, so a fade from it
# starts from darkness. Compare with `is`, because a config may have its own pattern of that name.
KERNEL = Recipe((Step(0, hold_ms=1000),))

BUILT_IN = {
    "blink": Recipe((Step(100, hold_ms=500), Step(0, hold_ms=500))),
    "breathe": Recipe((Step(100, fade_ms=2000), Step(0, fade_ms=2000)), eased=True),
    "heartbeat": Recipe(
        (Step(100, hold_ms=70), Step(0, hold_ms=180), Step(100, hold_ms=70), Step(0, hold_ms=680))
    ),
    "flash": Recipe((Step(100, hold_ms=100), Step(0, hold_ms=900))),
    "rainbow": Recipe(tuple(Step(color=hue, fade_ms=1000) for hue in _HUES)),
}


def filled_in(recipe: Recipe, coloured: bool) -> list[tuple[float, str | None]]:
    """Each step's share of the light's brightness, and its colour unless that is the light's."""
    share, color, steps = 1.0, None, []
    for step in recipe.steps:
        share = share if step.brightness is None else step.brightness / 100
        color = step.color or color
        dark = not share or colour.is_black(color)
        steps.append((0.0, None) if dark else (share, color if coloured else None))
    return steps


@lru_cache(maxsize=1024)
def cycle(recipe: Recipe, coloured: bool) -> Pattern:
    """Without colour, for a single-colour light, steps that differ only in it become one hold."""
    tints: list[Tint] = [
        (share, colour.linear(color) if color else None)
        for share, color in filled_in(recipe, coloured)
    ]
    # The opening fade keeps a stretch of its own, since the first time it starts from what showed.
    opens_fading = recipe.steps[0].fade_ms > 0
    stretches: list[tuple[int, Tint, Tint]] = []
    end_ms = 0
    for step, previous, tint in zip(recipe.steps, [tints[-1], *tints], tints, strict=False):
        for length_ms, origin in ((step.fade_ms, previous), (step.hold_ms, tint)):
            if not length_ms:
                continue
            if len(stretches) > opens_fading and {*stretches[-1][1:], origin} == {tint}:
                stretches.pop()
            end_ms += length_ms
            stretches.append((end_ms, origin, tint))
    return Pattern(
        tuple(stretches),
        recipe.eased,
        opens_fading,
        coloured=any(rgb for _, rgb in tints),
        still=len({tint for _, *ends in stretches for tint in ends}) == 1,
    )
