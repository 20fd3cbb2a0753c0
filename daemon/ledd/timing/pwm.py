"""Software PWM, for every chip that has on/off bits."""

from collections import deque
from collections.abc import Iterator

from ledd.drivers.base import Driver, Plan
from ledd.protocol.times import MS, NEVER
from ledd.timing.edges import Layout, PulseAccounts
from ledd.timing.meter import Meter

_LONGEST_PERIOD_NS = 20 * MS
_TURNAROUND_NS = 8_000  # from the end of one write to the start of the next
_PREPARE_WRITES = 6  # the most that new currents cost, in edges


def needs_pwm(plan: Plan) -> bool:
    return any(0 < duty < 1 for duty in plan.duties)


def steady_mask(plan: Plan) -> int:
    return sum(1 << i for i, duty in enumerate(plan.duties) if duty >= 1)


class Pwm:
    """Makes a plan's duties. The scheduler calls `edge` at `due_ns`."""

    def __init__(self, driver: Driver, meter: Meter) -> None:
        self.due_ns = NEVER
        self.exact = False  # the next edge ends a pulse or a short gap, so lateness would show
        self.next_period_ns = 0
        self.period_ns = 0
        self.next_plan: Plan | None = None  # takes over when the next period starts
        self.accounts = PulseAccounts()
        self._layout = Layout(0, [], 1)
        self._edge_count = 0
        self._driver = driver
        self._meter = meter
        self._write_costs: deque[int] = deque(maxlen=9)
        self._edges: Iterator[int] = iter(())

    @property
    def running(self) -> bool:
        return self.due_ns != NEVER

    def play(self, plan: Plan) -> None:
        """Go over to a plan when the next period starts, or at once if none is running."""
        self._edge_count = 1 + len({duty for duty in plan.duties if 0 < duty < 1})
        timing = self._retime()
        self.accounts.adopt(plan.duties, *timing)
        self.next_plan, self._layout = plan, self.accounts.lay_out(*timing)
        if not self.running:
            self._edges = self._periods()
            self.edge()

    def stop(self) -> None:
        self.due_ns, self.next_plan, self.accounts = NEVER, None, PulseAccounts()
        self._meter.busy_ns.pop(self, None)

    def edge(self) -> None:
        self.due_ns = next(self._edges, NEVER)

    def _periods(self) -> Iterator[int]:
        """Make the edges, yielding the time of each next one."""
        driver, meter, accounts, costs = self._driver, self._meter, self.accounts, self._write_costs
        now_ns, switch = driver.clock.now_ns, driver.switch
        repeats = due_ns = on_time_ns = lit = 0
        while True:
            plan, self.next_plan = self.next_plan, None
            if plan or not repeats:
                if not plan:
                    self._layout = accounts.lay_out(*self._retime())
                mask, edges, repeats = self._layout
                period_ns, repeats = self.period_ns, repeats if costs else 1
                # New currents would delay the edge, so they follow it where there is room.
                # The old ones are safe meanwhile, as long as the same channels are lit.
                roomy = edges and edges[0][0] > _PREPARE_WRITES * meter.write_ns
                if plan and not (roomy and lit == accounts.lit):
                    driver.prepare(plan, mask)
                    plan, lit = None, accounts.lit
            repeats -= 1

            began_ns = now_ns()
            switch(mask)
            if plan:
                driver.prepare(plan, mask)
            if not accounts.pulses:
                self.stop()
                return
            if on_time_ns:
                accounts.overtime_ns += began_ns - on_time_ns
            if not on_time_ns or began_ns - due_ns > period_ns // 4:
                meter.missed_edges += bool(on_time_ns)
                due_ns = began_ns
            on_time_ns = began_ns + period_ns
            self.next_period_ns = due_ns = due_ns + period_ns

            # A pulse is timed from when it really began, so a late start does not shorten it.
            self.exact = True
            for width_ns, left, ending in edges:
                yield began_ns + width_ns
                edge_ns = now_ns()
                switch(left)
                costs.append(now_ns() - edge_ns)
                late_ns = edge_ns - began_ns - width_ns
                meter.lateness_ns.append(late_ns)
                if late_ns > period_ns // 4:
                    meter.missed_edges += 1
                for pulse in ending:
                    pulse.slip_ns -= late_ns
            self.exact = bool(edges) and period_ns - edges[-1][0] < period_ns // 4
            yield due_ns

    def _retime(self) -> tuple[int, int]:
        """The period and the spacing of edges, fitted to what a write is measured to cost."""
        options = self._driver.spec.options
        costs = sorted(self._write_costs)
        write_ns = self._meter.write_ns = costs[len(costs) // 2] if costs else 0
        spacing_ns = max(write_ns + _TURNAROUND_NS, int(options["min_pulse_us"] * 1000))
        wanted_ns = int(1e9 / options["pwm_hz"])
        self._meter.busy_ns[self] = self._edge_count * write_ns
        # A quarter of the bus stays free for new currents, read-backs and the other chips.
        busy_ns = sum(self._meter.busy_ns.values()) * 4 // 3
        needed_ns = max(wanted_ns * self._meter.slowdown, 4 * spacing_ns, busy_ns)
        # Whole milliseconds, or the period would wander with every new measurement.
        slowed_ns = min(_LONGEST_PERIOD_NS, -(-needed_ns // MS) * MS)
        self.period_ns = wanted_ns if needed_ns == wanted_ns else slowed_ns
        return self.period_ns, min(spacing_ns, self.period_ns // 2)
