"""A light's shade as a function of CLOCK_MONOTONIC."""

from bisect import bisect_right
from math import cos, pi
from operator import itemgetter
from typing import NamedTuple

from ledd.protocol.shade import DARK, Rgb, Shade, blend
from ledd.protocol.times import MS, NEVER

Sample = tuple[Shade, bool, int]  # the shade, whether it is moving, and when that stretch ends
Tint = tuple[float, Rgb | None]  # a share of the light's brightness; a colour, or the light's own


class Pattern(NamedTuple):
    """One cycle, as stretches that each go from one tint to another (the same one to hold)."""

    stretches: tuple[tuple[int, Tint, Tint], ...]  # the first item is the end, in ms
    eased: bool = False

    @property
    def period_ms(self) -> int:
        return self.stretches[-1][0]


class Run(NamedTuple):
    pattern: Pattern
    start_ns: int
    period_ns: int
    repeat: int = 0  # 0 for ever

    @property
    def end_ns(self) -> int:
        return min(NEVER, self.start_ns + self.repeat * self.period_ns) if self.repeat else NEVER

    def at(self, own: Shade, time_ns: int) -> Sample:
        stretches = self.pattern.stretches
        _, origin, target = stretches[-1]
        if time_ns >= self.end_ns or (len(stretches) == 1 and origin == target):
            return _tinted(own, target), False, NEVER
        # Everything is reckoned from the start in whole numbers, so nothing drifts.
        cycle_ms = self.pattern.period_ms
        into_ns = (time_ns - self.start_ns) % self.period_ns
        index = bisect_right(stretches, into_ns * cycle_ms // self.period_ns, key=itemgetter(0))
        end_ms, origin, target = stretches[index]
        until_ns = time_ns - into_ns - (-end_ms * self.period_ns // cycle_ms)
        if origin == target:
            return _tinted(own, target), False, until_ns
        begin_ms = stretches[index - 1][0] if index else 0
        progress = (into_ns * cycle_ms / self.period_ns - begin_ms) / (end_ms - begin_ms)
        if self.pattern.eased:
            progress = (1 - cos(pi * progress)) / 2
        return blend(_tinted(own, origin), _tinted(own, target), progress), True, until_ns


def _tinted(own: Shade, tint: Tint) -> Shade:
    return own[0] * tint[0], tint[1] or own[1]


Fade = tuple[Shade, int, int]  # origin, start_ns, end_ns


def _faded(fade: Fade, target: Shade, time_ns: int) -> Shade:
    origin, start_ns, end_ns = fade
    return blend(origin, target, max(0, time_ns - start_ns) / (end_ns - start_ns))


class Timeline(NamedTuple):
    """The light's own shade fades to `target`, and a pattern may play on top of that."""

    target: Shade = DARK
    fade: Fade | None = None
    run: Run | None = None
    lead_in: Fade | None = None  # from what showed before into the pattern
    solo: str = ""  # the one channel to light, if not all

    def at(self, time_ns: int) -> Sample:
        shade, fade, run, lead_in, _ = self
        moving, until_ns = False, NEVER
        if fade and time_ns < fade[2]:
            shade, moving, until_ns = _faded(fade, shade, time_ns), True, fade[2]
        if run:
            shade, stepping, step_end_ns = run.at(shade, time_ns)
            moving, until_ns = moving or stepping, min(until_ns, step_end_ns)
        if lead_in and time_ns < lead_in[2]:
            return _faded(lead_in, shade, time_ns), True, min(until_ns, lead_in[2])
        return shade, moving, until_ns

    def towards(self, target: Shade, run: Run | None, now_ns: int, fade_ms: int) -> "Timeline":
        """The timeline that goes on from what this one shows."""
        if not fade_ms:
            return Timeline(target, None, run)
        end_ns = now_ns + fade_ms * MS
        if run and run == self.run:
            own = Timeline(self.target, self.fade).at(now_ns)[0]
            return Timeline(target, (own, now_ns, end_ns), run, self.lead_in)
        shown = self.at(now_ns)[0]
        if run:
            return Timeline(target, None, run, (shown, now_ns, end_ns))
        still = shown == target or not (shown[0] or target[0])
        return Timeline(target, None if still else (shown, now_ns, end_ns))

    def plain_fade(self, now_ns: int) -> tuple[float, float, int, int] | None:
        """A fade in brightness alone: from what level to what, and its start and end."""
        (level, rgb), fade, run, lead_in, _ = self
        if run or not fade or now_ns >= fade[2] or (lead_in and now_ns < lead_in[2]):
            return None
        if level and fade[0][0] and fade[0][1] != rgb:
            return None
        return fade[0][0], level, fade[1], fade[2]

    def cycle(self, time_ns: int) -> tuple[int, int] | None:
        """If from now on it only repeats itself: with what period, and until when."""
        fading = any(fade and time_ns < fade[2] for fade in (self.fade, self.lead_in))
        if not self.run or fading or time_ns >= self.run.end_ns:
            return None
        return self.run.period_ns, self.run.end_ns

    def resumed_at(self, level: float, now_ns: int) -> "Timeline":
        """The rest of the fade, from a level that a chip's own fade has reached."""
        for field, fade in (("lead_in", self.lead_in), ("fade", self.fade)):
            if fade and now_ns < fade[2]:
                return self._replace(**{field: ((level, fade[0][1]), now_ns, fade[2])})  # type: ignore[arg-type]
        return self

    @property
    def settled_ns(self) -> int:
        """When its fades, and a pattern that has an end, are over."""
        ends = [fade[2] for fade in (self.fade, self.lead_in) if fade]
        return max([*ends, self.run.end_ns if self.run and self.run.repeat else 0])
