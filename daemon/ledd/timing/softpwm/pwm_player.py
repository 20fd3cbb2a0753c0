"""Software PWM: plays the frames of a chip that must be switched to be dimmed.

It lays frames out as periods, adds those to the edge table a batch at a time, and keeps what the
edges have shown about the light that results.
"""

from collections.abc import Callable, Iterator

from ledd.basics.times import MS, NEVER, SECOND
from ledd.chips.base import Driver
from ledd.timing.meter import Meter
from ledd.timing.player import Player
from ledd.timing.render.frame import NO_FRAME, Frame
from ledd.timing.softpwm.edges import EdgeTable
from ledd.timing.softpwm.pacer import Pacer
from ledd.timing.softpwm.period import NO_PERIOD, Period, PeriodBuilder
from ledd.timing.softpwm.pulse import REVIEW_PERIODS

_MOST_PERIODS_AHEAD = 128
_TIMED_PERIODS = 4  # of each batch, where no pulse needs all its edges timed
_LONGEST_FILL_NS = MS // 2  # a request may have to wait this long
_LASTING_ERROR = 0.05  # of a channel's light. A smaller one is not kept for the next review.
_NO_MORE_FRAMES = (NEVER, NO_FRAME)


class PwmPlayer(Player):
    def __init__(self, driver: Driver, meter: Meter, on_shown: Callable[[], None]) -> None:
        self.pacer = Pacer(driver, meter)
        self._reviewed_ns = 0
        # By channel, the share by which lateness has changed its average.
        self._latest_errors: dict[int, float] = {}
        self._lasting_errors: dict[int, float] = {}
        super().__init__(driver, meter, on_shown)

    def stop(self) -> None:
        super().stop()
        self._stop_pwm()

    def _stop_pwm(self) -> None:
        self.runs_pwm = self.urgent = False
        self._table = EdgeTable(self._clock, self._meter, self.pacer)
        self._builder = PeriodBuilder(self._driver, self.pacer)
        self._last_period = NO_PERIOD  # the last one in the table
        self._batch = 1  # the number of periods to add to the table at a time
        self.pacer.leave_bus()

    def _next_change_ns(self) -> int:
        return self._table.next_period_ns if self.runs_pwm else self._clock.now_ns()

    def _take_over(self) -> None:
        """While PWM runs, a request replaces the periods that have not begun."""
        self.pacer.forget_edges()
        if not self.runs_pwm:
            self._show_due_frame()
            return
        self._drop_later_periods(next_batch=1)
        frame, is_new = next(self._frames_to_come(), (None, False))
        if frame:
            self._add_period(self._period_of(frame, is_new), status_changes=True, timed=True)
        self.due_ns, self.urgent = self._table.next_wake()

    def _show_due_frame(self) -> bool:
        self._take_frames_due(self._clock.now_ns())
        if not self.frame.needs_pwm:
            if self.runs_pwm:
                self._stop_pwm()
            return super()._show_due_frame()
        period, self.runs_pwm = self._period_of(self.frame, frame_is_new=True), True
        # The clock is read after the laying out, which would otherwise make the start late.
        self._table.end_ns = self._clock.now_ns()
        self._add_period(period, status_changes=True, timed=True)
        self.due_ns, self.urgent = self._table.next_wake()
        self.play(until_ns=0, fd=None)  # only the start
        return True

    def play(self, until_ns: int, fd: int | None) -> bool:
        """Make at least the edge that is due next, and fill the table again if it is time to."""
        table = self._table
        if table.is_empty:
            return super().play(until_ns, fd)
        readable = table.make_edges(max(until_ns, self.due_ns + 1), fd)
        self._take_frames_due(table.period_start_ns)
        if table.missed_by_ns:  # Go on from the start that was missed, not from when it was due.
            self._drop_later_periods(next_batch=max(1, self._batch // 4))
            table.postpone()
        if table.needs_refill:
            self._report_if_pending()
            self._refill(until_ns)
        self.due_ns, self.urgent = self._table.next_wake()
        return readable

    def write_cost_ns(self) -> int:
        pace = self.pacer.pace
        edge_ns = max(pace.switch_cost_ns, pace.step_cost_ns)
        return edge_ns if self.runs_pwm else super().write_cost_ns()

    def _drop_later_periods(self, next_batch: int) -> None:
        """A request or a stall is often followed by another, so the next batch is smaller."""
        self._table.drop_later_periods()
        self._builder.take_back(self._table.end_ns)
        self._last_period, self._batch = NO_PERIOD, next_batch

    def _refill(self, until_ns: int) -> None:
        """Learn from the edges that were made, and add a batch of periods before `until_ns`."""
        table, planned_until_ns = self._table, self.planner.planned_until_ns
        table.review()
        self.pacer.review()
        self._builder.confirm()
        next_edge_ns, _ = table.next_wake()
        deadline_ns = min(until_ns, next_edge_ns, self._clock.now_ns() + _LONGEST_FILL_NS)
        table.begin_batch()
        for added, (frame, is_new) in enumerate(self._frames_to_come(), 1):
            period = frame.period
            usual_case = period.pace is self.pacer.pace and period.plays_left > 0
            if not (usual_case or self._can_reuse(period, is_new)):
                # Laying out is slow. Past the deadline, it is done only to keep the table alive.
                if added > 1 and self._clock.now_ns() > deadline_ns:
                    break
                period = self._period_of(frame, is_new)
            status_changes = is_new and frame.status != self.frame.status
            corrects = bool(period.start.debt_rates)  # One of its pulses makes up for late edges.
            self._add_period(period, status_changes, timed=corrects or added <= _TIMED_PERIODS)
            if added >= self._batch or table.end_ns >= planned_until_ns:
                break
            # Reports and corrections are made at a refill, so a batch ends where one is due.
            if status_changes or (corrects and added >= REVIEW_PERIODS):
                break
        if self.pacer.costs_known:
            self._batch = min(2 * self._batch, _MOST_PERIODS_AHEAD)

    def _frames_to_come(self) -> Iterator[tuple[Frame, bool]]:
        """The frame that is due at the table's end as that moves on, and whether it begins there.

        They end at a frame that needs no PWM, which is shown when the table has run out.
        """
        table, frame, upcoming = self._table, self.frame, iter(self._queue)
        due_ns, following = next(upcoming, _NO_MORE_FRAMES)
        while True:
            is_new = False
            while due_ns <= table.end_ns:
                frame, is_new = following, True
                due_ns, following = next(upcoming, _NO_MORE_FRAMES)
            if not frame.needs_pwm:
                return
            yield frame, is_new

    def _can_reuse(self, period: Period, frame_is_new: bool) -> bool:
        pace = self.pacer.pace
        if period.pace is not pace and not period.fits(pace):
            return False
        return period.plays_left > 0 or (frame_is_new and period.reusable_each_cycle)

    def _period_of(self, frame: Frame, frame_is_new: bool) -> Period:
        if not self._can_reuse(frame.period, frame_is_new):
            start_ns = self._table.end_ns
            frame.period = self._builder.lay_out(frame.plan, frame.mask, frame.moving, start_ns)
        return frame.period

    def _add_period(self, period: Period, status_changes: bool, timed: bool) -> None:
        """Add it with the quickest start that gets there from the period before."""
        table, before, self._last_period = self._table, self._last_period, period
        period.plays_left -= 1
        same_codes = period.plan.codes == before.plan.codes
        if same_codes and period.final_mask == before.final_mask:
            table.add(period, period.start.write, period.start.argument)
        elif same_codes:
            table.add(period, self._driver.switch, period.mask)
        elif period.room_for_currents and period.lit == before.lit and not status_changes:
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

    # What it makes of the light

    def review(self) -> bool:
        """An error counts only if the measurement before had it too, unlike that of a stall."""
        errors: dict[int, float] = {}
        now_ns = self._clock.now_ns()
        for pulse in self._builder.pulses:
            error = -pulse.written_off_ns / pulse.level / max(1, now_ns - self._reviewed_ns)
            pulse.written_off_ns = 0.0
            for channel in range(pulse.channels.bit_length()):
                if pulse.channels >> channel & 1:
                    errors[channel] = errors.get(channel, 0.0) + error
        self._lasting_errors = {
            channel: max(-1.0, (error + self._latest_errors[channel]) / 2)
            for channel, error in errors.items()
            if error and abs(self._latest_errors.get(channel, 0.0)) > _LASTING_ERROR
        }
        self._latest_errors, self._reviewed_ns = errors, now_ns
        return super().review()

    def error(self, channel: int) -> float:
        """The share by which late edges keep changing a channel's average."""
        return self._lasting_errors.get(channel, 0.0)

    def widening(self, duty: float) -> float:
        """The factor by which a duty must grow, so that its pulses are not too far apart."""
        return self.pacer.pace.possible_duty(duty) / duty if 0 < duty < 1 else 1.0

    @property
    def rate_hz(self) -> float:
        return round(SECOND / self.pacer.period_ns, 1)

    def shortcomings(self) -> Iterator[str]:
        if self.rate_hz < (wanted_hz := self._driver.spec.options["pwm_hz"]) - 0.1:
            yield f"PWM is slowed from {wanted_hz:g} Hz to keep up"
        if any(map(self.pacer.pace.skips_periods, self.frame.plan.duties)):
            yield "some pulses are too short to be made in every period"
