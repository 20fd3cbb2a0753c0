"""The loop that makes a chip's PWM edges on time, from a table that was filled beforehand.

The processor's caches are cold after every sleep, so each line that runs between two sleeps costs
many times what it does in a batch. The loop therefore only waits and writes. All choices are made
when the table is filled, and what was measured is worked out afterwards, in `review`.
"""

from collections import deque
from select import select

from ledd.chips.base import Write
from ledd.timing.meter import Meter
from ledd.timing.softpwm.pacer import Pacer
from ledd.timing.softpwm.period import NO_PERIOD, Edge, Period, write_nothing
from ledd.transports.base import Clock

_SHORTEST_SLEEP_NS = 30_000  # a shorter sleep costs more than it saves

# A time, a write and its argument, and the edge that they make.
_Row = tuple[int, Write, object, Edge]
# A timed edge, when it was due, by how much its sleep overran if it had one, and when its write
# began and ended.
_Timing = tuple[Edge, int, int | None, int, int]


class EdgeTable:
    """The edges that are left of the period that is playing, and those of some periods to come."""

    def __init__(self, clock: Clock, meter: Meter, pacer: Pacer) -> None:
        self.period_start_ns = 0  # when the period that is playing was due to start
        self.end_ns = 0  # when the last period in the table ends
        self.timed_until_ns = 0  # the edges that are due before this are timed, for `review`
        self.missed_by_ns = 0  # how late a missed start was, until `postpone` is called
        self._clock = clock
        self._meter = meter
        self._pacer = pacer
        self._rows: deque[_Row] = deque()
        self._reserve = 0  # more periods are added when this many rows are left
        self._idle_starts_ns: list[int] = []  # of the periods that are slept through, with no row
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
        while len(rows) > self._reserve:
            due_ns, write, argument, edge = rows[0]
            if edge.ends_pulse:
                due_ns += self._start_delay_ns
            wake_ns = due_ns - (exact_early_ns if edge.exact else usual_early_ns)
            if wake_ns >= until_ns:
                break

            wait_ns = wake_ns - now_ns()
            if edge.after_longest_gap and watched:
                # Watching the socket costs a sixth more, so only one sleep in a period does it.
                readable, _, _ = select(watched, (), (), wait_ns / 1e9 if wait_ns > 0 else 0)
                if readable:
                    return True
            elif wait_ns > _SHORTEST_SLEEP_NS:
                sleep(wait_ns / 1e9)
            elif edge.ends_pulse:
                spin_until(due_ns)
            made_ns = woke_ns = now_ns()
            if edge.exact and made_ns < due_ns:
                spin_until(due_ns)
                made_ns = now_ns()

            if edge.starts_period:
                self.period_start_ns, self._start_delay_ns = due_ns, made_ns - due_ns
                if self._start_delay_ns > missed_after_ns:
                    self.missed_by_ns = self._start_delay_ns
                    until_ns = 0  # Stop after this edge, so that the others can be postponed.
            write(argument)
            rows.popleft()
            if due_ns < self.timed_until_ns:
                overslept_ns = woke_ns - wake_ns if wait_ns > _SHORTEST_SLEEP_NS else None
                self._timings.append((edge, due_ns, overslept_ns, made_ns, now_ns()))
        return False

    @property
    def is_empty(self) -> bool:
        return not self._rows

    @property
    def needs_refill(self) -> bool:
        return len(self._rows) <= self._reserve

    def next_wake(self) -> tuple[int, bool]:
        """When `make_edges` will wake next, and whether lateness of that edge would show.

        With no edges left, that is the end of the last period.
        """
        if not self._rows:
            return self.end_ns, False
        due_ns, _, _, edge = self._rows[0]
        if edge.ends_pulse:
            due_ns += self._start_delay_ns
        wake = self._meter.exact_wake if edge.exact else self._meter.usual_wake
        return due_ns - wake.early_ns, edge.ends_pulse or edge.exact

    @property
    def next_period_ns(self) -> int:
        """When the next period starts, or would if it were added."""
        starts_ns = (due_ns for due_ns, _, _, edge in self._rows if edge.starts_period)
        reached_ns = self._clock.now_ns() - self.missed_by_ns
        idle_starts_ns = [each for each in self._idle_starts_ns if each > reached_ns]
        return min([next(starts_ns, self.end_ns), *idle_starts_ns])

    def begin_batch(self) -> None:
        """From here on, every row is played unless more are added."""
        self._reserve = 0
        self._idle_starts_ns.clear()

    def add(self, period: Period, write: Write, argument: object) -> None:
        """Add a period at the end, whose start is made by `write(argument)`.

        `make_edges` will return in its longest gap, where there is time to add more.
        """
        rows, start_ns = self._rows, self.end_ns
        if rows and period.start.after_longest_gap:
            # The wait for this start watches the socket, so it can span an idle period as well.
            last_ns, last_write, _, _ = rows[-1]
            if last_write is write_nothing:
                rows.pop()
                self._idle_starts_ns.append(last_ns)
        rows.append((start_ns, write, argument, period.start))
        for edge in period.edges:
            rows.append((start_ns + edge.offset_ns, edge.write, edge.argument, edge))
        self._reserve = period.edges_after_longest_gap
        self.end_ns = start_ns + period.pace.period_ns

    def drop_later_periods(self) -> None:
        self.end_ns = self.next_period_ns
        self._rows = deque(
            (due_ns, write, argument, edge)
            for due_ns, write, argument, edge in self._rows
            if due_ns < self.end_ns
        )
        self.begin_batch()

    def postpone(self) -> None:
        """Move the rest of a period that missed its start, once the later ones are dropped."""
        missed_by_ns, self.missed_by_ns = self.missed_by_ns, 0
        rows, self._rows = self._rows, deque()
        for index, (due_ns, write, argument, edge) in enumerate(rows):
            self._rows.append((due_ns + missed_by_ns, write, argument, edge))
            if edge.after_longest_gap:
                self._reserve = len(rows) - index
        self.end_ns += missed_by_ns
        self.timed_until_ns += missed_by_ns
        self._start_delay_ns -= missed_by_ns
        self._meter.missed_edges += 1

    def time_pulses_from_now(self) -> None:
        """For a period whose pulses begin only after other writes."""
        self._start_delay_ns = self._clock.now_ns() - self.period_start_ns

    def review(self) -> None:
        """Learn from the timed edges how long wake-ups and writes take, and what pulses lost."""
        meter, pacer, missed_after_ns = self._meter, self._pacer, self._pacer.pace.missed_after_ns
        for edge, due_ns, overslept_ns, made_ns, done_ns in self._timings:
            late_ns = made_ns - due_ns
            if overslept_ns is not None:
                wake = meter.exact_wake if edge.exact else meter.usual_wake
                wake.delays_ns.append(overslept_ns)
            if edge.starts_period:
                # A missed start stretches the end of the period before it.
                debt_rates = self._reviewed_start.debt_rates if late_ns > missed_after_ns else ()
                self._reviewed_start = edge
            else:
                debt_rates = edge.debt_rates
                cost = pacer.switch_cost if edge.ends_pulse else pacer.step_cost
                cost.samples_ns.append(done_ns - made_ns)
                meter.lateness_ns.append(late_ns)
                if late_ns > missed_after_ns:
                    meter.missed_edges += 1
            for pulse, rate in debt_rates:
                pulse.lateness_debt_ns += rate * late_ns
        self._timings.clear()
        meter.exact_wake.review()
        meter.usual_wake.review()
