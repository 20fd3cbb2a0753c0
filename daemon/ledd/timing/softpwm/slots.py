"""Finds room for the edges of one period, which cannot be closer than a write takes. Pure."""

from bisect import bisect
from collections.abc import Iterable


def place(times: list[int], wanted_ns: float, spacing_ns: int) -> int:
    """The nearest time at which a pulse can end, which is added to `times` if it is a new one.

    `times` is sorted, and runs from 0 to the period. A pulse that would end too close to one of
    them shares that edge or keeps its distance, whichever is nearer. So pulses placed first are
    exact, one that is too short is dropped or stretched, and so is too short a gap.
    """
    after = bisect(times, wanted_ns, 1, len(times) - 1)
    earlier, later = times[after - 1], times[after]
    shared = earlier if wanted_ns - earlier <= later - wanted_ns else later
    if later - earlier < 2 * spacing_ns:
        return shared
    own = max(earlier + spacing_ns, min(later - spacing_ns, int(wanted_ns)))
    if abs(shared - wanted_ns) < abs(own - wanted_ns):
        return shared
    times.insert(after, own)
    return own


class Gaps:
    """The room that on/off edges leave for edges between two steps."""

    def __init__(
        self, switches: Iterable[int], switch_ns: int, step_ns: int, period_ns: int, together: bool
    ) -> None:
        self._step_ns = step_ns
        self._period_ns = period_ns
        self._together = together
        self._shared: list[int] = []  # edges that others may join
        self._free: list[tuple[int, int]] = []  # the first and last time for an edge in each gap
        opens_ns = 0
        for time_ns in (*switches, period_ns):
            if time_ns - step_ns >= opens_ns:
                self._free.append((opens_ns, time_ns - step_ns))
            opens_ns = time_ns + switch_ns

    def window(self, wanted_ns: float) -> tuple[int, int]:
        """When to step up and down, for about so long on the upper step: none, all, or a part.

        A window ends as late as it can. So the edges that end them follow one another and the
        next period's start, and need only one wake-up between them.
        """
        period_ns = self._period_ns
        whole = (0, period_ns if wanted_ns > period_ns / 2 else 0)
        if not (self._shared or self._free):
            return whole
        down_ns = self._shared[0] if self._shared else self._free[-1][1]
        up_ns, miss_ns = -1, abs(whole[1] - wanted_ns)
        best_ns, last_ns = down_ns - int(wanted_ns), down_ns - self._step_ns
        for first_ns, end_ns in self._free + [(time_ns, time_ns) for time_ns in self._shared]:
            time_ns = min(end_ns, last_ns, max(first_ns, best_ns))
            if time_ns >= first_ns and abs(time_ns - best_ns) < miss_ns:
                up_ns, miss_ns = time_ns, abs(time_ns - best_ns)
        if up_ns < 0:
            return whole
        self._take(down_ns)
        self._take(up_ns)
        return up_ns, down_ns

    def _take(self, time_ns: int) -> None:
        for index, (first_ns, last_ns) in enumerate(self._free):
            if first_ns <= time_ns <= last_ns:
                parts = ((first_ns, time_ns - self._step_ns), (time_ns + self._step_ns, last_ns))
                self._free[index : index + 1] = [part for part in parts if part[0] <= part[1]]
                if self._together:
                    self._shared.append(time_ns)
                return
