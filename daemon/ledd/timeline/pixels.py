"""What each pixel of a row shows at one instant.

This is the definition, which all reports use. `timing/render/row.py` draws the same far faster, as
whole pictures.
"""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import TypeVar

from ledd.basics.times import MS
from ledd.palette.palette import Palette
from ledd.timeline.feed import shade_of
from ledd.timeline.gradient import colour_at
from ledd.timeline.pattern import Cycle, RunningPattern
from ledd.timeline.timeline import Timeline
from ledd_common.colour.shade import Shade, lightness, luminance, mix

CYCLE_SAMPLES = 2880  # The usual lengths of rings and bars divide it, so their lags are exact.

T = TypeVar("T")


@lru_cache(maxsize=64)
def lags(count: int, spread: float, multiple: int = 1) -> tuple[int, ...]:
    """How many samples of the cycle each pixel lags by, rounded to a multiple."""
    per_pixel = spread * CYCLE_SAMPLES / count / multiple
    return tuple(round(pixel * per_pixel) * multiple % CYCLE_SAMPLES for pixel in range(count))


def sample_at(pattern: RunningPattern, time_ns: int) -> int:
    """The sample of the cycle that the first pixel has reached."""
    into_ns = (min(time_ns, pattern.end_ns - 1) - pattern.start_ns) % pattern.period_ns
    return into_ns * CYCLE_SAMPLES // pattern.period_ns


def shade_in_cycle(cycle: Cycle, own: Shade, palette: Palette | None, sample: int) -> Shade:
    shade, _, _ = RunningPattern(cycle, 0, CYCLE_SAMPLES * MS).at(own, sample * MS, palette)
    return shade


class Samples(dict[int, T]):
    """A value for each sample, worked out when first asked for. Those under 0 wrap round."""

    def __init__(self, work_out: Callable[[int], T]) -> None:
        self._work_out = work_out

    def __missing__(self, sample: int) -> T:
        found = self[sample] = (
            self._work_out(sample) if sample >= 0 else self[sample + CYCLE_SAMPLES]
        )
        return found


@lru_cache(maxsize=16)
def cycle_shades(cycle: Cycle, own: Shade, palette: Palette | None) -> Samples[Shade]:
    return Samples(partial(shade_in_cycle, cycle, own, palette))


class RowShades:
    """A row of `count` pixels. Each is worked out only when it is asked for."""

    def __init__(self, timeline: Timeline, count: int, time_ns: int) -> None:
        self._timeline, self._count, self._time_ns = timeline, count, time_ns
        row, pattern = timeline.row, timeline.pattern
        self._own, _, _ = timeline.without_pattern_at(time_ns)
        self._first, _, _ = timeline.at(time_ns)
        self._gradients = timeline.gradients_at(time_ns)
        self._filled = row.lit_pixels(count, time_ns)
        self._shift = row.shift(count, time_ns)
        background = row.background_at(time_ns)
        self._background = Shade(self._own.level if any(background) else 0.0, background)
        self._lags: tuple[int, ...] = ()
        if pattern and (spread := timeline.spread_at(time_ns)):
            self._lags, self._sample = lags(count, spread), sample_at(pattern, time_ns)
            self._cycle = cycle_shades(pattern.cycle, self._own, timeline.palette)

    def unfilled(self, pixel: int) -> Shade:
        """With its colour and its pattern, as if the row were full and at position 0."""
        sample = (self._sample - self._lags[pixel]) % CYCLE_SAMPLES if self._lags else 0
        shade = self._cycle[sample] if self._lags else self._first
        if not self._gradients:
            return shade
        origin, target, progress = self._gradients
        rgb = colour_at(target, pixel, self._count)
        if progress < 1:
            rgb = mix(colour_at(origin, pixel, self._count), rgb, progress)
        pattern, own = self._timeline.pattern, Shade(self._own.level, rgb)
        if not (pattern and pattern.cycle.coloured):
            shade = Shade(shade.level, rgb)
        elif self._lags:
            shade = shade_in_cycle(pattern.cycle, own, self._timeline.palette, sample)
        else:
            shade, _, _ = pattern.at(own, self._time_ns, self._timeline.palette)
        return shade if any(shade.rgb) else Shade(0.0, rgb)

    def _unmoved(self, pixel: int) -> Shade:
        whole, part = self._filled
        if pixel < whole:
            return self.unfilled(pixel)
        return _blended(self._background, self.unfilled(pixel), part if pixel == whole else 0.0)

    def shown(self, pixel: int) -> Shade:
        if feed := self._timeline.feed:
            return shade_of(feed.pixels[3 * pixel : 3 * pixel + 3], self._first.level)
        whole, part = self._shift
        shade = self._unmoved((pixel - whole) % self._count)
        if not part:
            return shade
        return _blended(shade, self._unmoved((pixel - whole - 1) % self._count), part)

    def picked(self, most: int) -> list[Shade]:
        """All that it shows, or `most` pixels that are picked evenly."""
        picked = min(self._count, most)
        return [self.shown(n * self._count // picked) for n in range(picked)]


def _blended(first: Shade, second: Shade, share: float) -> Shade:
    """The light of one shade, with a share of it replaced by that of another."""
    if not share or first == second:
        return first if first.level else Shade(0.0, second.rgb)
    old, new = luminance(first.level) * (1 - share), luminance(second.level) * share
    if not (old and new):
        return Shade(lightness(old + new), first.rgb if old else second.rgb)
    pairs = zip(first.rgb, second.rgb, strict=True)
    red, green, blue = ((a * old + b * new) / (old + new) for a, b in pairs)
    return Shade(lightness(old + new), (red, green, blue))
