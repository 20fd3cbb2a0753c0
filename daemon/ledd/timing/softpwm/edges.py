"""The loop that makes a chip's PWM edges on time, from a table that was filled beforehand.

The processor's caches are cold after every sleep, so each line that runs between two sleeps costs
many times what it does in a batch. The loop therefore only waits and writes. All choices are made
when the table is filled, and what was measured is worked out afterwards, in `review`.
"""

from collections import deque
from itertools import takewhile

from ledd.ports.base import Clock
from ledd.timing.meter import Meter
from ledd.timing.softpwm.pacer import Pacer
from ledd.timing.softpwm.period import NO_PERIOD, Edge, Period

_SHORTEST_SLEEP_NS = 30_000  # a shorter sleep costs more than it saves


def _within_this_period(row: tuple[int, Edge]) -> bool:
    _, edge = row
    return not edge.starts_period


class EdgeTable:
    """The edges of the rest of this period and of some periods to come, each with its time."""

    def __init__(self, clock: Clock, meter: Meter, pacer: Pacer) -> None:
        self.rows: deque[tuple[int, Edge]] = deque()
        self.period_start_ns = 0  # when the period that is playing was due to start
        self.end_ns = 0  # when the last period in the table ends
        self.behind_ns = 0  # by how much this period missed its start, until `postpone` is called
        self.measure_until_ns = 0  # edges that are due before this are noted for `review`
        self._clock = clock
        self._meter = meter
        self._pacer = pacer
        self._start_delay_ns = 0  # how late this period's pulses really began
        self._refill_at = 0  # the number of rows that are left when it is time to add more
        self._notes: list[tuple[Edge, int, int | None, int, int]] = []
        self._reviewed_start = NO_PERIOD.start

    def make_edges(self, until_ns: int, fd: int | None) -> bool:
        """Make edges until a time, or until more must be added. True if `fd` became readable."""
        rows, clock, now_ns = self.rows, self._clock, self._clock.now_ns
        sleep, refill_at = clock.sleep, self._refill_at
        lead_ns, lag_ns = self._meter.exact_wake.early_ns, self._meter.usual_wake.early_ns
        missed_ns, measure_until_ns = self._pacer.pace.missed_ns, self.measure_until_ns
        while len(rows) > refill_at:
            time_ns, edge = rows[0]
            if edge.ends_pulse:
                time_ns += self._start_delay_ns
            wake_ns = time_ns - (lead_ns if edge.exact else lag_ns)
            if wake_ns >= until_ns:
                break

            wait_ns = wake_ns - now_ns()
            if edge.after_longest_gap and fd is not None:
                # Watching the socket makes a sleep a fifth dearer, so one in each period does.
                if clock.sleep_until(wake_ns, fd):
                    return True
            elif wait_ns > _SHORTEST_SLEEP_NS:
                sleep(wait_ns / 1e9)
            elif edge.ends_pulse:
                clock.spin_until(time_ns)
            made_ns = woke_ns = now_ns()
            if edge.exact and made_ns < time_ns:
                clock.spin_until(time_ns)
                made_ns = now_ns()

            if edge.starts_period:
                self.period_start_ns, self._start_delay_ns = time_ns, made_ns - time_ns
                if made_ns - time_ns > missed_ns:
                    self.behind_ns, until_ns = made_ns - time_ns, 0
            edge.write(edge.argument)
            rows.popleft()
            if time_ns < measure_until_ns:
                overslept_ns = woke_ns - wake_ns if wait_ns > _SHORTEST_SLEEP_NS else None
                self._notes.append((edge, time_ns, overslept_ns, made_ns, now_ns()))
        return False

    @property
    def due_ns(self) -> int:
        """When `make_edges` will wake next. With no edges left, the end of the last period."""
        if not self.rows:
            return self.end_ns
        time_ns, edge = self.rows[0]
        if edge.ends_pulse:
            time_ns += self._start_delay_ns
        wake = self._meter.exact_wake if edge.exact else self._meter.usual_wake
        return time_ns - wake.early_ns

    @property
    def urgent(self) -> bool:
        """Whether lateness of the next edge would show."""
        if not self.rows:
            return False
        _, edge = self.rows[0]
        return edge.ends_pulse or edge.exact

    @property
    def next_period_ns(self) -> int:
        return next((time_ns for time_ns, edge in self.rows if edge.starts_period), self.end_ns)

    @property
    def needs_refill(self) -> bool:
        return len(self.rows) <= self._refill_at

    def add(self, start: Edge, period: Period) -> None:
        """Add a period at the end, with `start` as its first edge."""
        rows, start_ns = self.rows, self.end_ns
        rows.append((start_ns, start))
        for edge in period.edges:
            rows.append((start_ns + edge.offset_ns, edge))
        self.end_ns = start_ns + period.pace.period_ns

    def refill_in_last_period(self) -> None:
        """Have `make_edges` return in the longest gap of the last period, where there is time."""
        self._refill_at = 0
        for count, (_, edge) in enumerate(reversed(self.rows), 1):
            if edge.starts_period:
                return
            if edge.after_longest_gap:
                self._refill_at = count

    def play_to_the_end(self) -> None:
        self._refill_at = 0

    def drop_later_periods(self) -> None:
        self.end_ns = self.next_period_ns
        self.rows = deque(takewhile(_within_this_period, self.rows))

    def postpone(self) -> None:
        """Move the rest of a period that missed its start, and so all that are added after it."""
        behind_ns, self.behind_ns = self.behind_ns, 0
        self.rows = deque((time_ns + behind_ns, edge) for time_ns, edge in self.rows)
        self.end_ns += behind_ns
        self._start_delay_ns -= behind_ns
        self.measure_until_ns += behind_ns
        self._meter.missed_edges += 1

    def time_pulses_from_now(self) -> None:
        """For a period whose pulses begin only after other writes."""
        self._start_delay_ns = self._clock.now_ns() - self.period_start_ns

    def review(self) -> None:
        """Learn from the noted edges how long wake-ups and writes take, and what pulses lost."""
        meter, pacer, missed_ns = self._meter, self._pacer, self._pacer.pace.missed_ns
        for edge, time_ns, overslept_ns, made_ns, done_ns in self._notes:
            late_ns = made_ns - time_ns
            if overslept_ns is not None:
                wake = meter.exact_wake if edge.exact else meter.usual_wake
                wake.delays_ns.append(overslept_ns)
            if edge.starts_period:
                # A missed start stretches the end of the period before it.
                losses = self._reviewed_start.losses if late_ns > missed_ns else ()
                self._reviewed_start = edge
            else:
                losses = edge.losses
                cost = pacer.switch_cost if edge.ends_pulse else pacer.step_cost
                cost.samples_ns.append(done_ns - made_ns)
                meter.lateness_ns.append(late_ns)
                if late_ns > missed_ns:
                    meter.missed_edges += 1
            for pulse, loss in losses:
                pulse.lateness_debt_ns += loss * late_ns
        self._notes.clear()
        meter.exact_wake.review()
        meter.usual_wake.review()
