"""A light's shade as a function of CLOCK_MONOTONIC."""

from itertools import pairwise
from typing import NamedTuple, TypeVar

from ledd.basics.times import NEVER
from ledd.palette.blend import blend
from ledd.palette.palette import Palette
from ledd.timeline.feed import Feed, shade_of
from ledd.timeline.gradient import Gradient
from ledd.timeline.pattern import RunningPattern, Sample
from ledd_common.colour.shade import BLACK_RGB, DARK, Rgb, Shade, mix

T = TypeVar("T")
Keyframes = tuple[tuple[int, T], ...]  # times and values, with even fades between them


class RowTimeline(NamedTuple):
    """How a light's shade is laid out along a row of pixels."""

    fill: Keyframes[float] = ((0, 100.0),)
    spread: Keyframes[float] = ((0, 0.0),)
    colors: Keyframes[Gradient] = ((0, ()),)  # With fewer than two, the light's own colour shows.
    position: Keyframes[float] = ((0, 0.0),)
    background: Keyframes[Rgb] = ((0, BLACK_RGB),)
    # A row whose pixels differ has no one shade to fade from or to. When its pattern starts or
    # ends, each pixel goes from what it showed to what it is to show, between these two times.
    dissolve: tuple[int, int] = (0, 0)

    @property
    def faded_ns(self) -> int:
        return end_of(self.fill, self.spread, self.colors, self.position, self.background)

    def fill_at(self, time_ns: int) -> float:
        return _value_at(self.fill, time_ns)

    def spread_at(self, time_ns: int) -> float:
        return _value_at(self.spread, time_ns)

    def background_at(self, time_ns: int) -> Rgb:
        return mix(*_fade_at(self.background, time_ns))

    def shift(self, count: int, time_ns: int) -> tuple[int, float]:
        """Return by how many whole pixels the picture is moved, and the share of one more."""
        whole, part = divmod(round(count * _value_at(self.position, time_ns) / 100, 9), 1)
        return int(whole) % count, part

    def lit_pixels(self, count: int, time_ns: int) -> tuple[int, float]:
        """Return how many pixels are wholly lit, and the next one's share of their light."""
        whole, part = divmod(round(count * self.fill_at(time_ns) / 100, 9), 1)
        return int(whole), part


def end_of(*tracks: Keyframes[object]) -> int:
    """When the last of some tracks has arrived."""
    return max(time_ns for *_, (time_ns, _) in tracks)


def _fade_at(keyframes: Keyframes[T], time_ns: int) -> tuple[T, T, float]:
    """Return the ends of the fade that is under way and its progress, which is 1 at rest."""
    for (start_ns, origin), (end_ns, target) in pairwise(keyframes):
        if time_ns < end_ns:
            return origin, target, max(0, time_ns - start_ns) / (end_ns - start_ns)
    _, value = keyframes[-1]
    return value, value, 1.0


def _value_at(keyframes: Keyframes[float], time_ns: int) -> float:
    origin, target, progress = _fade_at(keyframes, time_ns)
    return origin + (target - origin) * progress


def _arrived(keyframes: Keyframes[T]) -> Keyframes[T]:
    _, value = keyframes[-1]
    return ((0, value),)


class Timeline(NamedTuple):
    """The light's own shade fades through `keyframes`, and a pattern may play on top of that."""

    target: Shade = DARK  # where its own shade comes to rest
    keyframes: tuple[tuple[int, Shade], ...] = ()  # times and shades; empty while it is at rest
    pattern: RunningPattern | None = None
    solo: str = ""  # the one channel to light, if not all
    palette: Palette | None = None  # needed only where colours blend
    left_to_kernel: bool = False  # ledd shows nothing, not even darkness, and lets go of the LED
    row: RowTimeline = RowTimeline()  # `at` leaves this out; pixels.py adds it
    gain: float = 1.0  # the share of its light that a budget leaves to one that cannot be dimmed
    feed: Feed | None = None  # `at` leaves this out too

    def without_pattern_at(self, time_ns: int) -> Sample:
        for (start_ns, origin), (end_ns, target) in pairwise(self.keyframes):
            if time_ns < end_ns:
                progress = max(0, time_ns - start_ns) / (end_ns - start_ns)
                return blend(origin, target, progress, self.palette), origin != target, end_ns
        return self.target, False, NEVER

    def at(self, time_ns: int) -> Sample:
        sample = shade, fading, fade_end_ns = self.without_pattern_at(time_ns)
        if self.pattern is None or not (fading or shade.level):
            return sample
        shade, pattern_moves, segment_end_ns = self.pattern.at(shade, time_ns, self.palette)
        return shade, fading or pattern_moves, min(fade_end_ns, segment_end_ns)

    def spread_at(self, time_ns: int) -> float:
        """The row's spread, or 0 if no pattern moves along it."""
        return self.row.spread_at(time_ns) if self.pattern and not self.pattern.cycle.still else 0.0

    def gradients_at(self, time_ns: int) -> tuple[Gradient, Gradient, float] | None:
        """The colours that a row fades between and its progress, unless one colour shows."""
        fade = origin, target, _ = _fade_at(self.row.colors, time_ns)
        if len(origin) < 2 and len(target) < 2:
            return None
        return None if self.pattern and self.pattern.cycle.hides_colour else fade

    def showing(self, pixels: bytes) -> "Timeline":
        """Return a fed timeline as an ordinary one, with the average of some pixels of a frame."""
        keyframes = tuple((at_ns, shade_of(pixels, each.level)) for at_ns, each in self.keyframes)
        target = shade_of(pixels, self.target.level)
        return self._replace(target=target, keyframes=keyframes, feed=None)

    def levels(self, shade: Shade, palette: Palette) -> list[float]:
        """What each channel carries for one of its shades."""
        share = palette.share(shade.level) * self.gain
        return [full * share for full in palette.full_tint(shade.rgb, self.solo)]

    def at_rest(self) -> "Timeline":
        """Return it with its fades over and no pattern."""
        row = RowTimeline(
            fill=_arrived(self.row.fill),
            colors=_arrived(self.row.colors),
            position=_arrived(self.row.position),
            background=_arrived(self.row.background),
        )
        return self._replace(keyframes=(), pattern=None, row=row)

    @property
    def _visible_pattern(self) -> RunningPattern | None:
        return self.pattern if self.target.level else None

    @property
    def faded_ns(self) -> int:
        """When its fades are over, or 0 if it has none."""
        end_ns = max((time_ns for time_ns, _ in self.keyframes), default=0)
        if self.target.level:
            end_ns = max(end_ns, self.row.faded_ns)
        pattern = self._visible_pattern
        return max(end_ns, pattern.cross_fade.end_ns) if pattern and pattern.cross_fade else end_ns

    @property
    def settled_ns(self) -> int:
        """When its fades are over, and so is a counted pattern that can be seen."""
        pattern = self._visible_pattern
        if pattern and pattern.end_ns != NEVER:
            return max(self.faded_ns, pattern.end_ns)
        return self.faded_ns

    @property
    def repeats_from_ns(self) -> int:
        """From then on nothing moves but the cycle of its pattern."""
        _, dissolved_ns = self.row.dissolve
        return max(self.faded_ns, dissolved_ns, self.pattern.repeats_from_ns if self.pattern else 0)

    def cycle(self, time_ns: int) -> tuple[int, int] | None:
        """If it only repeats itself from this time on, return the period and when that ends."""
        pattern = self._visible_pattern
        if pattern is None or pattern.cycle.still:
            return None
        repeating = self.repeats_from_ns <= time_ns < pattern.end_ns
        return (pattern.period_ns, pattern.end_ns) if repeating else None
