"""The loop that makes a chip's PWM edges on time, from a table that was filled beforehand.

The processor's caches are cold after every sleep, so each line that runs between two sleeps costs
many times what it does in a batch. The loop therefore only waits and writes. All choices are made
when the table is filled, and what was measured is worked out afterwards, in `review`.
"""

from itertools import islice
from select import select

from ledd.ports.base import Clock
from ledd.timing.meter import Meter
from ledd.timing.softpwm.pacer import Pacer
from ledd.timing.softpwm.period import NO_PERIOD, Edge, Period, Write

_SHORTEST_SLEEP_NS = 30_000  # a shorter sleep costs more than it saves

# An edge's time; its starts_period, ends_pulse, exact and after_longest_gap; the write and its
# argument; and the Edge itself if it is to be timed. A row is a plain tuple of all that the loop
# needs, since to fetch these from an object made an edge a tenth dearer.
_Row = tuple[int, bool, bool, bool, bool, Write, object, Edge | None]
# A timed edge, when it was due, by how much its sleep overran if it had one, and when its write
# began and ended.
_Timing = tuple[Edge, int, int | None, int, int]


class EdgeTable:
    """The edges of the period that is playing and of some periods to come."""

    def __init__(self, clock: Clock, meter: Meter, pacer: Pacer) -> None:
        self.period_start_ns = 0  # when the period that is playing was due to start
        self.end_ns = 0  # when the last period in the table ends
        self.missed_by_ns = 0  # how late a missed start was, until `postpone` is called
        self._clock = clock
        self._meter = meter
        self._pacer = pacer
        self._rows: list[_Row] = []
        self._next_row = 0
        self._refill_row = 0  # more periods are added before this row is played
        self._start_delay_ns = 0  # how late this period's pulses really began
        self._timings: list[_Timing] = []
        self._reviewed_start = NO_PERIOD.start  # the last start that `review` came to

    def make_edges(self, until_ns: int, fd: int | None) -> bool:
        """Make edges until a time, or until more must be added. True if `fd` became readable."""
        rows, watched = self._rows, () if fd is None else (fd,)
        now_ns, sleep, spin_until = self._clock.now_ns, self._clock.sleep, self._clock.spin_until
        exact_early_ns = self._meter.exact_wake.early_ns
        usual_early_ns = self._meter.usual_wake.early_ns
        missed_after_ns = self._pacer.pace.missed_after_ns
        for index in range(self._next_row, self._refill_row):
            time_ns, starts, ends_pulse, exact, after_gap, write, argument, timed = rows[index]
            if ends_pulse:
                time_ns += self._start_delay_ns
            wake_ns = time_ns - (exact_early_ns if exact else usual_early_ns)
            if wake_ns >= until_ns:
                break

            wait_ns = wake_ns - now_ns()
            if after_gap and watched:
                # To watch the socket makes a sleep a fifth dearer, so only one in a period does.
                readable, _, _ = select(watched, (), (), wait_ns / 1e9 if wait_ns > 0 else 0)
                if readable:
                    return True
            elif wait_ns > _SHORTEST_SLEEP_NS:
                sleep(wait_ns / 1e9)
            elif ends_pulse:
                spin_until(time_ns)
            made_ns = woke_ns = now_ns()
            if exact and made_ns < time_ns:
                spin_until(time_ns)
                made_ns = now_ns()

            if starts:
                self.period_start_ns, self._start_delay_ns = time_ns, made_ns - time_ns
                if made_ns - time_ns > missed_after_ns:
                    self.missed_by_ns = made_ns - time_ns
                    until_ns = 0  # Stop after this edge, so that the others can be postponed.
            write(argument)
            self._next_row = index + 1
            if timed:
                overslept_ns = woke_ns - wake_ns if wait_ns > _SHORTEST_SLEEP_NS else None
                self._timings.append((timed, time_ns, overslept_ns, made_ns, now_ns()))
        return False

    @property
    def is_empty(self) -> bool:
        return self._next_row == len(self._rows)

    @property
    def needs_refill(self) -> bool:
        return self._next_row >= self._refill_row

    def next_wake(self) -> tuple[int, bool]:
        """When `make_edges` will wake next, and whether lateness of that edge would show.

        With no edges left, that is the end of the last period.
        """
        if self.is_empty:
            return self.end_ns, False
        time_ns, _, ends_pulse, exact, *_ = self._rows[self._next_row]
        if ends_pulse:
            time_ns += self._start_delay_ns
        wake = self._meter.exact_wake if exact else self._meter.usual_wake
        return time_ns - wake.early_ns, ends_pulse or exact

    def _next_period(self) -> tuple[int, int]:
        """The row and the time at which the next period starts, or would if it were added."""
        rows = islice(self._rows, self._next_row, None)
        for index, (time_ns, starts_period, *_) in enumerate(rows, self._next_row):
            if starts_period:
                return index, time_ns
        return len(self._rows), self.end_ns

    @property
    def next_period_ns(self) -> int:
        _, time_ns = self._next_period()
        return time_ns

    def begin_batch(self) -> None:
        """Forget the rows that have been played, and play the others unless more are added."""
        del self._rows[: self._next_row]
        self._next_row, self._refill_row = 0, len(self._rows)

    def add(self, period: Period, write: Write, argument: object, timed: bool) -> None:
        """Add a period at the end, whose start is made by `write(argument)`.

        `make_edges` will return in its longest gap, where there is time to add more.
        """
        rows, start_ns, start = self._rows, self.end_ns, period.start
        self._refill_row = len(rows) + 1 + len(period.edges)
        timed_edge = start if timed else None
        after_gap = start.after_longest_gap
        rows.append((start_ns, True, False, start.exact, after_gap, write, argument, timed_edge))
        for edge in period.edges:
            if after_gap := edge.after_longest_gap:
                self._refill_row = len(rows)
            time_ns, timed_edge = start_ns + edge.offset_ns, edge if timed else None
            write, argument = edge.write, edge.argument
            rows.append(
                (
                    time_ns,
                    False,
                    edge.ends_pulse,
                    edge.exact,
                    after_gap,
                    write,
                    argument,
                    timed_edge,
                )
            )
        self.end_ns = start_ns + period.pace.period_ns

    def drop_later_periods(self) -> None:
        index, self.end_ns = self._next_period()
        del self._rows[index:]

    def postpone(self) -> None:
        """Move the rest of a period that missed its start, once the later ones are dropped."""
        missed_by_ns, self.missed_by_ns = self.missed_by_ns, 0
        self.begin_batch()
        rows = self._rows
        for index, row in enumerate(rows):
            time_ns, starts, ends_pulse, exact, after_gap, write, argument, timed = row
            time_ns += missed_by_ns
            rows[index] = time_ns, starts, ends_pulse, exact, after_gap, write, argument, timed
            if after_gap:
                self._refill_row = index
        self.end_ns += missed_by_ns
        self._start_delay_ns -= missed_by_ns
        self._meter.missed_edges += 1

    def time_pulses_from_now(self) -> None:
        """For a period whose pulses begin only after other writes."""
        self._start_delay_ns = self._clock.now_ns() - self.period_start_ns

    def review(self) -> None:
        """Learn from the timed edges how long wake-ups and writes take, and what pulses lost."""
        meter, pacer, missed_after_ns = self._meter, self._pacer, self._pacer.pace.missed_after_ns
        for edge, time_ns, overslept_ns, made_ns, done_ns in self._timings:
            late_ns = made_ns - time_ns
            if overslept_ns is not None:
                wake = meter.exact_wake if edge.exact else meter.usual_wake
                wake.delays_ns.append(overslept_ns)
            if edge.starts_period:
                # A missed start stretches the end of the period before it.
                rates = self._reviewed_start.debt_rates if late_ns > missed_after_ns else ()
                self._reviewed_start = edge
            else:
                rates = edge.debt_rates
                cost = pacer.switch_cost if edge.ends_pulse else pacer.step_cost
                cost.samples_ns.append(done_ns - made_ns)
                meter.lateness_ns.append(late_ns)
                if late_ns > missed_after_ns:
                    meter.missed_edges += 1
            for pulse, rate in rates:
                pulse.lateness_debt_ns += rate * late_ns
        self._timings.clear()
        meter.exact_wake.review()
        meter.usual_wake.review()
