"""Draws a row of pixels from its one timeline. It does not know what chip takes them. Pure.

A row works out *levels*, which are each colour's share of full. Its `PixelFormat` packs those into
bytes, and a *picture* is many packed pixels. Nothing is worked out pixel by pixel: a plain row
repeats one pixel, and a spread pattern is looked up in a cycle that is drawn once.
"""

from collections.abc import Hashable, Sequence
from functools import lru_cache
from typing import NamedTuple, Protocol

from ledd.basics.times import MS, NEVER
from ledd.palette.palette import Palette
from ledd.timeline.pattern import RunningPattern
from ledd.timeline.timeline import Timeline
from ledd_common.colour.shade import Shade

_CYCLE_SAMPLES = 2880  # The usual lengths of rings and bars divide it, so their lags are exact.
_COARSE_LAG = _CYCLE_SAMPLES // 48
_FRAMES_PER_FADE = 4096  # at most, so that a fade of an hour does not wake the process all the time


class PixelFormat(Hashable, Protocol):
    """How a chip wants its pixels. All have the same size, and a dark one is all zeros."""

    def pack(self, levels: Sequence[float]) -> bytes: ...

    def unpack(self, pixel: bytes) -> list[float]: ...

    def dimmed(self, picture: bytes, gain: float) -> bytes: ...

    def mixed(self, old: bytes, new: bytes, progress: float) -> bytes: ...

    def fading(self, levels: Sequence[float], count: int, ends: tuple[bytes, bytes]) -> bytes:
        """Return `count` pixels of these levels, on their way between two pixels."""


class Shape(NamedTuple):
    """What a row is made of."""

    length: int  # in pixels
    palette: Palette
    format: PixelFormat


class Handover(NamedTuple):
    """What a row needs to know of the timeline before its own."""

    fade_origin: bytes  # the pixel from which it fades
    dissolve_from: bytes = b""  # the picture that showed, while its pixels dissolve from that
    dissolve_ns: tuple[int, int] = (0, 0)  # the start and the end


@lru_cache(maxsize=64)
def _lags(count: int, spread: float, multiple: int) -> tuple[int, ...]:
    """How many samples of the cycle each pixel lags by, rounded to a multiple."""
    per_pixel = spread * _CYCLE_SAMPLES / count / multiple
    return tuple(round(pixel * per_pixel) * multiple % _CYCLE_SAMPLES for pixel in range(count))


def _dims_evenly(timeline: Timeline) -> bool:
    """Whether its fade scales the light of every pixel by the same factor, as in a rainbow."""
    assert timeline.pattern
    shares = {(each.origin.share, each.target.share) for each in timeline.pattern.cycle.segments}
    return shares <= {(0, 0), (1, 1)} and len({rgb for _, (_, rgb) in timeline.keyframes}) == 1


class _DrawnCycle(dict[int, bytes]):
    """One pixel by the sample of the cycle. Each is drawn when it is first asked for."""

    def __init__(self, one_cycle: Timeline, palette: Palette, pixels: PixelFormat) -> None:
        self._timeline, self._palette, self._format = one_cycle, palette, pixels

    def __missing__(self, sample: int) -> bytes:
        if sample < 0:
            pixel = self[sample + _CYCLE_SAMPLES]
        else:
            shade, _, _ = self._timeline.at(sample * MS)
            pixel = self._format.pack(self._timeline.levels(shade, self._palette))
        self[sample] = pixel
        return pixel


_drawn_cycle = lru_cache(maxsize=8)(_DrawnCycle)  # Rows of any length can share one.


class Row:
    """One timeline on one shape. Lights that are alike in all three share a row."""

    def __init__(self, shape: Shape, timeline: Timeline, handover: Handover) -> None:
        self.shape = shape
        self.timeline = timeline
        self.picture = b""  # as `draw` left it, from its first pixel to its last
        self.due_ns = 0  # when the picture may next change
        self._handover = handover
        _, dissolved_ns = handover.dissolve_ns
        self._row_faded_ns = timeline.row.faded_ns
        # From then on, only its own shade and its pattern move.
        self.laid_out_ns = max(dissolved_ns, self._row_faded_ns)
        self._is_full = timeline.row.fill_at(NEVER) == 100
        self._dims_evenly = timeline.pattern is not None and _dims_evenly(timeline)
        self._cycle_shade: Shade | None = None
        self._fade_end_ns = 0  # of the fade that was last drawn
        self._fade_ends = (handover.fade_origin, handover.fade_origin)  # its first and last pixel

    def handover_to(self, timeline: Timeline, now_ns: int) -> Handover:
        shade, moving, _ = self.timeline.at(now_ns)
        origin, _ = self._fade_ends
        if not moving:
            origin = self.shape.format.pack(self.levels(shade))
        dissolving = now_ns < self._handover.dissolve_ns[1]
        if timeline.row.dissolve == self.timeline.row.dissolve:
            return self._handover._replace(fade_origin=origin) if dissolving else Handover(origin)
        _, end_ns = timeline.row.dissolve
        if dissolving or _spread_at(self.timeline, now_ns) or _spread_at(timeline, now_ns):
            return Handover(origin, self._unfilled(now_ns), (now_ns, end_ns))
        return Handover(origin)

    def levels(self, shade: Shade) -> list[float]:
        return self.timeline.levels(shade, self.shape.palette)

    def moves_at(self, time_ns: int) -> bool:
        _, fading, _ = self.timeline.without_pattern_at(time_ns)
        return fading or time_ns < self.laid_out_ns or self.timeline.pattern is not None

    def lit_end(self, time_ns: int) -> bytes:
        """In a plain fade from or to darkness, the picture at its other end. Otherwise empty."""
        is_plain = time_ns >= self.laid_out_ns and not _spread_at(self.timeline, time_ns)
        dimmer, brighter = sorted(self._fade_ends, key=sum)
        if not is_plain or time_ns >= self._fade_end_ns or any(dimmer):
            return b""
        return self._filled(brighter * self.shape.length, time_ns)

    def draw(self, time_ns: int) -> None:
        """Set `picture` and `due_ns`."""
        self.picture = self._unfilled(time_ns)
        if time_ns < self._row_faded_ns:
            self.due_ns = min(self.due_ns, _next_frame_ns(time_ns, self._row_faded_ns))
        if time_ns < self._row_faded_ns or not self._is_full:
            self.picture = self._filled(self.picture, time_ns)

    def _unfilled(self, time_ns: int) -> bytes:
        spread = _spread_at(self.timeline, time_ns)
        picture = self._draw_spread(spread, time_ns) if spread else self._draw_plain(time_ns)
        start_ns, end_ns = self._handover.dissolve_ns
        if time_ns >= end_ns:
            return picture
        self.due_ns = time_ns
        progress = max(0, time_ns - start_ns) / (end_ns - start_ns)
        return self.shape.format.mixed(self._handover.dissolve_from, picture, progress)

    def _draw_plain(self, time_ns: int) -> bytes:
        length, _, pixels = self.shape
        shade, moving, until_ns = self.timeline.at(time_ns)
        levels = self.levels(shade)
        if not moving:
            self.due_ns, pixel = until_ns, pixels.pack(levels)
            self._fade_end_ns, self._fade_ends = 0, (pixel, pixel)
            return pixel * length
        self.due_ns = _next_frame_ns(time_ns, until_ns)
        if until_ns != self._fade_end_ns:
            last_shade, _, _ = self.timeline.at(until_ns)
            _, origin = self._fade_ends
            self._fade_end_ns = until_ns
            self._fade_ends = (origin, pixels.pack(self.levels(last_shade)))
        return pixels.fading(levels, length, self._fade_ends)

    def _draw_spread(self, spread: float, time_ns: int) -> bytes:
        length, palette, pixels = self.shape
        pattern = self.timeline.pattern
        assert pattern
        own, fading, own_until_ns = self.timeline.without_pattern_at(time_ns)
        playing = own.level and time_ns < pattern.end_ns
        self.due_ns = time_ns if fading or playing else own_until_ns
        into_ns = (min(time_ns, pattern.end_ns - 1) - pattern.start_ns) % pattern.period_ns
        phase = into_ns * _CYCLE_SAMPLES // pattern.period_ns
        if fading and own.level and self._dims_evenly:
            # The cycle is drawn once at full brightness, and the picture is dimmed as a whole.
            full = self._look_up(pattern, Shade(100.0, own.rgb), phase, _lags(length, spread, 1))
            return pixels.dimmed(full, palette.share(own.level))
        # Any other fade needs a new cycle for each frame, so neighbours then share their samples.
        lags = _lags(length, spread, _COARSE_LAG if fading else 1)
        return self._look_up(pattern, own, phase, lags)

    def _look_up(
        self, pattern: RunningPattern, own: Shade, phase: int, lags: Sequence[int]
    ) -> bytes:
        if own != self._cycle_shade:
            _, palette, pixels = self.shape
            self._cycle_shade = own
            by_sample = RunningPattern(pattern.cycle, 0, _CYCLE_SAMPLES * MS)
            one_cycle = self.timeline.at_rest()._replace(target=own, pattern=by_sample)
            self._cycle = _drawn_cycle(one_cycle, palette, pixels)
        cycle = self._cycle
        return b"".join([cycle[phase - lag] for lag in lags])

    def _filled(self, picture: bytes, time_ns: int) -> bytes:
        length, _, pixels = self.shape
        whole, part = self.timeline.row.lit_pixels(length, time_ns)
        if whole == length:
            return picture
        size = len(picture) // length
        edge = whole * size
        levels = [level * part for level in pixels.unpack(picture[edge : edge + size])]
        return (picture[:edge] + pixels.pack(levels)).ljust(len(picture), b"\0")


def _spread_at(timeline: Timeline, time_ns: int) -> float:
    pattern = timeline.pattern
    return timeline.row.spread_at(time_ns) if pattern and not pattern.cycle.still else 0.0


def _next_frame_ns(time_ns: int, fade_end_ns: int) -> int:
    return time_ns + (fade_end_ns - time_ns) // _FRAMES_PER_FADE
