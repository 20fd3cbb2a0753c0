"""Draws a row of pixels from its one timeline. It does not know what chip takes them. Pure.

A row works out *levels*, which are each colour's share of full. Its format packs those into a
picture. Little is worked out pixel by pixel: a plain row repeats one pixel, a spread pattern is
looked up in a cycle that is drawn once, and a gradient is drawn once and then dimmed and moved as a
whole. `timeline/pixels.py` defines the result.
"""

from functools import lru_cache
from typing import NamedTuple

from ledd.palette.palette import Palette
from ledd.timeline.gradient import Gradient, laid_along
from ledd.timeline.pattern import Cycle, RunningPattern
from ledd.timeline.pixels import (
    CYCLE_SAMPLES,
    RowShades,
    Samples,
    cycle_shades,
    lags,
    sample_at,
    shade_in_cycle,
)
from ledd.timeline.timeline import RowTimeline, Timeline, end_of
from ledd.timing.render.pixels import Pixels
from ledd_common.colour.shade import DARK, WHITE_RGB, Shade, mix, scaled

_COARSE_LAG = CYCLE_SAMPLES // 48
_DRAWINGS_PER_FADE = 16  # of a gradient; the frames between two are blended from those
_FRAMES_PER_FADE = 4096  # at most, so that a fade of an hour does not wake the process all the time

_GradientFade = tuple[Gradient, Gradient, float]


class Shape(NamedTuple):
    """What a row is made of."""

    length: int  # in pixels
    palette: Palette
    format: Pixels

    def weight(self, shade: Shade) -> float:
        """What one pixel draws."""
        return sum(self.palette.channel_levels(shade))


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


@lru_cache(maxsize=8)
def _drawn_cycle(
    cycle: Cycle, resting: Timeline, palette: Palette, pixels: Pixels
) -> Samples[bytes]:
    """One pixel for each sample. Rows of any length can share it."""

    def drawn(sample: int) -> bytes:
        shade = shade_in_cycle(cycle, resting.target, resting.palette, sample)
        return pixels.pack(resting.levels(shade, palette))

    return Samples(drawn)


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
        # The picture before its fill and its position, with the times for which it holds.
        self._unfilled_picture, self._unfilled_ns = b"", range(0)
        self._filled_picture = b""  # the same with its fill, if that too is at rest
        self._is_full = timeline.row.fill == RowTimeline().fill
        self._is_moved = timeline.row.position != RowTimeline().position
        self._has_background = any(any(rgb) for _, rgb in timeline.row.background)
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
        if time_ns not in self._unfilled_ns:
            self._unfilled_picture, self._filled_picture = self._unfilled(time_ns), b""
            until_ns = time_ns if time_ns < self._recoloured_ns else self.due_ns
            self._unfilled_ns = range(time_ns, until_ns)
        else:
            self.due_ns = self._unfilled_ns.stop
        picture = self._unfilled_picture
        if time_ns < self._refilled_ns:
            picture = self._filled(picture, time_ns)
        elif not self._is_full:
            picture = self._filled_picture = self._filled_picture or self._filled(picture, time_ns)
        self.picture = self._moved(picture, time_ns) if self._is_moved else picture
        if time_ns < self._row_faded_ns:
            self.due_ns = min(self.due_ns, _next_frame_ns(time_ns, self._row_faded_ns))

    def _unfilled(self, time_ns: int) -> bytes:
        """Draw its colours and its pattern, and set `due_ns` for those."""
        timeline, pattern, count = self.timeline, self.timeline.pattern, self.shape.length
        gradients, spread = timeline.gradients_at(time_ns), timeline.spread_at(time_ns)
        if pattern and spread:  # The pattern is then added pixel by pixel.
            shade, moving, until_ns = timeline.without_pattern_at(time_ns)
            playing = shade.level and time_ns < pattern.end_ns
            self.due_ns = time_ns if moving or playing else until_ns
        else:
            shade, moving, until_ns = timeline.at(time_ns)
            self.due_ns = _next_frame_ns(time_ns, until_ns) if moving else until_ns

        if gradients and pattern and pattern.cycle.coloured:  # Only some steps show the gradient.
            shades = RowShades(timeline, count, time_ns)
            picture = b"".join([self._pixel(shades.unfilled(each)) for each in range(count)])
        elif pattern and spread and gradients:
            picture = self._spread_on_gradient(pattern, gradients, shade.level, spread, time_ns)
        elif pattern and spread:
            picture = self._spread(pattern, shade, moving, spread, time_ns)
        elif gradients and moving:
            full = self._gradient(gradients, 100.0)
            picture = self._dimmed(full, self.shape.palette.share(shade.level))
        elif gradients:
            picture = self._gradient(gradients, shade.level)
        else:
            picture = self._plain(shade, moving, until_ns)

        start_ns, end_ns = self._handover.dissolve_ns
        if time_ns >= end_ns:
            return picture
        self.due_ns = time_ns
        progress = max(0, time_ns - start_ns) / (end_ns - start_ns)
        return self.shape.format.mixed(self._handover.dissolve_from, picture, progress)

    def _plain(self, shade: Shade, moving: bool, until_ns: int) -> bytes:
        (length, _, pixels), levels = self.shape, self.levels(shade)
        if not moving:
            pixel = pixels.pack(levels)
            self._fade_end_ns, self._fade_ends = 0, (pixel, pixel)
            return pixel * length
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

    def _dimmed(self, picture: bytes, gain: float) -> bytes:
        return self.shape.format.dimmed(picture, gain) if gain else bytes(len(picture))

    def _gradient(self, gradients: _GradientFade, level: float) -> bytes:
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

    def _spread_on_gradient(
        self,
        pattern: RunningPattern,
        fade: _GradientFade,
        level: float,
        spread: float,
        time_ns: int,
    ) -> bytes:
        (length, palette, _), full = self.shape, self._gradient(fade, 100.0)
        # At brightness 1, the cycle's levels are shares of the light's own.
        cycle = cycle_shades(pattern.cycle, Shade(1.0, WHITE_RGB), None)
        phase, size, drawn = sample_at(pattern, time_ns), len(full) // length, []
        for pixel, lag in enumerate(lags(length, spread)):
            gain = palette.share(level * cycle[phase - lag].level)
            drawn.append(self._dimmed(full[pixel * size : (pixel + 1) * size], gain))
        return b"".join(drawn)

    def _spread(
        self, pattern: RunningPattern, own: Shade, fading: bool, spread: float, time_ns: int
    ) -> bytes:
        length, palette, pixels = self.shape
        # If it can be, the cycle is drawn once at full brightness and dimmed as a whole. Any other
        # fade needs a new cycle for each frame, so neighbours then share their samples.
        as_a_whole = fading and own.level and self._dims_evenly
        shade = Shade(100.0, own.rgb) if as_a_whole else own
        by_pixel = lags(length, spread, _COARSE_LAG if fading and not as_a_whole else 1)
        if shade != self._cycle_shade:
            resting = self.timeline.at_rest()._replace(target=shade, row=RowTimeline())
            self._cycle = _drawn_cycle(pattern.cycle, resting, palette, pixels)
            self._cycle_shade = shade
        cycle, phase = self._cycle, sample_at(pattern, time_ns)
        picture = b"".join([cycle[phase - lag] for lag in by_pixel])
        return pixels.dimmed(picture, palette.share(own.level)) if as_a_whole else picture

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
