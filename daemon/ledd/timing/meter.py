"""What a timing process measures about itself, for all the chips of its bus."""

from collections import deque

from ledd.protocol.messages import Timing


class WakeDelay:
    """How early to ask for a wake-up so that a given share of them comes in time."""

    def __init__(self, share_in_time: float, most_early_ns: int) -> None:
        self.delays_ns: deque[int] = deque(maxlen=64)  # by how much recent sleeps overran
        self.early_ns = 0
        self._share_in_time = share_in_time
        self._most_early_ns = most_early_ns

    def review(self) -> None:
        if ordered := sorted(self.delays_ns):
            delay_ns = ordered[int(len(ordered) * self._share_in_time)]
            self.early_ns = max(0, min(delay_ns, self._most_early_ns))


class Meter:
    def __init__(self) -> None:
        self.lateness_ns: deque[int] = deque(maxlen=1000)  # of recent edges
        self.missed_edges = 0  # those that were later than a quarter of the period
        self.write_ns = 0
        self.bus_time_ns: dict[object, int] = {}  # what each chip's PWM needs in one period
        self.slowdown = 1  # PWM and frame rates are divided by this, to spare the processor
        # An exact edge wakes early and spins for the rest. Any other is right on average.
        self.exact_wake = WakeDelay(share_in_time=0.9, most_early_ns=100_000)
        self.usual_wake = WakeDelay(share_in_time=0.5, most_early_ns=300_000)

    def timing(self) -> Timing:
        ordered = sorted(self.lateness_ns) or [0]
        return Timing(
            late_median_us=max(0, ordered[len(ordered) // 2]) / 1000,
            late_p99_us=max(0, ordered[len(ordered) * 99 // 100]) / 1000,
            missed_edges=self.missed_edges,
            write_us=self.write_ns / 1000,
            slowdown=self.slowdown,
        )
