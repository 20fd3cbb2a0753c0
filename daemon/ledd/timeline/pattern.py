"""A pattern as it plays: what it makes of a light's own shade at each instant."""

from bisect import bisect_right
from math import cos, pi
from operator import attrgetter
from typing import NamedTuple

from ledd.basics.times import NEVER
from ledd.palette.blend import blend_steps
from ledd.palette.palette import Palette
from ledd_common.colour.shade import Rgb, Shade

# A shade, whether it is changing, and when that fade or hold ends. This is a plain tuple because
# one is made for every frame.
Sample = tuple[Shade, bool, int]

_end_ms = attrgetter("end_ms")


class RelativeShade(NamedTuple):
    """What one step of a pattern does to the light's own shade."""

    share: float  # of the light's own brightness
    rgb: Rgb | None = None  # None keeps the light's own colour

    def applied_to(self, own: Shade) -> Shade:
        return Shade(own.level * self.share, self.rgb or own.rgb)


class Segment(NamedTuple):
    """A fade from one relative shade to another, or a hold if the two are equal."""

    end_ms: int  # from the start of the cycle
    origin: RelativeShade
    target: RelativeShade
    eased: bool = False  # The fade starts and ends slowly.


class Cycle(NamedTuple):
    """One period of a pattern, at the speed that the pattern was written with."""

    segments: tuple[Segment, ...]
    starts_with_fade: bool = False  # The first segment is the fade of the first step.
    coloured: bool = False  # A step has a colour of its own.
    still: bool = False  # All steps are alike, so nothing moves.

    @property
    def period_ms(self) -> int:
        return self.segments[-1].end_ms

    @property
    def hides_colour(self) -> bool:
        """Whether no step shows the light's own colour."""
        steps = (segment.target for segment in self.segments)
        return self.coloured and all(step.rgb or not step.share for step in steps)


class CrossFade(NamedTuple):
    """A fade from what showed before into a pattern that is already playing."""

    origin: RelativeShade
    start_ns: int
    end_ns: int


class RunningPattern(NamedTuple):
    """A cycle that repeats from a given time, at a given speed."""

    cycle: Cycle
    start_ns: int
    period_ns: int
    end_ns: int = NEVER  # From then on it holds still, until the daemon says what follows.
    # The very first fade starts here, not at the last step.
    first_origin: RelativeShade | None = None
    cross_fade: CrossFade | None = None

    @property
    def first_fade_ns(self) -> int:
        """How long the first step takes to fade in."""
        cycle = self.cycle
        if not cycle.starts_with_fade:
            return 0
        return _divide_rounding_up(cycle.segments[0].end_ms * self.period_ns, cycle.period_ms)

    @property
    def repeats_from_ns(self) -> int:
        """The time from which each cycle is like the one before."""
        first_fade_end_ns = self.start_ns + self.first_fade_ns if self.first_origin else 0
        return max(first_fade_end_ns, self.cross_fade.end_ns if self.cross_fade else 0)

    def retimed(self, cycle: Cycle, period_ns: int, now_ns: int) -> "RunningPattern":
        """Return it at another speed, with the same phase and as many cycles left."""

        def scaled(time_ns: int) -> int:
            return min(NEVER, now_ns + (time_ns - now_ns) * period_ns // self.period_ns)

        return self._replace(
            cycle=cycle,
            start_ns=scaled(self.start_ns),
            period_ns=period_ns,
            end_ns=NEVER if self.end_ns == NEVER else scaled(self.end_ns),
        )

    def at(self, own: Shade, time_ns: int, palette: Palette | None) -> Sample:
        if time_ns < self.end_ns:
            shade, moving, until_ns = self._playing(own, time_ns, palette)
            until_ns = min(until_ns, self.end_ns)
        else:
            shade, moving, until_ns = self._last_shade(own, palette), False, NEVER
        if self.cross_fade and time_ns < self.cross_fade.end_ns:
            origin, start_ns, end_ns = self.cross_fade
            progress = max(0, time_ns - start_ns) / (end_ns - start_ns)
            shade = blend_steps(origin.applied_to(own), shade, progress, palette)
            return shade, True, min(until_ns, end_ns)
        return shade, moving, until_ns

    def _last_shade(self, own: Shade, palette: Palette | None) -> Shade:
        ends_within_cycle = (self.end_ns - self.start_ns) % self.period_ns != 0
        if not ends_within_cycle:
            return self.cycle.segments[-1].target.applied_to(own)
        shade, _, _ = self._playing(own, self.end_ns, palette)
        return shade

    def _playing(self, own: Shade, time_ns: int, palette: Palette | None) -> Sample:
        cycle, start_ns, period_ns = self.cycle, self.start_ns, self.period_ns
        segments = cycle.segments
        cycle_ms = segments[-1].end_ms
        # Every time is worked out from the start in whole numbers, so nothing drifts.
        cycles_done, into_ns = divmod(max(0, time_ns - start_ns), period_ns)
        index = bisect_right(segments, into_ns * cycle_ms // period_ns, key=_end_ms)
        end_ms, origin, target, eased = segments[index]
        if self.first_origin and cycles_done == 0 and index == 0:
            origin = self.first_origin
        until_ns = (
            start_ns + cycles_done * period_ns + _divide_rounding_up(end_ms * period_ns, cycle_ms)
        )
        if origin == target:
            return target.applied_to(own), False, NEVER if cycle.still else until_ns
        begin_ms = segments[index - 1].end_ms if index else 0
        progress = (into_ns * cycle_ms / period_ns - begin_ms) / (end_ms - begin_ms)
        if eased:
            progress = (1 - cos(pi * progress)) / 2
        return (
            blend_steps(origin.applied_to(own), target.applied_to(own), progress, palette),
            True,
            until_ns,
        )


def _divide_rounding_up(dividend: int, divisor: int) -> int:
    return (dividend + divisor - 1) // divisor
