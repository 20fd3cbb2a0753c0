"""Patterns: the built-in ones, and how their steps become a cycle that a timeline can play."""

from functools import lru_cache
from typing import NamedTuple

from ledd.colour.notation import linear
from ledd.timeline.pattern import Cycle, Segment, Tint
from ledd_common.merging import is_black


class Step(NamedTuple):
    """The light fades to a step and then holds it. What it leaves out is as in the step before."""

    brightness: float | None = None  # in per cent of the light's own
    color: str | None = None
    fade_ms: int = 0
    hold_ms: int = 0


class Pattern(NamedTuple):
    steps: tuple[Step, ...]
    eased: bool = False  # Its fades start and end slowly.


_HUES = ("yellow", "lime", "cyan", "blue", "magenta", "red")

KERNEL_PATTERN = "kernel"
# It leaves a kernel LED to whatever ran it. ledd cannot know what that shows, so a fade from it
# starts from darkness. Compare with `is`, because a config may have its own pattern of that name.
KERNEL = Pattern((Step(0, hold_ms=1000),))

BUILT_IN = {
    "blink": Pattern((Step(100, hold_ms=500), Step(0, hold_ms=500))),
    "breathe": Pattern((Step(100, fade_ms=2000), Step(0, fade_ms=2000)), eased=True),
    "heartbeat": Pattern(
        (Step(100, hold_ms=70), Step(0, hold_ms=180), Step(100, hold_ms=70), Step(0, hold_ms=680))
    ),
    "flash": Pattern((Step(100, hold_ms=100), Step(0, hold_ms=900))),
    "rainbow": Pattern(tuple(Step(color=hue, fade_ms=1000) for hue in _HUES)),
}


def resolved_steps(pattern: Pattern, coloured: bool) -> list[tuple[float, str | None]]:
    """Return each step's share of the light's brightness, and its colour if it has one."""
    share, color, steps = 1.0, None, []
    for step in pattern.steps:
        share = share if step.brightness is None else step.brightness / 100
        color = step.color or color
        dark = not share or is_black(color)
        steps.append((0.0, None) if dark else (share, color if coloured else None))
    return steps


@lru_cache(maxsize=1024)
def cycle_of(pattern: Pattern, coloured: bool) -> Cycle:
    """On a light that is not `coloured`, steps that differ only in colour become one hold."""
    tints = [
        Tint(share, linear(color) if color else None)
        for share, color in resolved_steps(pattern, coloured)
    ]
    starts_with_fade = pattern.steps[0].fade_ms > 0
    segments: list[Segment] = []
    end_ms = 0
    for step, previous, tint in zip(pattern.steps, [tints[-1], *tints], tints, strict=False):
        for length_ms, origin in ((step.fade_ms, previous), (step.hold_ms, tint)):
            if not length_ms:
                continue
            # Two holds of one tint are joined. The first fade is never joined with another,
            # because in the first cycle it starts from what showed before.
            joinable = segments[1:] if starts_with_fade else segments
            if joinable and joinable[-1].origin == joinable[-1].target == origin == tint:
                segments.pop()
            end_ms += length_ms
            segments.append(Segment(end_ms, origin, tint))
    used = {tint for segment in segments for tint in (segment.origin, segment.target)}
    return Cycle(
        tuple(segments),
        pattern.eased,
        starts_with_fade,
        coloured=any(tint.rgb for tint in tints),
        still=len(used) == 1,
    )
