"""Software PWM, for every chip that has on/off bits."""

from collections import deque
from collections.abc import Iterator
from operator import attrgetter

from ledd.drivers.base import Driver, Plan
from ledd.engine.edges import place
from ledd.engine.meter import Meter
from ledd.ports.base import MS, NEVER

_LONGEST_PERIOD_NS = 20 * MS
_LONGEST_DARK_NS = 125 * MS  # however little a lit channel is owed, it gets a pulse this often
_TURNAROUND_NS = 8_000  # from the end of one write to the start of the next
_REPAID_OVER = 32  # periods; so that one late edge does not show twice
_REMEASURE_EVERY = 64  # periods
_PREPARE_WRITES = 6  # the most that new currents cost, in edges


def needs_pwm(plan: Plan) -> bool:
    return any(0 < duty < 1 for duty in plan.duties)


def steady_mask(plan: Plan) -> int:
    return sum(1 << i for i, duty in enumerate(plan.duties) if duty >= 1)


class _Pulse:
    """One channel's account, which keeps its average right whatever happens to the edges."""

    __slots__ = ("bit", "carry_ns", "duty", "rank", "slip_ns")

    def __init__(self, bit: int) -> None:
        self.bit = bit
        self.duty = 0.0
        self.rank = (False, 0.0)
        self.carry_ns = 0.0  # lost to rounding; made up in the next period
        self.slip_ns = 0.0  # lost to lateness; made up slowly


class Pwm:
    """Makes a plan's duties. The scheduler calls `edge` at `due_ns`."""

    def __init__(self, driver: Driver, meter: Meter) -> None:
        self.due_ns = NEVER
        self.mid_pulse = False  # the next edge ends a pulse, so its lateness would show
        self.next_period_ns = 0
        self.period_ns = 0
        self.next_plan: Plan | None = None  # takes over when the next period starts
        self.skipping = False  # some pulses are too short to be made in every period
        self._driver = driver
        self._meter = meter
        self._write_costs: deque[int] = deque(maxlen=9)
        self._spacing_ns = 0
        self._pulses: list[_Pulse] = []
        self._steady = 0  # channels that need no PWM to be on
        self._unended = 0  # channels whose pulse fills this period
        self._edges: Iterator[int] = iter(())

    @property
    def running(self) -> bool:
        return self.due_ns != NEVER

    def start(self, plan: Plan) -> None:
        self.next_plan = plan
        self._pulses = []
        self._edges = self._periods()
        self.edge()

    def stop(self) -> None:
        self.due_ns, self.next_plan, self.skipping = NEVER, None, False

    def edge(self) -> None:
        self.due_ns = next(self._edges, NEVER)

    def _periods(self) -> Iterator[int]:
        """Make the edges, yielding the time of each next one."""
        driver, lateness = self._driver, self._meter.lateness_ns
        now_ns, switch, costs = driver.clock.now_ns, driver.switch, self._write_costs
        due_ns = now_ns()
        countdown = began_ns = 0
        while True:
            plan, self.next_plan = self.next_plan, None
            if plan or not countdown:
                self._retime()
                countdown = _REMEASURE_EVERY if len(costs) == costs.maxlen else 1
            countdown -= 1
            same_channels = plan is not None and self._adopt(plan)
            period_ns = self.period_ns
            mask, edges, unended = self._lay_out_period()
            # New currents would delay the edge, so they follow it where there is room. The old
            # ones are safe meanwhile, as long as the same channels are lit.
            follows = same_channels and edges and edges[0][0] > _PREPARE_WRITES * self._spacing_ns
            if plan and not follows:
                driver.prepare(plan, mask)
            previous_ns, began_ns = began_ns, now_ns()
            switch(mask)
            if plan and follows:
                driver.prepare(plan, mask)
            if not self._pulses:
                self.stop()
                return

            if began_ns - due_ns > period_ns // 4:
                self._meter.missed_edges += not plan or began_ns - due_ns > period_ns
                due_ns = began_ns
            if previous_ns:
                self._settle(began_ns - previous_ns - period_ns, unended)
            self.next_period_ns = due_ns = due_ns + period_ns

            # A pulse is timed from when it really began, so a late start does not shorten it.
            self.mid_pulse = True
            for width_ns, ending in edges:
                for pulse in ending:
                    mask ^= pulse.bit
                yield began_ns + width_ns
                edge_ns = now_ns()
                switch(mask)
                costs.append(now_ns() - edge_ns)
                late_ns = edge_ns - began_ns - width_ns
                lateness.append(late_ns)
                self._meter.missed_edges += late_ns > period_ns // 4
                for pulse in ending:
                    pulse.slip_ns -= late_ns
            self.mid_pulse = False
            yield due_ns

    def _retime(self) -> None:
        """Fit the period and the spacing of edges to what a write is measured to cost."""
        options = self._driver.spec.options
        costs = sorted(self._write_costs)
        write_ns = self._meter.write_ns = costs[len(costs) // 2] if costs else 0
        spacing_ns = max(write_ns + _TURNAROUND_NS, int(options["min_pulse_us"] * 1000))
        wanted_ns = int(1e9 / options["pwm_hz"])
        needed_ns = max(wanted_ns * self._meter.slowdown, 4 * spacing_ns)
        # Whole milliseconds, or the period would wander with every new measurement.
        slowed_ns = min(_LONGEST_PERIOD_NS, -(-needed_ns // MS) * MS)
        self.period_ns = wanted_ns if needed_ns == wanted_ns else slowed_ns
        self._spacing_ns = min(spacing_ns, self.period_ns // 2)

    def _adopt(self, plan: Plan) -> bool:
        """Take a plan's duties, and tell whether it lights the same channels as the last."""
        known = {pulse.bit: pulse for pulse in self._pulses}
        lit_before = self._steady + sum(known) if known else 0
        least = self._spacing_ns / _LONGEST_DARK_NS
        self._steady, self._pulses, self.skipping = 0, [], False
        for i, duty in enumerate(plan.duties):
            if duty >= 1:
                self._steady |= 1 << i
            elif duty > 0:
                pulse = known.get(1 << i) or _Pulse(1 << i)
                duty = max(duty, least)
                if duty < pulse.duty:
                    pulse.slip_ns *= duty / pulse.duty
                if duty * self.period_ns < self._spacing_ns:
                    self.skipping = True
                    if not pulse.duty:
                        pulse.carry_ns = self._spacing_ns / 2  # light at once
                pulse.rank = (duty != pulse.duty, duty)
                pulse.duty = duty
                self._pulses.append(pulse)
        # Rounding shows least on a light that is changing anyway, and on a long pulse.
        self._pulses.sort(key=attrgetter("rank"))
        return lit_before == self._steady + sum([pulse.bit for pulse in self._pulses])

    def _lay_out_period(self) -> tuple[int, list[tuple[int, list[_Pulse]]], int]:
        """The mask that starts the period, each later edge with the pulses that it ends, and
        the channels that the period before left on."""
        period_ns, mask = self.period_ns, self._steady
        times = [0, period_ns]
        ending: dict[int, list[_Pulse]] = {}
        unended, self._unended = self._unended, 0
        for pulse in self._pulses:
            repaid_ns = pulse.slip_ns / _REPAID_OVER
            pulse.slip_ns -= repaid_ns
            wanted_ns = pulse.carry_ns + pulse.duty * period_ns + repaid_ns
            width_ns = place(times, wanted_ns, self._spacing_ns)
            pulse.carry_ns = wanted_ns - width_ns
            if width_ns:
                mask |= pulse.bit
                if width_ns == period_ns:
                    self._unended |= pulse.bit
                else:
                    ending.setdefault(width_ns, []).append(pulse)
        return mask, sorted(ending.items()), unended

    def _settle(self, overtime_ns: int, unended: int) -> None:
        """Account for a period that ran longer or shorter than planned."""
        for pulse in self._pulses:
            slip_ns = pulse.slip_ns + overtime_ns * (pulse.duty - bool(unended & pulse.bit))
            most_ns = self.period_ns * min(4, _REPAID_OVER * pulse.duty)
            pulse.slip_ns = max(-most_ns, min(most_ns, slip_ns))
