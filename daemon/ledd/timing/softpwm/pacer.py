"""Chooses a chip's PWM period, from what its writes cost and from who else is on its bus."""

from collections import deque
from math import ceil
from typing import NamedTuple

from ledd.basics.times import MS, SECOND
from ledd.chips.base import Driver, Plan
from ledd.timing.meter import Meter

_LONGEST_PERIOD_NS = 20 * MS  # unless the bus leaves no choice
# However dim a lit channel is, it gets a pulse this often. That matters only where a write is slow
# or `balance` is low, since FAINTEST in palette/palette.py otherwise keeps the pulses closer.
_LONGEST_DARK_NS = 125 * MS
_FEWEST_SPACINGS = 4  # in a period. With fewer, most pulse widths would have to be rounded.
_TURNAROUND_NS = 8_000  # from the end of one write to the start of the next
_WARM_CACHE_GAIN_NS = 40_000  # the same write can be this much quicker when the caches are warm


class Pace(NamedTuple):
    """The period, and the room that edges need in it."""

    period_ns: int
    spacing_ns: int  # the least time between two on/off edges
    switch_cost_ns: int  # for how long an on/off edge holds the bus
    step_cost_ns: int  # the same for an edge between two steps of current
    bus_shared: bool  # the edges of other chips may hold these up

    @property
    def missed_after_ns(self) -> int:
        """An edge that is later than this counts as missed."""
        return self.period_ns // 4

    def skips_periods(self, duty: float) -> bool:
        """Whether a pulse is too short to be made, so that a wider one is made less often."""
        return 0 < duty * self.period_ns < self.spacing_ns

    def possible_duty(self, duty: float) -> float:
        """The duty itself, unless its pulses would be too far apart."""
        if not self.skips_periods(duty):
            return duty
        return max(duty, self.spacing_ns / max(_LONGEST_DARK_NS, 2 * self.period_ns))


NO_PACE = Pace(0, 0, 0, 0, False)


class WriteCost:
    """The time that one kind of write takes.

    The estimate moves only when it is clearly wrong, since periods must then be laid out anew.
    """

    def __init__(self) -> None:
        self.samples_ns: deque[int] = deque(maxlen=15)
        self._ns = 0

    def estimate_ns(self) -> int:
        if self.samples_ns:
            median_ns = sorted(self.samples_ns)[len(self.samples_ns) // 2]
            lowest_ns = self._ns * 0.7 - _WARM_CACHE_GAIN_NS
            if not lowest_ns <= median_ns <= self._ns * 1.1 + _TURNAROUND_NS:
                self._ns = median_ns
        return self._ns


class Pacer:
    """`pace` is replaced only when it changes, so `is` tells whether it has."""

    def __init__(self, driver: Driver, meter: Meter) -> None:
        self.pace = NO_PACE
        self.switch_cost, self.step_cost = WriteCost(), WriteCost()
        self._driver = driver
        self._meter = meter
        # The most edges of each kind that one period has needed since the last request.
        self._switch_count = self._step_count = 0

    @property
    def costs_known(self) -> bool:
        """Whether each kind of write that is in use has been timed."""
        if self._switch_count and not self.switch_cost.samples_ns:
            return False
        return not self._step_count or bool(self.step_cost.samples_ns)

    @property
    def period_ns(self) -> int:
        """The present period or, before there has been any, the one that the config asks for."""
        return self.pace.period_ns or self._configured_period_ns

    @property
    def _configured_period_ns(self) -> int:
        return int(SECOND / self._driver.spec.options["pwm_hz"])

    def forget_edges(self) -> None:
        """Let the period become shorter again, as a new request may need fewer edges."""
        self._switch_count = self._step_count = 0

    def leave_bus(self) -> None:
        """Stop reserving time on the bus, which the other chips' periods allow for."""
        self._meter.bus_time_ns.pop(self, None)

    def make_room(self, plan: Plan) -> None:
        """Lengthen the period if a plan has more edges than there is room for."""
        ends = len({duty for duty in plan.duties if 0 < duty < 1})
        switches = ends + 1 if ends else 0  # one write starts all the pulses
        steps = 2 * len(plan.alternations)
        if steps and self._driver.steps_in_one_write:
            steps = len(plan.alternations) + 1  # one write takes them all down
        if switches > self._switch_count or steps > self._step_count:
            self._switch_count = max(switches, self._switch_count)
            self._step_count = max(steps, self._step_count)
            self.review()

    def review(self) -> None:
        """Fit the pace to the latest measurements."""
        meter = self._meter
        switch_cost_ns, step_cost_ns = self.switch_cost.estimate_ns(), self.step_cost.estimate_ns()
        meter.write_ns = switch_cost_ns or step_cost_ns
        meter.bus_time_ns[self] = (
            self._switch_count * switch_cost_ns + self._step_count * step_cost_ns
        )
        min_pulse_ns = int(self._driver.spec.options["min_pulse_us"] * 1000)
        spacing_ns = max(switch_cost_ns + _TURNAROUND_NS, min_pulse_ns)

        configured_ns = self._configured_period_ns
        period_ns = configured_ns * meter.slowdown
        if self._switch_count:
            period_ns = max(period_ns, _FEWEST_SPACINGS * spacing_ns)
        # A quarter of the bus stays free for new currents, read-backs and requests.
        bus_needs_ns = sum(meter.bus_time_ns.values()) * 4 // 3
        period_ns = max(min(period_ns, _LONGEST_PERIOD_NS), bus_needs_ns)
        if period_ns != configured_ns:
            # In whole milliseconds, or it would wander with every measurement.
            period_ns = ceil(period_ns / MS) * MS

        pace = Pace(
            period_ns=period_ns,
            spacing_ns=min(spacing_ns, period_ns // 2),
            switch_cost_ns=switch_cost_ns + _TURNAROUND_NS,
            step_cost_ns=step_cost_ns + _TURNAROUND_NS,
            bus_shared=len(meter.bus_time_ns) > 1,
        )
        if pace != self.pace:
            self.pace = pace
