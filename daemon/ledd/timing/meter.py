"""How well a timing process keeps up."""

from collections import deque

from ledd.protocol.messages import Timing

_NUDGE_NS = 250
_LONGEST_LEAD_NS = 100_000
_LONGEST_LAG_NS = 300_000


class Meter:
    def __init__(self) -> None:
        self.lateness_ns: deque[int] = deque(maxlen=1000)
        self.missed_edges = 0  # later than a quarter of the period
        self.write_ns = 0
        self.busy_ns: dict[object, int] = {}  # the time on the bus that each PWM needs in a period
        self.slowdown = 1  # by how much PWM and frame rates are cut to spare the processor
        # How early to wake for an edge:
        self.lead_ns = 0  # covers nine wake-ups in ten, for an edge that spins for the rest
        self.lag_ns = 0  # covers every other, so that one that does not is right on average

    def woke(self, spins: bool, late: bool) -> None:
        if spins:
            lead_ns = self.lead_ns + (9 * _NUDGE_NS if late else -_NUDGE_NS)
            if 0 <= lead_ns <= _LONGEST_LEAD_NS:
                self.lead_ns = lead_ns
        else:
            lag_ns = self.lag_ns + (2 * _NUDGE_NS if late else -2 * _NUDGE_NS)
            if 0 <= lag_ns <= _LONGEST_LAG_NS:
                self.lag_ns = lag_ns

    def timing(self) -> Timing:
        ordered = sorted(self.lateness_ns) or [0]
        return Timing(
            late_median_us=max(0, ordered[len(ordered) // 2]) / 1000,
            late_p99_us=max(0, ordered[len(ordered) * 99 // 100]) / 1000,
            missed_edges=self.missed_edges,
            write_us=self.write_ns / 1000,
            slowdown=self.slowdown,
        )
