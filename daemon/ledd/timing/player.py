"""Plays a chip's frames on time: by plain writes, or by software PWM where a frame needs it."""

from collections.abc import Callable

from ledd.basics.times import NEVER
from ledd.chips.base import Driver
from ledd.timing.render.frame import NO_FRAME, FrameStatus
from ledd.timing.render.planner import STALL_NS, Planner
from ledd.timing.softpwm.stage import SoftPwm

_PLAIN_FRAME_COST_NS = 400_000  # a guess at how long a frame without PWM holds the bus


class Player:
    """The scheduler calls `play` in time for `due_ns`. Writes raise ChipFault.

    `on_shown` is called once the chip shows a request, or a frame whose status is new.
    """

    def __init__(
        self, driver: Driver, planner: Planner, pwm: SoftPwm | None, on_shown: Callable[[], None]
    ) -> None:
        self._driver = driver
        self._clock = driver.clock
        self._planner = planner
        self._queue = planner.queue
        self._pwm = pwm
        self._on_shown = on_shown
        self.running_pwm: SoftPwm | None = None  # the stage, while the frame that shows needs it
        self.stop()

    def stop(self) -> None:
        """Write nothing more until the next request."""
        self.due_ns = NEVER
        self.frame = NO_FRAME  # the one that shows
        self._status: FrameStatus | None = NO_FRAME.status  # None while a request waits to show
        self._report_pending = False
        self._stop_pwm()

    def _stop_pwm(self) -> None:
        if self.running_pwm:
            self.running_pwm.stop()
        self.running_pwm = None
        self.urgent = False  # lateness of the next write would show

    @property
    def update_pending(self) -> bool:
        """Whether there is something that `on_shown` has yet to be called for."""
        return self._status is None or self._report_pending

    @property
    def write_cost_ns(self) -> int:
        if not self.running_pwm:
            return _PLAIN_FRAME_COST_NS
        pace = self.running_pwm.pacer.pace
        return max(pace.switch_cost_ns, pace.step_cost_ns)

    def take_request(self) -> None:
        """Show a queue that was planned anew: at once, or from the next period if PWM runs."""
        self._status = None
        if self._pwm:
            self._pwm.pacer.forget_edges()
        if pwm := self.running_pwm:
            pwm.take_over(self.frame, self._queue)
            self.due_ns, self.urgent = pwm.table.next_wake()
        else:
            self._show_due_frame()

    def show_at_once(self) -> None:
        """Like `take_request` for a chip with no software PWM, but with nothing to report."""
        self._show_due_frame()

    def resume(self) -> None:
        """To be called when frames have been added to the queue."""
        if self.due_ns == NEVER:
            self._wait_for_next_frame()

    def play(self, until_ns: int, fd: int | None) -> bool:
        """Wait for the next write and make it, and go on with those that are due before a time.

        It returns earlier when it has called `on_shown`, and with True if `fd` becomes readable.
        """
        if (pwm := self.running_pwm) and not pwm.table.is_empty:
            return self._play_edges(pwm, until_ns, fd)
        while not self._clock.sleep_until(self.due_ns, fd):
            if self._show_due_frame() or self.due_ns >= until_ns:
                return False
        return True

    def _take_frames_due(self, time_ns: int) -> None:
        """Go on to the latest frame that is due. Any before it are too late to be shown."""
        queue = self._queue
        while queue:
            due_ns, frame = queue[0]
            if due_ns > time_ns:
                return
            queue.popleft()
            self.frame = frame
            if frame.status != self._status:
                self._status, self._report_pending = frame.status, True

    def _report_if_pending(self) -> bool:
        if not self._report_pending:
            return False
        self._report_pending = False
        self._on_shown()
        return True

    def _show_due_frame(self) -> bool:
        """True if the scheduler should look again at what is due."""
        now_ns = self._clock.now_ns()
        self._take_frames_due(now_ns)
        frame, driver = self.frame, self._driver
        if frame.needs_pwm:
            self._start_pwm()
            return True
        if self.running_pwm:
            self._stop_pwm()
        if self._planner.planned_until_ns < now_ns - STALL_NS and not self._report_pending:
            pass  # A stall has outlasted the queue, and the planner is about to render this moment.
        elif frame.power_down:
            frame.power_down()
        elif ready_ns := driver.prepare(frame.plan, frame.mask):
            self.due_ns = ready_ns
            return False
        elif self._pwm:
            driver.switch(frame.mask)
        self._wait_for_next_frame()
        return self._report_if_pending()

    def _wait_for_next_frame(self) -> None:
        self.due_ns = self._queue[0][0] if self._queue else NEVER

    def _start_pwm(self) -> None:
        assert self._pwm
        pwm = self.running_pwm = self._pwm
        pwm.start(self.frame)
        self.due_ns, self.urgent = pwm.table.next_wake()
        self._play_edges(pwm, until_ns=0, fd=None)  # only the start

    def _play_edges(self, pwm: SoftPwm, until_ns: int, fd: int | None) -> bool:
        """Make at least the edge that is due next, and fill the table again if it is time to."""
        table = pwm.table
        readable = table.make_edges(max(until_ns, self.due_ns + 1), fd)
        self._take_frames_due(table.period_start_ns)
        if table.missed_by_ns:
            pwm.catch_up()
        if table.needs_refill:
            self._report_if_pending()
            pwm.refill(self.frame, self._queue, self._planner.planned_until_ns, until_ns)
        self.due_ns, self.urgent = table.next_wake()
        return readable
