"""Plays a chip's frames on time, and has more of them planned before they run out."""

from collections.abc import Callable

from ledd.basics.times import NEVER
from ledd.chips.base import Driver
from ledd.timing.meter import Meter
from ledd.timing.render.frame import NO_FRAME, Frame, Renderer
from ledd.timing.render.planner import STALL_NS, Planner
from ledd.timing.scheduler import Task

_PLAIN_FRAME_COST_NS = 400_000  # a guess at how long a frame without PWM holds the bus


class Player:
    """The scheduler calls `play` in time for `due_ns`. Writes raise ChipFault.

    `on_shown` is called once the chip shows a request, or a frame whose status is new.
    """

    runs_pwm = False  # The frame that shows needs software PWM, which only a PwmPlayer makes.
    urgent = False  # Lateness of the next write would show.

    def __init__(self, driver: Driver, meter: Meter, on_shown: Callable[[], None]) -> None:
        self.planner = Planner(driver.clock)
        self.plan_task = Task(self._plan_ahead)
        self._driver = driver
        self._clock = driver.clock
        self._meter = meter
        self._queue = self.planner.queue
        self._on_shown = on_shown
        self._planned_slowdown = meter.slowdown
        self.stop()

    def stop(self) -> None:
        """Write nothing more until the next request."""
        self.planner.stop()
        self.due_ns = self.plan_task.due_ns = NEVER
        self.frame = NO_FRAME  # the one that shows
        self._status: object = NO_FRAME.status  # None while a request waits to show
        self._report_pending = False

    def drop_frames(self) -> None:
        """Forget what was planned. A PWM that runs goes on with the frame that it has."""
        self.planner.stop()
        if not self.runs_pwm:
            self.stop()

    @property
    def update_pending(self) -> bool:
        """Whether there is something that `on_shown` has yet to be called for."""
        return self._status is None or self._report_pending

    @property
    def at_rest(self) -> bool:
        """Whether there is nothing left to plan or to write."""
        return self.planner.planned_until_ns == self.due_ns == NEVER

    def write_cost_ns(self) -> int:
        return _PLAIN_FRAME_COST_NS

    def review(self) -> bool:
        """Return whether motion must be planned anew, since the process has changed its pace."""
        in_motion = self.planner.planned_until_ns != NEVER or self.runs_pwm
        return in_motion and self._planned_slowdown != self._meter.slowdown

    def take_request(self, renderer: Renderer) -> None:
        self._status = None
        self.replan(renderer)

    def replan(self, renderer: Renderer) -> None:
        """Plan one frame anew, and show it as soon as can be. `plan_task` plans the others."""
        self._planned_slowdown = self._meter.slowdown
        first_ns = self._next_change_ns()
        renderer.rewind(max(self._clock.now_ns(), first_ns), self.frame)
        self.planner.restart(renderer, first_ns)
        self._take_over()
        all_planned = self.planner.planned_until_ns == NEVER
        self.plan_task.due_ns = NEVER if all_planned else self._clock.now_ns()

    def _next_change_ns(self) -> int:
        return self._clock.now_ns()

    def _take_over(self) -> None:
        self._show_due_frame()

    def _plan_ahead(self) -> None:
        self.plan_task.due_ns = self.planner.plan_ahead()
        if self.due_ns == NEVER and self._queue:
            self.due_ns, _ = self._queue[0]

    def play(self, until_ns: int, fd: int | None) -> bool:
        """Wait for the next write and make it, and go on with those that are due before a time.

        It returns earlier when it has called `on_shown`, and with True if `fd` becomes readable.
        """
        while not self._clock.sleep_until(self.due_ns, fd):
            if self._show_due_frame() or self.due_ns >= until_ns:
                return False
        return True

    def _take_frames_due(self, time_ns: int) -> None:
        """Go on to the latest frame that is due. Any before it are too late to be shown."""
        queue = self._queue
        while queue and queue[0][0] <= time_ns:
            _, self.frame = queue.popleft()
            if self.frame.status != self._status:
                self._status, self._report_pending = self.frame.status, True

    def _show_due_frame(self) -> bool:
        """True if the scheduler should look again at what is due."""
        now_ns = self._clock.now_ns()
        self._take_frames_due(now_ns)
        if self.planner.planned_until_ns < now_ns - STALL_NS and not self._report_pending:
            pass  # A stall has outlasted the queue, and the planner is about to render this moment.
        elif self.frame.power_down:
            self.frame.power_down()
        elif ready_ns := self.write(self.frame):
            self.due_ns = ready_ns
            return False
        self.due_ns = self._queue[0][0] if self._queue else NEVER
        return self._report_if_pending()

    def write(self, frame: Frame) -> int:
        """Write a frame that needs no PWM. Returns 0, or when to try again."""
        ready_ns = self._driver.prepare(frame.plan, frame.mask)
        if self._driver.has_on_off_bits and not ready_ns:
            self._driver.switch(frame.mask)
        return ready_ns

    def _report_if_pending(self) -> bool:
        pending, self._report_pending = self._report_pending, False
        if pending:
            self._on_shown()
        return pending
