"""Painting one chip: from its lights' timelines to its writes."""

from collections.abc import Callable, Mapping

from ledd.drivers.base import Driver, Plan
from ledd.ports.faults import ChipFault
from ledd.protocol.messages import ChipHealth
from ledd.protocol.spec import ChipSpec
from ledd.protocol.timeline import Timeline
from ledd.protocol.times import MS, NEVER, SECOND
from ledd.timing.meter import Meter
from ledd.timing.mixer import Mixer
from ledd.timing.pwm import Pwm, needs_pwm, steady_mask
from ledd.timing.scheduler import Task

FRAME_NS = 5 * MS
_DOZE_FOR_NS = SECOND  # shorter darkness, as in a blink, is not worth waking up from
_FRESH_FADE_NS = 50 * MS


class Painter:
    """`task` must call `paint`, after `start` the first time and after each `stop`.

    Those two raise ChipFault, and so do the `edges`, which the scheduler makes. `painted` is
    called when the chip has taken something new, with whether that is worth a report; motion
    that was worked out ahead goes on without it.
    """

    def __init__(
        self, driver: Driver, meter: Meter, task: Task, painted: Callable[[bool], None]
    ) -> None:
        self.task = task
        self.edges = Pwm(driver, meter)
        self._driver = driver
        self._meter = meter
        self._tell = painted
        self._clock = driver.clock
        self._mixer = Mixer(driver.spec, driver.resting_ma, {})
        self._plan = Plan((), ())
        self._asked = False  # something new waits to be painted
        self._asked_plan: Plan | None = None
        self._ramp_end_ns = 0

    def configure(self, spec: ChipSpec, timelines: Mapping[str, Timeline]) -> None:
        self._driver.configure(spec)
        self._mixer = Mixer(spec, self._driver.resting_ma, timelines)

    def play(self, light: str, timeline: Timeline) -> None:
        self._mixer.play(light, timeline)

    def ask(self) -> None:
        """Have what `configure` and `play` were given painted soon."""
        self._asked = True
        self.task.due_ns = min(self.task.due_ns, self._clock.now_ns())

    def start(self, adopt: bool) -> None:
        """Start the driver. With `adopt`, go on from the levels that `park` would have left."""
        parked = self._parked_plan() if adopt else None
        self._driver.start(adopt=parked is not None)
        if parked:
            self._show(parked)  # as it is already, so that the driver knows where it starts from

    def stop(self) -> None:
        """Write nothing more until asked, and leave the chip as it is."""
        self.edges.stop()
        self.task.due_ns = NEVER
        self._asked, self._ramp_end_ns, self._plan = False, 0, Plan((), ())

    @property
    def lit(self) -> bool:
        return any(self._plan.ma)

    @property
    def busy(self) -> bool:
        return self.edges.running or self.task.due_ns != NEVER

    @property
    def behind_until_ns(self) -> int:
        """0 if the chip shows what was last asked for, or else when to ask again."""
        if self._asked:
            return NEVER  # it will say when it has painted
        waiting = self.edges.next_plan is not None and self.edges.next_plan is self._asked_plan
        return self.edges.next_period_ns if waiting else 0

    def paint(self) -> None:
        now_ns = self._clock.now_ns()
        if self._ramp_end_ns and self._asked:
            self._mixer.resume_from(self._driver.flowing_ma(), now_ns)
        self._ramp_end_ns = 0
        if self._asked and not self.edges.running and self._hand_over_fade(now_ns):
            return

        # While PWM runs, a plan is made ahead for the period that comes next.
        time_ns = max(now_ns, self.edges.next_period_ns) if self.edges.running else now_ns
        demand, until_ns = self._mixer.demand(time_ns)
        plan = self._driver.plan(demand)
        dark = not any(plan.ma)
        if self.edges.running or needs_pwm(plan):
            self.edges.play(plan)
            if self._asked:
                self._asked_plan = plan
        elif dark and until_ns == NEVER:
            self._driver.shut_down()
        elif dark and not demand.moving and until_ns - now_ns > _DOZE_FOR_NS:
            self._driver.doze()
        elif ready_ns := self._show(plan):
            self.task.due_ns = ready_ns
            return

        if demand.moving:
            frame_ns = FRAME_NS * self._meter.slowdown
            ahead_ns = self.edges.period_ns if self.edges.running else 0
            until_ns = min(until_ns, time_ns + max(0, frame_ns - ahead_ns))
        elif dark and self.edges.running:
            until_ns = time_ns  # to shut down once the last period is over
        self.task.due_ns = max(until_ns, now_ns + MS)
        self._painted(plan)

    def _show(self, plan: Plan) -> int:
        mask = steady_mask(plan)
        ready_ns = self._driver.prepare(plan, mask)
        if not ready_ns:
            self._driver.switch(mask)
        return ready_ns

    def _hand_over_fade(self, now_ns: int) -> bool:
        fade = self._mixer.common_fade(now_ns) if self._driver.can_ramp else None
        if fade is None or now_ns - fade[0] > _FRESH_FADE_NS:
            return False
        begin, end = (self._driver.plan(self._mixer.demand(time_ns)[0]) for time_ns in fade)
        self._ramp_end_ns = self._driver.ramp(begin, end, fade[1] - fade[0])
        if self._ramp_end_ns:
            self.task.due_ns = max(self._ramp_end_ns, fade[1])
            self._painted(end)
        return bool(self._ramp_end_ns)

    def _painted(self, plan: Plan) -> None:
        previous, self._plan = self._plan, plan
        asked, self._asked = self._asked, False
        self._tell(asked or (plan.scale < 1, plan.clash) != (previous.scale < 1, previous.clash))

    def _parked_plan(self) -> Plan | None:
        plan = self._driver.plan(self._mixer.parked_demand())
        return plan if any(plan.ma) else None

    def park(self) -> bool:
        """Leave the chip on the nearest levels that need no PWM. False if it is not left lit."""
        if not (plan := self._parked_plan()):
            return False
        try:
            while ready_ns := self._show(plan):
                self._clock.sleep_until(ready_ns)
        except ChipFault:
            return False
        return True

    def describe(self, health: ChipHealth) -> ChipHealth:
        """Add how well the chip shows what was asked."""
        degraded = []
        pwm_hz = round(SECOND / self.edges.period_ns, 1) if self.edges.running else 0.0
        if pwm_hz and pwm_hz < (wanted_hz := self._driver.spec.options["pwm_hz"]) - 0.1:
            degraded.append(f"PWM is slowed from {wanted_hz:g} Hz to keep up")
        if self.edges.accounts.skipping:
            degraded.append("some pulses are too short to be made in every period")
        if self._plan.clash:
            degraded.append("lights that share a current cannot all have their own level")
        return health._replace(
            budget_scale=round(self._plan.scale, 3), pwm_hz=pwm_hz, degraded=tuple(degraded)
        )
