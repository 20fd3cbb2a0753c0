"""A light's shade as a function of CLOCK_MONOTONIC."""

from typing import NamedTuple

from ledd.colour.blend import blend
from ledd.colour.palette import Palette
from ledd.colour.shade import DARK, Shade
from ledd.timeline.pattern import Run, Sample
from ledd.times import NEVER


class Timeline(NamedTuple):
    """The light's own shade follows `path` to `target`, and a pattern may play on top of that."""

    target: Shade = DARK
    path: tuple[tuple[int, Shade], ...] = ()  # times and shades, with an even fade between each two
    run: Run | None = None
    solo: str = ""  # the one channel to light, if not all
    palette: Palette | None = None  # needed only where colours blend
    left_to_kernel: bool = False  # ledd shows nothing, not even darkness, and lets go of the LED

    def own(self, time_ns: int) -> Sample:
        """What it would show without its pattern."""
        path = self.path
        for index in range(1, len(path)):
            end_ns, target = path[index]
            if time_ns < end_ns:
                start_ns, origin = path[index - 1]
                progress = max(0, time_ns - start_ns) / (end_ns - start_ns)
                return blend(origin, target, progress, self.palette), True, end_ns
        return self.target, False, NEVER

    def at(self, time_ns: int) -> Sample:
        sample = shade, fading, fade_end_ns = self.own(time_ns)
        if self.run is None or not (fading or shade[0]):
            return sample
        shade, stepping, step_end_ns = self.run.at(shade, time_ns, self.palette)
        return shade, fading or stepping, min(fade_end_ns, step_end_ns)

    @property
    def faded_ns(self) -> int:
        """When its fades are over; 0 if it has none."""
        lead_in = self.run and self.target[0] and self.run.lead_in
        return max(self.path[-1][0] if self.path else 0, lead_in[2] if lead_in else 0)

    @property
    def settled_ns(self) -> int:
        """When its fades, and a pattern that shows and has an end, are over."""
        end_ns = self.run.end_ns if self.run and self.target[0] else NEVER
        return max(self.faded_ns, 0 if end_ns == NEVER else end_ns)

    def cycle(self, time_ns: int) -> tuple[int, int] | None:
        """If from now on it only repeats itself: with what period, and until when."""
        run = self.run
        if run is None or run.pattern.still or not self.target[0]:
            return None
        repeating = max(self.faded_ns, run.regular_ns) <= time_ns < run.end_ns
        return (run.period_ns, run.end_ns) if repeating else None
