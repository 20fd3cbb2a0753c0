"""Painting one chip: from its lights' timelines to its writes."""

from collections.abc import Callable, Mapping

from ledd.drivers.base import Driver
from ledd.ports.faults import ChipFault
from ledd.protocol.messages import ChipHealth, Shortfall
from ledd.spec import ChipSpec
from ledd.timeline.timeline import Timeline
from ledd.times import NEVER, SECOND
from ledd.timing.meter import Meter
from ledd.timing.player import Player
from ledd.timing.render.frame import NO_FRAME, Frame
from ledd.timing.render.handover import Handover
from ledd.timing.render.mixer import Mixer
from ledd.timing.render.planner import Planner
from ledd.timing.scheduler import Task
from ledd.timing.shortfalls import Shortfalls
from ledd.timing.softpwm.pacer import Pacer


class Painter:
    """`task` must call `paint`, after `start` the first time and after each `stop`.

    Those two raise ChipFault, and so do the `edges`, which the scheduler makes; it must also run
    `planning`. `painted` is called when the chip has taken something new, with whether that is
    worth a report; motion that was worked out ahead goes on without it.
    """

    def __init__(
        self, driver: Driver, meter: Meter, task: Task, painted: Callable[[bool], None]
    ) -> None:
        self.task = task
        self.planning = Task(self._plan_ahead)
        self._driver = driver
        self._meter = meter
        self._clock = driver.clock
        self._tell = painted
        self._pacer = Pacer(driver, meter)
        self._planner = Planner(driver, self._pacer, Mixer(driver.spec, driver.resting_ma, {}))
        self.edges = Player(driver, meter, self._pacer, self._planner.queue, lambda: painted(True))
        self._handover = Handover(driver)
        self._shortfalls = Shortfalls(driver)
        self._found: tuple[Shortfall, ...] = ()
        self._asked = False  # something new waits to be painted
        self._slowdown = meter.slowdown  # for which the frames were planned

    def configure(self, spec: ChipSpec, timelines: Mapping[str, Timeline]) -> None:
        now_ns, handover = self._clock.now_ns(), self._handover
        handover.take_back(self._planner.mixer, now_ns)
        # What was planned for the old spec may not fit the new one.
        self._planner.stop()
        self._driver.configure(spec)
        for light in timelines.keys() & spec.lights:
            self._driver.take_request(light, timelines[light].left_to_kernel)
        courses = {
            n: handover.joined(n, timelines[n], now_ns) for n in spec.lights if n in timelines
        }
        self._planner.mixer = Mixer(spec, self._driver.resting_ma, courses)

    def play(self, light: str, timeline: Timeline) -> None:
        now_ns, mixer = self._clock.now_ns(), self._planner.mixer
        self._handover.take_back(mixer, now_ns)
        self._planner.hold()
        self._driver.take_request(light, timeline.left_to_kernel)
        mixer.play(light, self._handover.joined(light, timeline, now_ns))

    def ask(self) -> None:
        """Have what `configure` and `play` were given painted soon."""
        self._asked = True
        self.task.due_ns = min(self.task.due_ns, self._clock.now_ns())

    def start(self, adopt: bool) -> None:
        """Start the driver. With `adopt`, go on from the levels that `park` would have left."""
        parked = self._parked_frame() if adopt else None
        self._driver.start(adopt=parked is not None)
        if parked:
            self._show(parked)  # as it is already, so that the driver knows where it starts from

    def stop(self) -> None:
        """Write nothing more until asked, and leave the chip as it is."""
        self.edges.stop()
        self._planner.stop()
        self._handover.forget()
        self.task.due_ns = self.planning.due_ns = NEVER
        self._asked, self._found = False, ()

    @property
    def lit(self) -> bool:
        return any(self.edges.frame.plan.ma)

    @property
    def busy(self) -> bool:
        ahead = bool(self._planner.queue) or self._planner.time_ns != NEVER
        return ahead or self.edges.beating or self.edges.behind or self.task.due_ns != NEVER

    @property
    def behind_until_ns(self) -> int:
        """0 if the chip shows what was last asked for; or else it will say when it does."""
        return NEVER if self._asked or self.edges.behind else 0

    def paint(self) -> None:
        """Plan the first frame of what was asked, and show it. `planning` does the others."""
        player, planner, now_ns = self.edges, self._planner, self._clock.now_ns()
        self._asked, self._slowdown = False, self._meter.slowdown
        # While PWM runs, a request takes over when the next period starts.
        time_ns = max(now_ns, player.next_period_ns) if player.beating else now_ns
        planner.mixer.rewind(time_ns, player.frame.trims)
        if self._handover.hand_over(planner.mixer, now_ns):
            player.stop()
            planner.restart(self._handover.until_ns)
            player.resume()
            self._tell(True)
        else:
            planner.restart(player.next_period_ns if player.beating else now_ns)
            player.take_request()
        if planner.time_ns != NEVER:
            self.planning.due_ns = self._clock.now_ns()

    def _plan_ahead(self) -> None:
        self.planning.due_ns = self._planner.plan_ahead()
        self.edges.resume()

    def review(self) -> None:
        """Follow the load of the bus and the processor. To be called every second or so."""
        self._shortfalls.review(self.edges.accounts, self._clock.now_ns())
        if self.edges.beating:
            self._pacer.retime()
        in_motion = self._planner.time_ns != NEVER and not self._handover.until_ns
        if in_motion and self._slowdown != self._meter.slowdown:
            self.ask()

    def _show(self, frame: Frame) -> int:
        ready_ns = self._driver.prepare(frame.plan, frame.mask)
        if not ready_ns:
            self._driver.switch(frame.mask)
        return ready_ns

    def _parked_frame(self) -> Frame | None:
        demand = self._planner.mixer.demand_of(lambda course: course.target)._replace(parked=True)
        plan = self._driver.plan(demand)
        return Frame(demand, plan) if any(plan.ma) else None

    def park(self) -> bool:
        """Leave the chip on the nearest levels that need no PWM. False if it is not left lit."""
        if not (frame := self._parked_frame()):
            return False
        try:
            while ready_ns := self._show(frame):
                self._clock.sleep_until(ready_ns)
        except ChipFault:
            return False
        return True

    def describe(self, health: ChipHealth) -> ChipHealth:
        """Add how well the chip shows what was asked."""
        player = self.edges
        frame, accounts = player.frame, player.accounts
        if frame is NO_FRAME:
            return health
        degraded = []
        pwm_hz = round(SECOND / self._pacer.pace.period_ns, 1) if player.beating else 0.0
        if pwm_hz and pwm_hz < (wanted_hz := self._driver.spec.options["pwm_hz"]) - 0.1:
            degraded.append(f"PWM is slowed from {wanted_hz:g} Hz to keep up")
        if accounts.skipping:
            degraded.append("some pulses are too short to be made in every period")
        if frame.plan.clash:
            degraded.append("lights that share a current cannot all have their own level")
        if not self.behind_until_ns:  # or else the frame is not of these lights
            self._found = tuple(self._shortfalls.find(self._planner.mixer, frame, accounts))
        return health._replace(
            budget_scale=round(frame.plan.scale, 3),
            pwm_hz=pwm_hz,
            degraded=tuple(degraded),
            shortfalls=self._found,
        )
