"""One cycle of a pattern as a staircase of one LED's `brightness`. It touches no file.

The pattern trigger has ramps too. But they move only every 50 ms, outlast their stated time, and
are even in light and not to the eye.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import groupby, islice, pairwise
from math import ceil
from typing import NamedTuple, TypeVar

from ledd.basics.spec import Channel
from ledd.basics.times import MS
from ledd.chips.hardware_pwm import Levels, nearest_levels
from ledd.chips.kernel_leds.led_files import LedFiles, Texts
from ledd.palette.palette import Palette
from ledd.timeline.timeline import Timeline
from ledd_common.colour.shade import lightness

_WIDEST_SLICE = 0.25  # L*, by which a channel may move within one slice of a fade
_FRAME_MS = 5  # a slice that is no longer than one of ledd's own frames is short enough
_MOST_SLICES = 2500  # so that a long pattern does not hold up the other LEDs
_FINEST_STEP = 0.25  # L*. Above this, a step is at most 1 % of the pattern's peak.

Value = TypeVar("Value")
Slices = tuple[tuple[Levels, int], ...]  # levels, each with the milliseconds for which they hold


class Step(NamedTuple):
    brightness: int
    ms: int


# The steps, and the LED's files on the brightest of them.
Staircase = tuple[tuple[Step, ...], Texts]


@lru_cache(maxsize=16)
def slices_of(timeline: Timeline, channels: tuple[Channel, ...], steps: tuple[int, ...]) -> Slices:
    """The levels that ledd would write in a cycle that starts at time 0. Empty if too many."""
    assert timeline.pattern
    period_ms, palette = timeline.pattern.period_ns // MS, Palette(channels)
    timeline = timeline._replace(palette=palette)

    def levels_at(time_ns: int) -> list[float]:
        shade, _, _ = timeline.at(time_ns)
        return timeline.levels(shade, palette)

    def halved(
        start_ms: int, first: list[float], end_ms: int, last: list[float]
    ) -> Iterator[tuple[Levels, int]]:
        middle_ms = (start_ms + end_ms) // 2
        middle = levels_at(middle_ms * MS)
        moved = max(abs(lightness(a) - lightness(b)) for a, b in zip(first, last, strict=True))
        if moved <= _WIDEST_SLICE or end_ms - start_ms <= _FRAME_MS:
            yield nearest_levels(middle, steps, channels), end_ms - start_ms
        else:
            yield from halved(start_ms, first, middle_ms, middle)
            yield from halved(middle_ms, middle, end_ms, last)

    def cycle() -> Iterator[tuple[Levels, int]]:
        start_ms = 0
        while start_ms < period_ms:
            _, _, end_ns = timeline.at(start_ms * MS)
            end_ms = ceil(end_ns / MS)
            yield from halved(start_ms, levels_at(start_ms * MS), end_ms, levels_at(end_ns - 1))
            start_ms = end_ms

    slices = tuple(islice(cycle(), _MOST_SLICES))
    return _joined(slices) if len(slices) < _MOST_SLICES else ()


def _joined(runs: Iterable[tuple[Value, int]]) -> tuple[tuple[Value, int], ...]:
    alike = groupby(runs, key=lambda run: run[0])
    return tuple((value, sum(ms for _, ms in same)) for value, same in alike)


def staircase_of(led: LedFiles, channels: Sequence[Channel], slices: Slices) -> Staircase | None:
    """Return None unless the LED's one brightness can show its part of a light's slices."""
    index = {place: channels.index(channel) for place, channel in led.channels.items()}
    places = range(len(led.steps))
    own = _joined(
        (tuple(levels[index[place]] if place in index else 0.0 for place in places), ms)
        for levels, ms in slices
    )
    peak = max((levels for levels, _ in own), key=max)
    active_low = any(channel.active_low for channel in led.channels.values())
    if not led.is_multicolour:
        steps = _thinned(tuple((level, ms) for (level,), ms in own), led.max_brightness)
        if active_low:
            steps = tuple(Step(led.max_brightness - code, ms) for code, ms in steps)
        return steps, led.texts_for(peak)
    if active_low or not any(peak):
        return None
    # The kernel dims all of an LED's colours alike, and rounds each again.
    tint = [level / max(peak) for level in peak]
    dims_finely = led.max_brightness >= max(led.steps)
    only_blinks = all(levels == peak or not any(levels) for levels, _ in own)
    if only_blinks and not (dims_finely and set(tint) <= {0.0, 1.0}):
        texts = led.texts_for(peak)
        lit = int(texts["brightness"])
        return tuple(Step(lit if any(each) else 0, ms) for each, ms in own), texts
    keeps_its_tint = all(
        abs(level - share * max(levels)) * count <= 1
        for levels, _ in own
        for level, share, count in zip(levels, tint, led.steps, strict=True)
    )
    if not (dims_finely and keeps_its_tint):
        return None
    steps = _thinned(tuple((max(levels), ms) for levels, ms in own), led.max_brightness)
    brightest = max(step.brightness for step in steps)
    return steps, led.texts_for(tint) | {"brightness": str(brightest)}


@lru_cache(maxsize=16)
def _thinned(levels: tuple[tuple[float, int], ...], top: int) -> tuple[Step, ...]:
    """Leave out each step that the eye would not miss, and give its time to the nearest one."""
    steps = _joined((max(1, round(level * top)) if level else 0, ms) for level, ms in levels)
    seen = [lightness(brightness / top) for brightness, _ in steps]
    widest = max(_FINEST_STEP, max(seen) / 100)
    kept = [0]
    for index in range(1, len(steps) - 1):
        lower, upper = sorted((seen[kept[-1]], seen[index + 1]))
        if not (lower < seen[index] < upper <= lower + widest):
            kept.append(index)
    runs = []
    for before, after in pairwise([*kept, len(steps) - 1]):
        for index in range(before, after):
            is_nearer_before = abs(seen[index] - seen[before]) <= abs(seen[index] - seen[after])
            runs.append((steps[before if is_nearer_before else after][0], steps[index][1]))
    return tuple(Step(*run) for run in _joined([*runs, steps[-1]]))
