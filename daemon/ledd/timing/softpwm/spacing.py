"""Finds room for the edges of one period, which cannot be closer than a write takes. Pure."""

from bisect import bisect
from collections.abc import Iterable
from typing import NamedTuple

from ledd.timing.softpwm.pacer import Pace


def place_pulse_end(edges_ns: list[int], wanted_ns: float, spacing_ns: int) -> int:
    """The nearest time at which a pulse can end, which is added to `edges_ns` if it is a new one.

    `edges_ns` is sorted, and runs from 0 to the period. A pulse that would end too close to one of
    them shares that edge or keeps its distance, whichever is nearer. So pulses placed first are
    exact, one that is too short is dropped or stretched, and so is too short a gap.
    """
    after = bisect(edges_ns, wanted_ns, 1, len(edges_ns) - 1)
    earlier_ns, later_ns = edges_ns[after - 1], edges_ns[after]
    shared_ns = earlier_ns if wanted_ns - earlier_ns <= later_ns - wanted_ns else later_ns
    if later_ns - earlier_ns < 2 * spacing_ns:
        return shared_ns
    own_ns = max(earlier_ns + spacing_ns, min(later_ns - spacing_ns, int(wanted_ns)))
    if abs(shared_ns - wanted_ns) < abs(own_ns - wanted_ns):
        return shared_ns
    edges_ns.insert(after, own_ns)
    return own_ns


class Window(NamedTuple):
    """When a current goes to its upper step and back, from the start of the period.

    It is (0, 0) for no time on the upper step, and from 0 to the period for all of it.
    """

    up_ns: int
    down_ns: int


class _Room(NamedTuple):
    """The first and the last time at which an edge fits into a gap."""

    first_ns: int
    last_ns: int


class Gaps:
    """The room that on/off edges leave for edges between two steps of current."""

    def __init__(self, switches_ns: Iterable[int], pace: Pace, steps_together: bool) -> None:
        self._pace = pace
        self._steps_together = steps_together  # one write can step several currents
        # The edges that other currents may join. The first ends a window, and so ends them all.
        self._shared_ns: list[int] = []
        self._free: list[_Room] = []
        first_ns = 0
        for switch_ns in (*switches_ns, pace.period_ns):
            if switch_ns - pace.step_cost_ns >= first_ns:
                self._free.append(_Room(first_ns, switch_ns - pace.step_cost_ns))
            first_ns = switch_ns + pace.switch_cost_ns

    def place_window(self, wanted_ns: float) -> Window:
        """Take room for about so long on the upper step.

        A window ends as late as it can. The edges that end the windows then follow one another and
        lead into the next period's start, so they all need only one wake-up.
        """
        period_ns = self._pace.period_ns
        # Staying on one step for the whole period needs no edge, so it is always possible.
        best = Window(0, period_ns if wanted_ns > period_ns / 2 else 0)
        if self._shared_ns:
            down_ns = self._shared_ns[0]
        elif self._free:
            down_ns = self._free[-1].last_ns
        else:
            return best
        least_error_ns = abs(best.down_ns - wanted_ns)
        ideal_ns, latest_ns = down_ns - int(wanted_ns), down_ns - self._pace.step_cost_ns
        for first_ns, last_ns in self._free + [_Room(each, each) for each in self._shared_ns]:
            up_ns = min(last_ns, latest_ns, max(first_ns, ideal_ns))
            if up_ns >= first_ns and abs(up_ns - ideal_ns) < least_error_ns:
                best, least_error_ns = Window(up_ns, down_ns), abs(up_ns - ideal_ns)
        if 0 < best.down_ns < period_ns:
            self._take(best.down_ns)
            self._take(best.up_ns)
        return best

    def _take(self, time_ns: int) -> None:
        """Split the gap that has this time, around a new edge there."""
        cost_ns = self._pace.step_cost_ns
        for index, (first_ns, last_ns) in enumerate(self._free):
            if first_ns <= time_ns <= last_ns:
                parts = _Room(first_ns, time_ns - cost_ns), _Room(time_ns + cost_ns, last_ns)
                self._free[index : index + 1] = [
                    part for part in parts if part.first_ns <= part.last_ns
                ]
                if self._steps_together:
                    self._shared_ns.append(time_ns)
                return
