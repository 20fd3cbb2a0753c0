"""Draws a row of pixels from its one timeline. It does not know what chip takes them. Pure.

A row works out *levels*, which are each colour's share of full. Its `PixelFormat` packs those into
bytes, and a *picture* is many packed pixels. Little is worked out pixel by pixel: a plain row
repeats one pixel, a spread pattern is looked up in a cycle that is drawn once, and a gradient is
drawn once and then dimmed and moved as a whole. `timeline/pixels.py` defines the result.
"""

from collections.abc import Hashable, Sequence
from functools import lru_cache
from typing import NamedTuple, Protocol

from ledd.basics.times import MS, NEVER
from ledd.palette.palette import Palette
from ledd.timeline.gradient import Gradient, laid_along
from ledd.timeline.pattern import RunningPattern
from ledd.timeline.pixels import CYCLE_SAMPLES, CycleShades, RowShades, lags, sample_at
from ledd.timeline.timeline import RowTimeline, Timeline, end_of
from ledd_common.colour.shade import DARK, WHITE_RGB, Shade, mix, scaled

_COARSE_LAG = CYCLE_SAMPLES // 48
_DRAWINGS_PER_FADE = 16  # of a gradient; the frames between two are blended from those
_FRAMES_PER_FADE = 4096  # at most, so that a fade of an hour does not wake the process all the time


class PixelFormat(Hashable, Protocol):
    """How a chip wants its pixels. All have the same size, and a dark one is all zeros."""

    def pack(self, levels: Sequence[float]) -> bytes: ...

    def unpack(self, pixel: bytes) -> list[float]: ...

    def dimmed(self, picture: bytes, gain: float) -> bytes: ...

    def mixed(self, old: bytes, new: bytes, progress: float) -> bytes: ...

    def blended(self, old: bytes, new: bytes, share: float) -> bytes:
        """Return the light of one picture, with a share of it replaced by that of another."""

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


def _dims_evenly(timeline: Timeline) -> bool:
    """Whether its fade scales the light of every pixel by the same factor, as in a rainbow."""
    assert timeline.pattern
    shares = {(each.origin.share, each.target.share) for each in timeline.pattern.cycle.segments}
    return shares <= {(0, 0), (1, 1)} and len({rgb for _, (_, rgb) in timeline.keyframes}) == 1


def _needs_dissolve(old: Timeline, new: Timeline, now_ns: int) -> bool:
    """Whether a change of pattern would make pixels jump, though the light's one shade does not."""
    if old.spread_at(now_ns) or new.spread_at(now_ns):
        return True
    if old.pattern and old.row.fill_at(now_ns) < 100 and any(old.row.background_at(now_ns)):
        return True
    has_gradient = old.gradients_at(now_ns) or new.gradients_at(now_ns)
    return bool(has_gradient) and any(t.pattern and t.pattern.cycle.coloured for t in (old, new))


class _DrawnCycle(dict[int, bytes]):
    """One pixel by the sample of the cycle. Each is drawn when it is first asked for."""

    def __init__(self, one_cycle: Timeline, palette: Palette, pixels: PixelFormat) -> None:
        self._timeline, self._palette, self._format = one_cycle, palette, pixels

    def __missing__(self, sample: int) -> bytes:
        if sample < 0:
            pixel = self[sample + CYCLE_SAMPLES]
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
        self._recoloured_ns = end_of(timeline.row.colors, timeline.row.spread)
        self._refilled_ns = end_of(timeline.row.fill, timeline.row.background)
        # The picture before its fill and its position, with the times between which it holds.
        self._unfilled_picture, self._unfilled_ns = b"", (0, 0)
        self._filled_picture, self._filled_ns = b"", 0  # with the time for which it was drawn
        self._is_full = timeline.row.fill_at(NEVER) == 100
        self._is_moved = timeline.row.position != RowTimeline().position
        self._has_background = any(any(rgb) for _, rgb in timeline.row.background)
        self._has_gradient = (
            len(timeline.row.colors) > 1 or timeline.gradients_at(NEVER) is not None
        )
        self._drawn_gradients: dict[tuple[int, int, int, float], bytes] = {}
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
        if dissolving or _needs_dissolve(self.timeline, timeline, now_ns):
            return Handover(origin, self._unfilled(now_ns), (now_ns, end_ns))
        return Handover(origin)

    def levels(self, shade: Shade) -> list[float]:
        return self.timeline.levels(shade, self.shape.palette)

    def moves_at(self, time_ns: int) -> bool:
        _, fading, _ = self.timeline.without_pattern_at(time_ns)
        return fading or time_ns < self.laid_out_ns or self.timeline.pattern is not None

    def lit_end(self, time_ns: int) -> bytes:
        """In a plain fade from or to darkness, the picture at its other end. Otherwise empty."""
        is_plain = time_ns >= self.laid_out_ns and not self.timeline.spread_at(time_ns)
        is_plain = is_plain and not self.timeline.gradients_at(time_ns)
        dimmer, brighter = sorted(self._fade_ends, key=sum)
        if not is_plain or time_ns >= self._fade_end_ns or any(dimmer):
            return b""
        return self._moved(self._filled(brighter * self.shape.length, time_ns), time_ns)

    def draw(self, time_ns: int) -> None:
        """Set `picture` and `due_ns`. A picture that only fills or moves is not drawn anew."""
        from_ns, until_ns = self._unfilled_ns
        is_new = not from_ns <= time_ns < until_ns
        if is_new:
            self._unfilled_picture = self._unfilled(time_ns)
            until_ns = self.due_ns
            self._unfilled_ns = time_ns, time_ns if time_ns < self._recoloured_ns else until_ns
        if self._is_full and time_ns >= self._refilled_ns:
            picture = self._unfilled_picture
        elif is_new or min(time_ns, self._filled_ns) < self._refilled_ns:
            picture = self._filled(self._unfilled_picture, time_ns)
            self._filled_picture, self._filled_ns = picture, time_ns
        else:
            picture = self._filled_picture
        self.picture = self._moved(picture, time_ns) if self._is_moved else picture
        if time_ns < self._row_faded_ns:
            until_ns = min(until_ns, _next_frame_ns(time_ns, self._row_faded_ns))
        self.due_ns = until_ns

    def _unfilled(self, time_ns: int) -> bytes:
        spread = self.timeline.spread_at(time_ns)
        if self._has_gradient and (gradients := self.timeline.gradients_at(time_ns)):
            picture = self._draw_gradient(gradients, spread, time_ns)
        else:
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

    def pixel_levels(self, shade: Shade) -> list[float]:
        """For a pixel of a gradient or a background, where a dark colour is dim on any LED."""
        level, rgb = shade
        strength = max(rgb)
        full = Shade(level, scaled(rgb, 1 / strength)) if strength else DARK
        return [each * strength for each in self.levels(full)]

    def _pixel(self, shade: Shade) -> bytes:
        return self.shape.format.pack(self.pixel_levels(shade))

    def _draw_gradient(
        self, gradients: tuple[Gradient, Gradient, float], spread: float, time_ns: int
    ) -> bytes:
        length, palette, _ = self.shape
        pattern = self.timeline.pattern
        shade, moving, until_ns = self.timeline.at(time_ns)
        self.due_ns = _next_frame_ns(time_ns, until_ns) if moving else until_ns
        if spread:
            shade, _ = self._own_under_spread(time_ns)
        if pattern and pattern.cycle.coloured:  # Only some of its steps show the gradient.
            shades = RowShades(self.timeline, length, time_ns)
            return b"".join([self._pixel(shades.unfilled(each)) for each in range(length)])
        if not (moving or spread):
            return self._gradient_at(gradients, shade.level)
        full = self._gradient_at(gradients, 100.0)
        if not (pattern and spread):
            return self._dimmed(full, palette.share(shade.level))
        # At brightness 1, the cycle's levels are shares of the light's own.
        cycle = CycleShades(pattern.cycle, Shade(1.0, WHITE_RGB), None)
        phase = sample_at(pattern, time_ns)
        gains = [
            palette.share(shade.level * cycle[phase - lag].level) for lag in lags(length, spread)
        ]
        size = len(full) // length
        return b"".join(
            self._dimmed(full[start : start + size], gain)
            for start, gain in zip(range(0, len(full), size), gains, strict=True)
        )

    def _dimmed(self, picture: bytes, gain: float) -> bytes:
        return self.shape.format.dimmed(picture, gain) if gain else bytes(len(picture))

    def _gradient_at(self, gradients: tuple[Gradient, Gradient, float], level: float) -> bytes:
        origin, target, progress = gradients
        length, _, pixels = self.shape

        def drawn(step: int) -> bytes:
            # The timeline keeps the gradients, so their ids can stand for them, at less cost.
            if (key := (id(origin), id(target), step, level)) not in self._drawn_gradients:
                pairs = zip(laid_along(origin, length), laid_along(target, length), strict=True)
                colours = (mix(old, new, step / _DRAWINGS_PER_FADE) for old, new in pairs)
                self._drawn_gradients[key] = b"".join(self._pixel(Shade(level, c)) for c in colours)
            return self._drawn_gradients[key]

        step, part = divmod(progress * _DRAWINGS_PER_FADE, 1)
        picture = drawn(int(step))
        return pixels.blended(picture, drawn(int(step) + 1), part) if part else picture

    def _own_under_spread(self, time_ns: int) -> tuple[Shade, bool]:
        """Set `due_ns` for a spread pattern, and return the own shade and whether that fades."""
        assert self.timeline.pattern
        own, fading, own_until_ns = self.timeline.without_pattern_at(time_ns)
        playing = own.level and time_ns < self.timeline.pattern.end_ns
        self.due_ns = time_ns if fading or playing else own_until_ns
        return own, fading

    def _draw_spread(self, spread: float, time_ns: int) -> bytes:
        length, palette, pixels = self.shape
        pattern = self.timeline.pattern
        assert pattern
        own, fading = self._own_under_spread(time_ns)
        phase = sample_at(pattern, time_ns)
        if fading and own.level and self._dims_evenly:
            # The cycle is drawn once at full brightness, and the picture is dimmed as a whole.
            full = self._look_up(pattern, Shade(100.0, own.rgb), phase, lags(length, spread))
            return pixels.dimmed(full, palette.share(own.level))
        # Any other fade needs a new cycle for each frame, so neighbours then share their samples.
        multiple = _COARSE_LAG if fading else 1
        return self._look_up(pattern, own, phase, lags(length, spread, multiple))

    def _look_up(
        self, pattern: RunningPattern, own: Shade, phase: int, by_pixel: Sequence[int]
    ) -> bytes:
        if own != self._cycle_shade:
            _, palette, pixels = self.shape
            self._cycle_shade = own
            by_sample = RunningPattern(pattern.cycle, 0, CYCLE_SAMPLES * MS)
            one_cycle = self.timeline.at_rest()._replace(
                target=own, pattern=by_sample, row=RowTimeline()
            )
            self._cycle = _drawn_cycle(one_cycle, palette, pixels)
        cycle = self._cycle
        return b"".join([cycle[phase - lag] for lag in by_pixel])

    def _filled(self, picture: bytes, time_ns: int) -> bytes:
        length, _, pixels = self.shape
        whole, part = self.timeline.row.lit_pixels(length, time_ns)
        if whole == length:
            return picture
        size = len(picture) // length
        edge = whole * size
        background = bytes(size)
        if self._has_background:
            own, _, _ = self.timeline.without_pattern_at(time_ns)
            background = self._pixel(Shade(own.level, self.timeline.row.background_at(time_ns)))
        pairs = zip(
            pixels.unpack(background), pixels.unpack(picture[edge : edge + size]), strict=True
        )
        levels = [behind + (lit - behind) * part for behind, lit in pairs]
        return picture[:edge] + pixels.pack(levels) + background * (length - whole - 1)

    def _moved(self, picture: bytes, time_ns: int) -> bytes:
        """Between two pixels, each has a share of its neighbour's light, so that the sum stays."""
        length, _, pixels = self.shape
        whole, part = self.timeline.row.shift(length, time_ns)
        size = len(picture) // length
        cut = (length - whole) * size
        picture = picture[cut:] + picture[:cut]
        return pixels.blended(picture, picture[-size:] + picture[:-size], part) if part else picture


def _next_frame_ns(time_ns: int, fade_end_ns: int) -> int:
    return time_ns + (fade_end_ns - time_ns) // _FRAMES_PER_FADE
