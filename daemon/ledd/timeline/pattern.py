"""A pattern as it plays: what it makes of a light's own shade at each instant."""

from bisect import bisect_right
from math import cos, pi
from operator import itemgetter
from typing import NamedTuple

from ledd.colour.blend import blend_steps
from ledd.colour.palette import Palette
from ledd.colour.shade import Rgb, Shade
from ledd.times import NEVER

Sample = tuple[Shade, bool, int]  # the shade, whether it is moving, and when that stretch ends
Tint = tuple[float, Rgb | None]  # a share of the light's brightness; a colour, or the light's own

_end_ms = itemgetter(0)


class Pattern(NamedTuple):
    """One cycle, as stretches that each go from one tint to another (the same one to hold)."""

    stretches: tuple[tuple[int, Tint, Tint], ...]  # the first item is the end, in ms
    eased: bool = False
    opens_fading: bool = False  # the first stretch is the fade of the first step
    coloured: bool = False  # a step has a colour of its own
    still: bool = False  # all steps are alike

    @property
    def period_ms(self) -> int:
        return self.stretches[-1][0]


class Run(NamedTuple):
    pattern: Pattern
    start_ns: int
    period_ns: int
    end_ns: int = NEVER  # from then on it holds, until the daemon says what follows
    opening: Tint | None = None  # what the very first fade starts from, in place of the last step
    lead_in: tuple[Tint, int, int] | None = None  # a cross-fade from a tint: its start and end

    @property
    def first_fade_ns(self) -> int:
        pattern = self.pattern
        return -(-pattern.stretches[0][0] * self.period_ns // pattern.period_ms) * (
            pattern.opens_fading
        )

    @property
    def regular_ns(self) -> int:
        """From when each cycle is like the one before."""
        opened_ns = self.start_ns + self.first_fade_ns if self.opening else 0
        return max(opened_ns, self.lead_in[2] if self.lead_in else 0)

    def retimed(self, pattern: Pattern, period_ns: int, now_ns: int) -> "Run":
        """At another speed, with the same phase and as many cycles left."""

        def scaled(time_ns: int) -> int:
            return min(NEVER, now_ns + (time_ns - now_ns) * period_ns // self.period_ns)

        return self._replace(
            pattern=pattern,
            start_ns=scaled(self.start_ns),
            period_ns=period_ns,
            end_ns=NEVER if self.end_ns == NEVER else scaled(self.end_ns),
        )

    def at(self, own: Shade, time_ns: int, palette: Palette | None) -> Sample:
        if time_ns < self.end_ns:
            shade, moving, until_ns = self._cycling(own, time_ns, palette)
            until_ns = min(until_ns, self.end_ns)
        elif (self.end_ns - self.start_ns) % self.period_ns:
            shade, moving, until_ns = self._cycling(own, self.end_ns, palette)[0], False, NEVER
        else:
            shade, moving, until_ns = _tinted(own, self.pattern.stretches[-1][2]), False, NEVER
        if self.lead_in and time_ns < self.lead_in[2]:
            tint, start_ns, end_ns = self.lead_in
            progress = max(0, time_ns - start_ns) / (end_ns - start_ns)
            shade = blend_steps(_tinted(own, tint), shade, progress, palette)
            return shade, True, min(until_ns, end_ns)
        return shade, moving, until_ns

    def _cycling(self, own: Shade, time_ns: int, palette: Palette | None) -> Sample:
        stretches, eased, _, _, still = self.pattern
        # Everything is reckoned from the start in whole numbers, so nothing drifts.
        cycle_ms = stretches[-1][0]
        cycles, into_ns = divmod(max(0, time_ns - self.start_ns), self.period_ns)
        index = bisect_right(stretches, into_ns * cycle_ms // self.period_ns, key=_end_ms)
        end_ms, origin, target = stretches[index]
        if self.opening and not (cycles or index):
            origin = self.opening
        until_ns = self.start_ns + cycles * self.period_ns - (-end_ms * self.period_ns // cycle_ms)
        if origin == target:
            return _tinted(own, target), False, NEVER if still else until_ns
        begin_ms = stretches[index - 1][0] if index else 0
        progress = (into_ns * cycle_ms / self.period_ns - begin_ms) / (end_ms - begin_ms)
        if eased:
            progress = (1 - cos(pi * progress)) / 2
        shade = blend_steps(_tinted(own, origin), _tinted(own, target), progress, palette)
        return shade, True, until_ns


def _tinted(own: Shade, tint: Tint) -> Shade:
    return own[0] * tint[0], tint[1] or own[1]
