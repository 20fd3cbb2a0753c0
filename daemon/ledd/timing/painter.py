"""Paints one chip: joins the mixer, planner and player that turn its timelines into writes."""

from collections.abc import Callable, Mapping

from ledd.basics.spec import ChipSpec
from ledd.basics.times import NEVER, SECOND
from ledd.chips.base import Driver
from ledd.protocol.messages import ChipHealth, Shortfall
from ledd.timeline.timeline import Timeline
from ledd.timing.meter import Meter
from ledd.timing.player import Player
from ledd.timing.render.frame import NO_FRAME, Frame
from ledd.timing.render.hardware_fade import HardwareFade
from ledd.timing.render.mixer import Mixer
from ledd.timing.render.planner import Planner
from ledd.timing.scheduler import Task
from ledd.timing.shortfalls import Shortfalls
from ledd.timing.softpwm.pacer import Pacer
from ledd.transports.faults import ChipFault


class Painter:
    """The scheduler must be given `player` and `tasks`.

    The owner supplies `paint_task`, which calls `paint`, with `start` before it the first time and
    after each `stop`. Both raise ChipFault, as the player does. `on_shown` is called when the chip
    shows a request or has news to report, but not for each frame.
    """

    def __init__(
        self, driver: Driver, meter: Meter, paint_task: Task, on_shown: Callable[[], None]
    ) -> None:
        self._driver = driver
        self._meter = meter
        self._clock = driver.clock
        self._on_shown = on_shown
        self._pacer = Pacer(driver, meter)
        self._planner = Planner(driver, self._pacer, Mixer(driver, {}))
        self._hardware_fade = HardwareFade(driver)
        self._shortfalls = Shortfalls(driver)
        self._found_shortfalls: tuple[Shortfall, ...] = ()
        self._paint_pending = False
        self._planned_slowdown = meter.slowdown
        self.player = Player(driver, meter, self._pacer, self._planner, on_shown)
        self.paint_task = paint_task
        self.plan_task = Task(self._plan_ahead)
        self.tasks = (paint_task, self.plan_task)

    def configure(self, spec: ChipSpec, timelines: Mapping[str, Timeline]) -> None:
        now_ns = self._clock.now_ns()
        self._hardware_fade.take_back(self._planner.mixer, now_ns)
        # What was planned for the old spec may not fit the new one.
        self._planner.stop()
        self._driver.configure(spec)
        continued = {}
        for light in timelines.keys() & spec.needed_lights:
            self._tell_driver(light, timelines[light])
            continued[light] = self._hardware_fade.without_jump(light, timelines[light], now_ns)
        self._planner.mixer = Mixer(self._driver, continued)

    def play(self, light: str, timeline: Timeline) -> None:
        now_ns, mixer = self._clock.now_ns(), self._planner.mixer
        self._hardware_fade.take_back(mixer, now_ns)
        self._planner.pause()
        self._tell_driver(light, timeline)
        mixer.play(light, self._hardware_fade.without_jump(light, timeline, now_ns))

    def _tell_driver(self, light: str, timeline: Timeline) -> None:
        spec = self._driver.spec
        if not spec.partners or light in spec.lights:  # the others are only its partners'
            self._driver.take_request(light, timeline.left_to_kernel)

    def paint_soon(self) -> None:
        """Have what `configure` and `play` were given painted in the next gap."""
        self._paint_pending = True
        self.paint_task.due_ns = min(self.paint_task.due_ns, self._clock.now_ns())

    def start(self, adopt: bool) -> None:
        """Start the driver. With `adopt`, go on from the levels that `park` would have left."""
        parked = self._parked_frame() if adopt else None
        self._driver.start(adopt=parked is not None)
        if parked:
            # The chip shows this already. Writing it tells the driver where it starts from.
            self._show(parked)

    def stop(self) -> None:
        """Write nothing more until the next `paint`, and leave the chip as it is."""
        self.player.stop()
        self._planner.stop()
        self._hardware_fade.forget()
        self.paint_task.due_ns = self.plan_task.due_ns = NEVER
        self._paint_pending, self._found_shortfalls = False, ()

    @property
    def lit(self) -> bool:
        return any(self.player.frame.plan.levels)

    @property
    def busy(self) -> bool:
        """Whether there is anything still to plan or to write."""
        return (
            bool(self._planner.queue)
            or self._planner.planned_until_ns != NEVER
            or self.player.pwm_running
            or self.player.update_pending
            or self.paint_task.due_ns != NEVER
        )

    @property
    def update_pending(self) -> bool:
        """Whether the chip has yet to show the last request. `on_shown` is called when it does."""
        return self._paint_pending or self.player.update_pending

    def paint(self) -> None:
        """Plan the first frame of what was asked for, and show it. `plan_task` plans the others."""
        player, planner, now_ns = self.player, self._planner, self._clock.now_ns()
        self._paint_pending, self._planned_slowdown = False, self._meter.slowdown
        # While PWM runs, a request takes over when the next period starts.
        first_ns = player.next_period_ns if player.pwm_running else now_ns
        planner.mixer.rewind(max(now_ns, first_ns), player.frame.trims)
        if self._hardware_fade.hand_over(planner.mixer, now_ns):
            player.stop()
            planner.restart(self._hardware_fade.until_ns)
            player.resume()
            self._on_shown()
        else:
            planner.restart(first_ns)
            player.take_request()
        if planner.planned_until_ns != NEVER:
            self.plan_task.due_ns = self._clock.now_ns()

    def _plan_ahead(self) -> None:
        self.plan_task.due_ns = self._planner.plan_ahead()
        self.player.resume()

    def review(self) -> None:
        """Follow the load of the bus and the processor. To be called about once a second."""
        self._shortfalls.review(self.player.builder.pulses, self._clock.now_ns())
        in_motion = self._planner.planned_until_ns != NEVER and not self._hardware_fade.until_ns
        rates_changed = self._planned_slowdown != self._meter.slowdown
        if rates_changed and (in_motion or self.player.pwm_running):
            self.paint_soon()

    def _show(self, frame: Frame) -> int:
        """Write a frame that needs no PWM. Returns 0, or when to try again."""
        ready_ns = self._driver.prepare(frame.plan, frame.mask)
        if not ready_ns:
            self._driver.switch(frame.mask)
        return ready_ns

    def _parked_frame(self) -> Frame | None:
        demand = self._planner.mixer.steady_demand(lambda timeline: timeline.target)
        demand = demand._replace(parked=True)
        plan = self._planner.mixer.partners.plan(demand)
        return Frame(demand, plan) if any(plan.levels) else None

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
        """Add how well the chip shows what was asked for."""
        frame, pace = self.player.frame, self._pacer.pace
        if frame is NO_FRAME:
            return health
        degraded, pwm_hz = [], 0.0
        if self.player.pwm_running:
            pwm_hz = round(SECOND / pace.period_ns, 1)
            if pwm_hz < (wanted_hz := self._driver.spec.options["pwm_hz"]) - 0.1:
                degraded.append(f"PWM is slowed from {wanted_hz:g} Hz to keep up")
            if any(map(pace.skips_periods, frame.plan.duties)):
                degraded.append("some pulses are too short to be made in every period")
        if frame.plan.clash:
            degraded.append("lights that share a current cannot all have their own level")
        if not self.update_pending:  # until then, the frame belongs to an earlier request
            self._found_shortfalls = tuple(self._shortfalls.find(self._planner.mixer, frame, pace))
        return health._replace(
            budget_scale=round(frame.plan.scale, 3),
            pwm_hz=pwm_hz,
            degraded=tuple(degraded),
            shortfalls=self._found_shortfalls,
        )
