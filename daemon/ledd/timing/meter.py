"""How well a timing process keeps up."""

from collections import deque

from ledd.protocol.messages import Timing


class Meter:
    def __init__(self) -> None:
        self.lateness_ns: deque[int] = deque(maxlen=1000)
        self.missed_edges = 0  # later than a quarter of the period
        self.write_ns = 0
        self.busy_ns: dict[object, int] = {}  # the time on the bus that each PWM needs in a period
        self.slowdown = 1  # by how much PWM and frame rates are cut to spare the processor

    def timing(self) -> Timing:
        ordered = sorted(self.lateness_ns) or [0]
        return Timing(
            late_median_us=ordered[len(ordered) // 2] / 1000,
            late_p99_us=ordered[len(ordered) * 99 // 100] / 1000,
            missed_edges=self.missed_edges,
            write_us=self.write_ns / 1000,
            slowdown=self.slowdown,
        )
