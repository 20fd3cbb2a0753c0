"""One chip in a timing process: painting it, checking on it, and bringing it back."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress

from ledd.drivers.base import Driver, Plan
from ledd.ports.faults import ChipFault
from ledd.protocol.backoff import Backoff
from ledd.protocol.messages import ChipHealth, State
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


class ChipRunner:
    def __init__(
        self, driver: Driver, meter: Meter, changed: Callable[[], None], alive: Callable[[], None]
    ) -> None:
        self.driver = driver
        self.pwm = Pwm(driver, meter)
        self.painter = Task(self._guarded(self._paint))
        self.reader = Task(self._guarded(self._read_back), cost_ns=MS)
        self._meter = meter
        self._changed = changed
        self._alive = alive
        self._clock = driver.clock
        self._mixer = Mixer(driver.spec, driver.resting_ma, {})
        self._health = ChipHealth()
        self._plan = Plan((), ())
        self._started = False
        self._adopt = False
        self._asked = False  # something new waits to be painted
        self._asked_plan: Plan | None = None
        self._ramp_end_ns = 0
        self._reads: Iterator[bool] | None = None
        self._backoff = Backoff()

    def configure(self, spec: ChipSpec, timelines: Mapping[str, Timeline]) -> None:
        self.driver.configure(spec)
        self._mixer = Mixer(spec, self.driver.resting_ma, timelines)
        self.reader.due_ns = NEVER
        self._ask()

    def play(self, light: str, timeline: Timeline) -> None:
        self._mixer.play(light, timeline)
        self._ask()

    def _ask(self) -> None:
        if self._health.state in ("starting", "ok"):
            self._asked = True
            self.painter.due_ns = min(self.painter.due_ns, self._clock.now_ns())

    def start(self, adopt: bool) -> None:
        self._adopt = adopt
        self._set_health("starting")
        self._ask()

    @property
    def behind_until_ns(self) -> int:
        """0 if the chip shows what was last asked for, or else when to ask again."""
        if self._asked:
            return NEVER  # it will say when it has painted
        waiting = self.pwm.next_plan is not None and self.pwm.next_plan is self._asked_plan
        return self.pwm.next_period_ns if waiting else 0

    def _guarded(self, work: Callable[[], None]) -> Callable[[], None]:
        def run() -> None:
            try:
                work()
            except ChipFault as fault:
                self.fail(fault)

        return run

    def _paint(self) -> None:
        now_ns = self._clock.now_ns()
        if not self._started:
            self._set_up()
        if self._ramp_end_ns and self._asked:
            self._mixer.resume_from(self.driver.flowing_ma(), now_ns)
        self._ramp_end_ns = 0
        if self._asked and not self.pwm.running and self._hand_over_fade(now_ns):
            return

        # While PWM runs, a plan is made ahead for the period that comes next.
        time_ns = max(now_ns, self.pwm.next_period_ns) if self.pwm.running else now_ns
        demand, until_ns = self._mixer.demand(time_ns)
        plan = self.driver.plan(demand)
        dark = not any(plan.ma)
        if self.pwm.running or needs_pwm(plan):
            self.pwm.play(plan)
            if self._asked:
                self._asked_plan = plan
        elif dark and until_ns == NEVER:
            self.driver.shut_down()
        elif dark and not demand.moving and until_ns - now_ns > _DOZE_FOR_NS:
            self.driver.doze()
        elif ready_ns := self._show(plan):
            self.painter.due_ns = ready_ns
            return

        if demand.moving:
            frame_ns = FRAME_NS * self._meter.slowdown
            ahead_ns = self.pwm.period_ns if self.pwm.running else 0
            until_ns = min(until_ns, time_ns + max(0, frame_ns - ahead_ns))
        elif dark and self.pwm.running:
            until_ns = time_ns  # to shut down once the last period is over
        self.painter.due_ns = max(until_ns, now_ns + MS)
        self._painted(plan)

    def _set_up(self) -> None:
        parked = self._parked_plan() if self._adopt else None
        self._adopt = False
        self.driver.start(adopt=parked is not None)
        self._started = True
        if parked:
            self._show(parked)  # as it is already, so that the driver knows where it starts from

    def _show(self, plan: Plan) -> int:
        mask = steady_mask(plan)
        ready_ns = self.driver.prepare(plan, mask)
        if not ready_ns:
            self.driver.switch(mask)
        return ready_ns

    def _hand_over_fade(self, now_ns: int) -> bool:
        fade = self._mixer.common_fade(now_ns) if self.driver.can_ramp else None
        if fade is None or now_ns - fade[0] > _FRESH_FADE_NS:
            return False
        begin, end = (self.driver.plan(self._mixer.demand(time_ns)[0]) for time_ns in fade)
        self._ramp_end_ns = self.driver.ramp(begin, end, fade[1] - fade[0])
        if self._ramp_end_ns:
            self.painter.due_ns = max(self._ramp_end_ns, fade[1])
            self._painted(end)
        return bool(self._ramp_end_ns)

    def _painted(self, plan: Plan) -> None:
        previous, self._plan = self._plan, plan
        asked, self._asked = self._asked, False
        if self._health.state != "ok":
            self._set_health("ok")
        elif asked or (plan.scale < 1, plan.clash) != (previous.scale < 1, previous.clash):
            self._changed()
        self._schedule_read_back()

    def _schedule_read_back(self) -> None:
        interval_ms = self.driver.spec.options.get("read_back")
        if not (interval_ms and (any(self._plan.ma) or self.busy or self.driver.warnings)):
            self.reader.due_ns, self._reads = NEVER, None
        elif self.reader.due_ns == NEVER:
            self.reader.due_ns = self._clock.now_ns() + interval_ms * MS

    def _read_back(self) -> None:
        """Make one transfer at a time, so that each fits between two edges."""
        self._reads = self._reads or self.driver.read_back()
        intact = next(self._reads, None)
        if intact:
            self.reader.due_ns = self._clock.now_ns()
            return
        self._reads = None
        if intact is None:
            self._schedule_read_back()
        else:
            self._halt()
            self._health = self._health._replace(resets=self._health.resets + 1)
            self._ask()
        self._changed()

    def fail(self, fault: ChipFault) -> None:
        self._alive()
        self._darken()
        self.painter.due_ns = self._backoff.retry_ns(self._clock.now_ns())
        self._set_health("fault", fault.cause, fault.cure)

    def suspend(self) -> None:
        self._darken()
        self._set_health("suspended")

    def close(self, park: bool) -> None:
        """Leave the chip dark or, with `park`, on the nearest levels that need no PWM."""
        if not (park and self._started and self._park()):
            self._darken()
        self.driver.close()

    def _parked_plan(self) -> Plan | None:
        plan = self.driver.plan(self._mixer.parked_demand())
        return plan if any(plan.ma) else None

    def _park(self) -> bool:
        if not (plan := self._parked_plan()):
            return False
        try:
            while ready_ns := self._show(plan):
                self._clock.sleep_until(ready_ns)
        except ChipFault:
            return False
        return True

    def _darken(self) -> None:
        if self._health.state != "suspended":
            with suppress(ChipFault):
                self.driver.shut_down()
        self._halt()

    def _halt(self) -> None:
        self.pwm.stop()
        self.painter.due_ns = self.reader.due_ns = NEVER
        self._started = self._asked = False
        self._ramp_end_ns, self._reads, self._plan = 0, None, Plan((), ())

    def _set_health(self, state: State, error: str = "", cure: str = "") -> None:
        self._health = self._health._replace(state=state, error=error, cure=cure)
        self._changed()

    @property
    def busy(self) -> bool:
        """Whether it has work ahead other than read-backs."""
        return self.pwm.running or self.painter.due_ns != NEVER

    def health(self) -> ChipHealth:
        degraded = []
        pwm_hz = round(SECOND / self.pwm.period_ns, 1) if self.pwm.running else 0.0
        if pwm_hz and pwm_hz < (wanted_hz := self.driver.spec.options["pwm_hz"]) - 0.1:
            degraded.append(f"PWM is slowed from {wanted_hz:g} Hz to keep up")
        if self.pwm.accounts.skipping:
            degraded.append("some pulses are too short to be made in every period")
        if self._plan.clash:
            degraded.append("lights that share a current cannot all have their own level")
        return self._health._replace(
            warnings=self.driver.warnings if self._started else (),
            budget_scale=round(self._plan.scale, 3),
            pwm_hz=pwm_hz,
            degraded=tuple(degraded),
        )
