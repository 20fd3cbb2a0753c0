"""Draws a row of pixels from its one timeline. There is no I/O here.

A *code* is one colour of one pixel, from 0 to 255, and a *picture* is the codes of many pixels.
Nothing is worked out pixel by pixel: a plain row repeats one pixel, and a spread pattern is looked
up in a cycle that is drawn once.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache
from math import sqrt

from ledd.basics.spec import Channel
from ledd.basics.times import MS, NEVER
from ledd.chips.strip import FULL_CODE
from ledd.palette.palette import Palette
from ledd.timeline.pattern import Cycle, RunningPattern
from ledd.timeline.timeline import Timeline
from ledd_common.colour.shade import Shade

_CYCLE_SAMPLES = 2880  # The usual lengths of rings and bars divide it, so their lags are exact.
_COARSE_LAG = _CYCLE_SAMPLES // 48
_FRAMES_PER_FADE = 4096  # at most, so that a fade of an hour does not wake the process all the time
_GAIN_STEPS = 4 * FULL_CODE
_DITHERED_BELOW = 64  # From this code up, a step is under 0.4 in L*.
_GOLDEN_RATIO = 0.6180339887
_ROOTS = [sqrt(code) for code in range(FULL_CODE + 1)]


def nearest_codes(levels: Sequence[float]) -> bytes:
    """Round one pixel. One that is under the first step is raised to it, so that it gives light."""
    peak = max(levels)
    scale = max(FULL_CODE, 1 / peak) if peak else 0
    return bytes([min(FULL_CODE, int(level * scale + 0.5)) for level in levels])


@lru_cache(maxsize=_GAIN_STEPS)
def _gain_table(gain: int) -> bytes:
    half = _GAIN_STEPS // 2
    return bytes([(code * gain + half) // _GAIN_STEPS for code in range(FULL_CODE + 1)])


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
    """One pixel's codes by the sample of the cycle. Each is drawn when it is first asked for."""

    def __init__(self, draw: Callable[[int], bytes]) -> None:
        self._draw = draw

    def __missing__(self, sample: int) -> bytes:
        codes = self[sample] = self[sample + _CYCLE_SAMPLES] if sample < 0 else self._draw(sample)
        return codes


class Row:
    """`channels` are its colours in the order of the wire. `draw` must be given rising times."""

    def __init__(self, channels: Sequence[Channel]) -> None:
        self.pixels = channels[0].pixels
        self.timeline = Timeline()
        self.due_ns = 0  # when the picture may next change
        self.settled_ns = 0  # when its fades are over
        self._palette = Palette(channels)
        self._count, self._width = len(self.pixels), len(channels)
        self._unfilled = bytes(self._count * self._width)  # the last picture, before the fill
        self._was_spread = self._dims_evenly = False
        self._cycle_key: tuple[Cycle, Shade, str] | None = None
        self._cycle = _DrawnCycle(bytes)
        self._dissolve_from = self._unfilled
        self._dissolve_start_ns = self._dissolve_end_ns = 0
        # In a dim fade, a pixel takes the next step once the level is this many 256ths of the way
        # there. The golden ratio scatters those that have taken it evenly along the row.
        self._thresholds = bytes(
            int((0.5 + pixel * _GOLDEN_RATIO) % 1 * 256) for pixel in range(self._count)
        )
        self._faintest_level = (min(self._thresholds) + 1.5) / 256 / FULL_CODE
        self._fade_end_ns = 0
        self._last_codes = bytes(self._width)  # one pixel's, before any dithering
        self._fade_ends = (self._last_codes, self._last_codes)  # the same at both ends of the fade

    def play(self, timeline: Timeline, now_ns: int) -> None:
        if timeline.row.dissolve != self.timeline.row.dissolve:
            _, end_ns = timeline.row.dissolve
            will_spread = timeline.pattern and timeline.row.spread_at(now_ns)
            needed = self._was_spread or will_spread or now_ns < self._dissolve_end_ns
            self._dissolve_from, self._dissolve_start_ns = self._unfilled, now_ns
            self._dissolve_end_ns = end_ns if needed else 0
        self.timeline, self.due_ns, self._fade_end_ns = timeline, 0, 0
        self.settled_ns = timeline.settled_ns
        self._dims_evenly = timeline.pattern is not None and _dims_evenly(timeline)

    def levels(self, shade: Shade) -> list[float]:
        """One pixel's colours, as shares of full."""
        return self._palette.currents_ma(shade, self.timeline.solo)

    def draw(self, time_ns: int) -> bytes:
        """Return its picture, from its first pixel to its last, and set `due_ns`."""
        timeline = self.timeline
        pattern = timeline.pattern
        spread = timeline.row.spread_at(time_ns) if pattern and not pattern.cycle.still else 0
        self._was_spread = bool(spread)
        picture = self._draw_spread(spread, time_ns) if spread else self._draw_plain(time_ns)
        if time_ns < self._dissolve_end_ns:
            picture, self.due_ns = self._dissolved(picture, time_ns), time_ns
        if time_ns < (end_ns := timeline.row.faded_ns):
            self.due_ns = min(self.due_ns, _next_frame_ns(time_ns, end_ns))
        self._unfilled = picture
        return self._filled(picture, time_ns)

    def _draw_plain(self, time_ns: int) -> bytes:
        shade, moving, until_ns = self.timeline.at(time_ns)
        levels = self.levels(shade)
        codes = nearest_codes(levels)
        self.due_ns = _next_frame_ns(time_ns, until_ns) if moving else until_ns
        if moving and until_ns != self._fade_end_ns:
            last_shade, _, _ = self.timeline.at(until_ns)
            self._fade_end_ns = until_ns
            self._fade_ends = (self._last_codes, nearest_codes(self.levels(last_shade)))
        self._last_codes = codes
        if moving and 0 < max(codes) < _DITHERED_BELOW:
            return self._dithered(levels, codes)
        return codes * self._count

    def _dithered(self, levels: Sequence[float], nearest: bytes) -> bytes:
        """Let the pixels take each step one after another, so that the row's light changes evenly.

        No pixel goes back and forth, which at 60 frames a second would flicker.
        """
        picture = bytearray(self._count * self._width)
        scale = FULL_CODE * max(1.0, self._faintest_level / max(levels))
        for place, (level, *bounds) in enumerate(
            zip(levels, nearest, *self._fade_ends, strict=True)
        ):
            steps = max(min(bounds), min(max(bounds), level * scale))  # within its ends (law 5)
            lower, ahead = divmod(int(steps * 256), 256)
            by_threshold = bytes([min(FULL_CODE, lower + 1)]) * ahead + bytes([lower]) * (
                256 - ahead
            )
            picture[place :: self._width] = self._thresholds.translate(by_threshold)
        return bytes(picture)

    def _draw_spread(self, spread: float, time_ns: int) -> bytes:
        pattern = self.timeline.pattern
        assert pattern
        own, fading, _ = self.timeline.without_pattern_at(time_ns)
        playing = own.level and time_ns < pattern.end_ns
        self.due_ns = time_ns if fading or playing else NEVER
        into_ns = (min(time_ns, pattern.end_ns - 1) - pattern.start_ns) % pattern.period_ns
        phase = into_ns * _CYCLE_SAMPLES // pattern.period_ns
        if fading and own.level and self._dims_evenly:
            # The cycle is drawn once at full brightness, and the picture is dimmed by a table.
            picture = self._look_up(Shade(100.0, own.rgb), phase, _lags(self._count, spread, 1))
            gain = max(self._palette.share(own.level), 1 / FULL_CODE)
            return picture.translate(_gain_table(round(gain * _GAIN_STEPS)))
        # Any other fade needs a new cycle for each frame, so neighbours then share their samples.
        return self._look_up(own, phase, _lags(self._count, spread, _COARSE_LAG if fading else 1))

    def _look_up(self, own: Shade, phase: int, lags: Sequence[int]) -> bytes:
        timeline = self.timeline
        assert timeline.pattern
        if (key := (timeline.pattern.cycle, own, timeline.solo)) != self._cycle_key:
            one_cycle = RunningPattern(timeline.pattern.cycle, 0, _CYCLE_SAMPLES * MS)

            def draw(sample: int) -> bytes:
                shade, _, _ = one_cycle.at(own, sample * MS, timeline.palette)
                return nearest_codes(self.levels(shade))

            self._cycle_key, self._cycle = key, _DrawnCycle(draw)
        cycle = self._cycle
        return b"".join([cycle[phase - lag] for lag in lags])

    def _dissolved(self, picture: bytes, time_ns: int) -> bytes:
        """Mix the codes' square roots, which is about even to the eye."""
        start_ns, end_ns = self._dissolve_start_ns, self._dissolve_end_ns
        new = max(0, time_ns - start_ns) / (end_ns - start_ns)
        pairs = zip(self._dissolve_from, picture, strict=True)
        return bytes([round((_ROOTS[a] * (1 - new) + _ROOTS[b] * new) ** 2) for a, b in pairs])

    def _filled(self, picture: bytes, time_ns: int) -> bytes:
        whole, part = self.timeline.row.lit_pixels(self._count, time_ns)
        if whole == self._count:
            return picture
        edge = whole * self._width
        levels = [code * part / FULL_CODE for code in picture[edge : edge + self._width]]
        return (picture[:edge] + nearest_codes(levels)).ljust(len(picture), b"\0")


def _next_frame_ns(time_ns: int, fade_end_ns: int) -> int:
    return time_ns + (fade_end_ns - time_ns) // _FRAMES_PER_FADE
