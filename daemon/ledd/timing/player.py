"""Plays a chip's frames on time: by plain writes, or by software PWM where a frame needs it."""

from collections.abc import Callable

from ledd.basics.times import MS, NEVER
from ledd.chips.base import Driver
from ledd.timing.meter import Meter
from ledd.timing.render.frame import NO_FRAME, Frame, FrameStatus
from ledd.timing.render.planner import Planner
from ledd.timing.softpwm.edges import EdgeTable
from ledd.timing.softpwm.pacer import Pacer
from ledd.timing.softpwm.period import NO_PERIOD, Period, PeriodBuilder
from ledd.timing.softpwm.pulse import REVIEW_PERIODS

_PLAIN_FRAME_COST_NS = 400_000  # a guess at how long a frame without PWM holds the bus
_MOST_PERIODS_AHEAD = 128
_TIMED_PERIODS = 4  # of each batch, where no pulse needs all its edges timed
_LONGEST_FILL_NS = MS // 2  # a request may have to wait this long
_NO_MORE_FRAMES = (NEVER, NO_FRAME)


class Player:
    """The scheduler calls `play` in time for `due_ns`. Writes raise ChipFault.

    `on_shown` is called once the chip shows a request, or a frame whose status is new.
    """

    def __init__(
        self,
        driver: Driver,
        meter: Meter,
        pacer: Pacer,
        planner: Planner,
        on_shown: Callable[[], None],
    ) -> None:
        self._driver = driver
        self._clock = driver.clock
        self._meter = meter
        self._pacer = pacer
        self._planner = planner
        self._queue = planner.queue
        self._on_shown = on_shown
        self.stop()

    def stop(self) -> None:
        """Write nothing more until the next request."""
        self.due_ns = NEVER
        self.frame = NO_FRAME  # the one that shows
        self._status: FrameStatus | None = NO_FRAME.status  # None while a request waits to show
        self._report_pending = False
        self._stop_pwm()

    def _stop_pwm(self) -> None:
        self.pwm_running = False
        self.urgent = False  # lateness of the next write would show
        self.builder = PeriodBuilder(self._driver, self._pacer)
        self._table = EdgeTable(self._clock, self._meter, self._pacer)
        self._last_period = NO_PERIOD  # the last one in the table
        self._batch = 1  # the number of periods to add to the table at a time
        self._pacer.leave_bus()

    @property
    def update_pending(self) -> bool:
        """Whether there is something that `on_shown` has yet to be called for."""
        return self._status is None or self._report_pending

    @property
    def write_cost_ns(self) -> int:
        if not self.pwm_running:
            return _PLAIN_FRAME_COST_NS
        pace = self._pacer.pace
        return max(pace.switch_cost_ns, pace.step_cost_ns)

    @property
    def next_period_ns(self) -> int:
        return self._table.next_period_ns

    def take_request(self) -> None:
        """Show a queue that was planned anew: at once, or from the next period if PWM runs."""
        self._status = None
        self._pacer.forget_edges()
        if self.pwm_running:
            self._drop_later_periods(next_batch=1)
            self._fill_table(deadline_ns=0)
            self.due_ns, self.urgent = self._table.next_wake()
        else:
            self._show_due_frame()

    def resume(self) -> None:
        """To be called when frames have been added to the queue."""
        if self.due_ns == NEVER:
            self._wait_for_next_frame()

    def play(self, until_ns: int, fd: int | None) -> bool:
        """Wait for the next write and make it, and go on with those that are due before a time.

        It returns earlier when it has called `on_shown`, and with True if `fd` becomes readable.
        """
        if not self._table.is_empty:
            return self._play_edges(until_ns, fd)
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

    # Frames without PWM

    def _show_due_frame(self) -> bool:
        """True if the scheduler should look again at what is due."""
        self._take_frames_due(self._clock.now_ns())
        frame, driver = self.frame, self._driver
        if frame.needs_pwm:
            self._start_pwm()
            return True
        if self.pwm_running:
            self._stop_pwm()
        if frame.power_down:
            frame.power_down()
        elif ready_ns := driver.prepare(frame.plan, frame.mask):
            self.due_ns = ready_ns
            return False
        elif driver.has_on_off_bits:
            driver.switch(frame.mask)
        self._wait_for_next_frame()
        return self._report_if_pending()

    def _wait_for_next_frame(self) -> None:
        self.due_ns, _ = self._queue[0] if self._queue else _NO_MORE_FRAMES

    # Frames with PWM

    def _start_pwm(self) -> None:
        self.pwm_running = True
        period = self.frame.period
        if not self._can_reuse(period, frame_is_new=True):
            period = self._lay_out(self.frame)
        # The clock is read after the laying out, which would otherwise make the start late.
        self._table.end_ns = self._clock.now_ns()
        self._add_period(period, status_changes=True, timed=True)
        self.due_ns, self.urgent = self._table.next_wake()
        self._play_edges(until_ns=0, fd=None)  # only the start

    def _play_edges(self, until_ns: int, fd: int | None) -> bool:
        """Make at least the edge that is due next, and fill the table again if it is time to."""
        table = self._table
        readable = table.make_edges(max(until_ns, self.due_ns + 1), fd)
        self._take_frames_due(table.period_start_ns)
        if table.missed_by_ns:
            self._drop_later_periods(next_batch=max(1, self._batch // 4))
            table.postpone()
        if table.needs_refill:
            self._report_if_pending()
            table.review()
            self._pacer.review()
            self.builder.confirm()
            next_edge_ns, _ = table.next_wake()
            self._fill_table(min(until_ns, next_edge_ns, self._clock.now_ns() + _LONGEST_FILL_NS))
            if self._pacer.costs_known:
                self._batch = min(2 * self._batch, _MOST_PERIODS_AHEAD)
        self.due_ns, self.urgent = table.next_wake()
        return readable

    def _drop_later_periods(self, next_batch: int) -> None:
        """A request or a stall is often followed by another, so the next batch is smaller."""
        self._table.drop_later_periods()
        self.builder.take_back(self._table.end_ns)
        self._last_period, self._batch = NO_PERIOD, next_batch

    def _fill_table(self, deadline_ns: int) -> None:
        """Add a batch of periods. After the deadline, stop at one that must be laid out anew.

        The first period is always added.
        """
        table, frame, planned_until_ns = self._table, self.frame, self._planner.planned_until_ns
        table.begin_batch()
        upcoming = iter(self._queue)
        due_ns, following = next(upcoming, _NO_MORE_FRAMES)
        for count in range(1, self._batch + 1):
            frame_is_new = False
            while due_ns <= table.end_ns:
                frame, frame_is_new = following, True
                due_ns, following = next(upcoming, _NO_MORE_FRAMES)
            if not frame.needs_pwm:
                return
            period = frame.period
            if not self._can_reuse(period, frame_is_new):
                if count > 1 and self._clock.now_ns() > deadline_ns:
                    return
                period = self._lay_out(frame)
            status_changes = frame.status != self._status
            timed = period.corrects_lateness or count <= _TIMED_PERIODS
            self._add_period(period, status_changes, timed)
            # A report goes out when the table is refilled, so a new status ends the batch.
            if status_changes or table.end_ns >= planned_until_ns:
                return
            if period.corrects_lateness and count >= REVIEW_PERIODS:
                return

    def _can_reuse(self, period: Period, frame_is_new: bool) -> bool:
        pace = self._pacer.pace
        if period.pace is not pace and not period.fits(pace):
            return False
        return period.plays_left > 0 or (frame_is_new and period.reusable_each_cycle)

    def _lay_out(self, frame: Frame) -> Period:
        start_ns = self._table.end_ns
        frame.period = self.builder.lay_out(frame.plan, frame.mask, frame.moving, start_ns)
        return frame.period

    def _add_period(self, period: Period, status_changes: bool, timed: bool) -> None:
        table, before, self._last_period = self._table, self._last_period, period
        period.plays_left -= 1
        same_codes = period.plan.codes == before.plan.codes
        if same_codes and period.final_mask == before.final_mask:
            table.add(period, period.start.write, period.start.argument)
        elif same_codes:
            table.add(period, self._driver.switch, period.mask)
        elif period.room_for_currents and period.lit_mask == before.lit_mask and not status_changes:
            # Writing new currents would delay the start, so they follow it where there is room.
            # The old ones are safe meanwhile, as long as the same channels are lit.
            table.add(period, self._switch_then_prepare, period)
        else:
            table.add(period, self._prepare_then_switch, period)
        if timed:
            table.timed_until_ns = table.end_ns

    def _prepare_then_switch(self, period: Period) -> None:
        self._driver.prepare(period.plan, period.mask)
        self._table.time_pulses_from_now()
        self._driver.switch(period.mask)

    def _switch_then_prepare(self, period: Period) -> None:
        self._driver.switch(period.mask)
        self._driver.prepare(period.plan, period.mask)
