"""Patterns: the built-in ones, and how their steps become a cycle that a timeline can play."""

from functools import lru_cache
from typing import NamedTuple

from ledd.timeline.pattern import Cycle, RelativeShade, Segment
from ledd_common.colour.srgb import linear
from ledd_common.looks import KERNEL_PATTERN
from ledd_common.merging import is_black


class Step(NamedTuple):
    """The light fades to a step and then holds it. What it leaves out is as in the step before."""

    brightness: float | None = None  # in per cent of the light's own
    color: str | None = None
    fade_ms: int = 0
    hold_ms: int = 0
    ease: bool | None = None  # Its fade starts and ends slowly.


class ResolvedStep(NamedTuple):
    share: float  # of the light's own brightness
    color: str | None = None  # None keeps the light's own


class Pattern(NamedTuple):
    steps: tuple[Step, ...]


_HUES = ("yellow", "lime", "cyan", "blue", "magenta", "red")

BUILT_IN = {
    "blink": Pattern((Step(100, hold_ms=500), Step(0, hold_ms=500))),
    "breathe": Pattern((Step(100, fade_ms=2000, ease=True), Step(0, fade_ms=2000, ease=True))),
    "heartbeat": Pattern(
        (Step(100, hold_ms=70), Step(0, hold_ms=180), Step(100, hold_ms=70), Step(0, hold_ms=680))
    ),
    "flash": Pattern((Step(100, hold_ms=100), Step(0, hold_ms=900))),
    "rainbow": Pattern(tuple(Step(color=hue, fade_ms=1000) for hue in _HUES)),
    # ledd cannot know what a trigger shows, so a fade away from this one starts from darkness.
    KERNEL_PATTERN: Pattern((Step(0, hold_ms=1000),)),
}


def resolved_steps(pattern: Pattern, coloured: bool) -> list[ResolvedStep]:
    """Fill in what each step leaves out from the step before."""
    share, color, steps = 1.0, None, []
    for step in pattern.steps:
        share = share if step.brightness is None else step.brightness / 100
        color = step.color or color
        if not share or is_black(color):
            steps.append(ResolvedStep(0.0))
        else:
            steps.append(ResolvedStep(share, color if coloured else None))
    return steps


@lru_cache(maxsize=1024)
def hides_colour(pattern: Pattern) -> bool:
    """Whether every step that gives light has a colour of its own."""
    colors = [color for share, color in resolved_steps(pattern, coloured=True) if share]
    return bool(colors) and all(colors)


@lru_cache(maxsize=1024)
def cycle_of(pattern: Pattern, coloured: bool) -> Cycle:
    """On a light that is not `coloured`, steps that differ only in colour become one hold."""
    shades = [
        RelativeShade(share, linear(color) if color else None)
        for share, color in resolved_steps(pattern, coloured)
    ]
    starts_with_fade = pattern.steps[0].fade_ms > 0
    segments: list[Segment] = []
    end_ms = 0
    for step, previous, shade in zip(pattern.steps, [shades[-1], *shades], shades, strict=False):
        for length_ms, origin in ((step.fade_ms, previous), (step.hold_ms, shade)):
            if not length_ms:
                continue
            # Two holds of the same shade are joined. The first fade is never joined with another,
            # because in the first cycle it starts from what showed before.
            joinable = segments[1:] if starts_with_fade else segments
            if joinable and joinable[-1].origin == joinable[-1].target == origin == shade:
                segments.pop()
            end_ms += length_ms
            segments.append(Segment(end_ms, origin, shade, bool(step.ease)))
    used = {shade for segment in segments for shade in (segment.origin, segment.target)}
    return Cycle(
        tuple(segments),
        starts_with_fade,
        coloured=any(shade.rgb for shade in shades),
        still=len(used) == 1,
    )
