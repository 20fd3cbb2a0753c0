"""Fits a chip's PWM to what its writes are measured to cost, and to the others on its bus."""

from collections import deque
from typing import NamedTuple

from ledd.drivers.base import Driver, Plan
from ledd.times import MS, SECOND
from ledd.timing.meter import Meter
from ledd.timing.render.mixer import FRAME_NS

_LONGEST_PERIOD_NS = 20 * MS  # unless the bus leaves no choice
_TURNAROUND_NS = 8_000  # from the end of one write to the start of the next
_NOISE_NS = 40_000  # by so much the same write is quicker when the caches are warm


class Pace(NamedTuple):
    period_ns: int
    spacing_ns: int  # the least time between two on/off edges
    switch_ns: int  # for how long an on/off edge holds the bus
    step_ns: int  # and an edge between two steps
    crowded: bool  # other chips' edges may hold these up


NO_PACE = Pace(0, 0, 0, 0, False)


class Cost:
    """The time that one kind of write takes.

    It moves only when it is clearly wrong, because every layout must then be made again.
    """

    def __init__(self) -> None:
        self.samples_ns: deque[int] = deque(maxlen=15)
        self.ns = 0

    def review(self) -> int:
        if self.samples_ns:
            median_ns = sorted(self.samples_ns)[len(self.samples_ns) // 2]
            if not self.ns * 0.7 - _NOISE_NS <= median_ns <= self.ns * 1.1 + _TURNAROUND_NS:
                self.ns = median_ns
        return self.ns


class Pacer:
    """`pace` is replaced only when it changes, so layouts can tell by identity if they hold."""

    def __init__(self, driver: Driver, meter: Meter) -> None:
        self.pace = NO_PACE
        self.switch_cost, self.step_cost = Cost(), Cost()
        self._driver = driver
        self._meter = meter
        self._switches = self._steps = 0  # the most in one period since `forget`

    @property
    def measured(self) -> bool:
        return bool(
            (self.switch_cost.samples_ns or not self._switches)
            and (self.step_cost.samples_ns or not self._steps)
        )

    @property
    def slowed(self) -> bool:
        return self._meter.slowdown > 1

    def forget(self) -> None:
        self._switches = self._steps = 0

    def leave_bus(self) -> None:
        self._meter.busy_ns.pop(self, None)

    def make_room(self, plan: Plan) -> bool:
        """Count a plan's edges. True if they are more than there was room for."""
        ends = len({duty for duty in plan.duties if 0 < duty < 1})
        ups = len(plan.alternations)
        switches = ends and ends + 1
        steps = ups and ups + (1 if self._driver.STEPS_TOGETHER else ups)
        if switches <= self._switches and steps <= self._steps:
            return False
        self._switches, self._steps = max(switches, self._switches), max(steps, self._steps)
        return True

    def retime(self) -> None:
        meter, options = self._meter, self._driver.spec.options
        switch_ns, step_ns = self.switch_cost.review(), self.step_cost.review()
        meter.write_ns = switch_ns or step_ns
        meter.busy_ns[self] = self._switches * switch_ns + self._steps * step_ns
        # A quarter of the bus stays free for new currents, read-backs and requests.
        bus_ns = sum(meter.busy_ns.values()) * 4 // 3
        spacing_ns = max(switch_ns + _TURNAROUND_NS, int(options["min_pulse_us"] * 1000))
        wanted_ns = int(SECOND / options["pwm_hz"])
        own_ns = max(wanted_ns * meter.slowdown, 4 * spacing_ns * bool(self._switches))
        period_ns = max(min(own_ns, _LONGEST_PERIOD_NS), bus_ns)
        if period_ns != wanted_ns:
            period_ns = -(-period_ns // MS) * MS  # or it would wander with every measurement
        pace = Pace(
            period_ns,
            min(spacing_ns, period_ns // 2),
            switch_ns + _TURNAROUND_NS,
            step_ns + _TURNAROUND_NS,
            len(meter.busy_ns) > 1,
        )
        if pace != self.pace:
            self.pace = pace

    def frame_ns(self, pulsed: bool, least_ns: int) -> int:
        """For how long a frame of a fade should hold: whole periods, if it has any."""
        frame_ns = max(least_ns, FRAME_NS * self._meter.slowdown)
        if not pulsed:
            return frame_ns
        period_ns = self.pace.period_ns or int(SECOND / self._driver.spec.options["pwm_hz"])
        return max(1, frame_ns // period_ns) * period_ns
