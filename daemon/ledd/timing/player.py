"""Plays a chip's frames: their writes, and the edges of those that need software PWM."""

from collections.abc import Callable, Generator, Iterator

from ledd.drivers.base import Driver
from ledd.times import NEVER
from ledd.timing.meter import Meter
from ledd.timing.render.frame import NO_FRAME, Frame, Queue
from ledd.timing.softpwm.layout import EXACT, NO_LAYOUT, STEP, Layout, PulseAccounts
from ledd.timing.softpwm.pacer import Pacer
from ledd.timing.softpwm.pulse import EXACT_USES

_WORTH_SLEEPING_NS = 30_000
_UNMEASURED_PERIODS = 31  # in a row
_FRAME_WRITES_NS = 400_000  # a guess at what a frame without PWM holds the bus for


class Player:
    """At `due_ns` the scheduler takes the next item of `edges`, which writes, and is its next due.

    `shown` is called when the chip has taken a request, or a frame that is worth a report.
    """

    def __init__(
        self, driver: Driver, meter: Meter, pacer: Pacer, queue: Queue, shown: Callable[[], None]
    ) -> None:
        self._driver = driver
        self._meter = meter
        self._pacer = pacer
        self._queue = queue
        self._shown = shown
        self._now_ns = driver.clock.now_ns
        self._spin_until = driver.clock.spin_until
        self.interrupts = False  # it has called `shown`, so a task may have become due
        self.stop()

    def stop(self) -> None:
        self.edges = self._play()
        self.due_ns = NEVER
        self.exact = False  # the next edge ends a pulse or a short gap, so lateness would show
        self.cost_ns = _FRAME_WRITES_NS  # of the next write
        self.frame = NO_FRAME
        self.beating = False  # software PWM is running
        self.next_period_ns = 0
        self.accounts = PulseAccounts(self._driver, self._pacer)
        self._state: object = NO_FRAME.state  # None while a request waits in the queue
        self._untold = False
        self._ahead = NO_LAYOUT  # laid out for the next period
        self._layouts = 0
        self._written = NO_LAYOUT
        self._done_ns = 0  # when the latest write ended
        self._pacer.leave_bus()

    @property
    def behind(self) -> bool:
        return self._state is None or self._untold

    def take_request(self) -> None:
        """The queue starts anew: at once, or with the next period if PWM is running."""
        self._state = None
        self._pacer.forget()
        if not self.beating:
            self.due_ns = next(self.edges)
            return
        if self._ahead is not NO_LAYOUT:
            self.accounts.take_back()
        self._look_ahead()

    def resume(self) -> None:
        """The queue has grown."""
        if self.due_ns == NEVER and self._queue:
            self.due_ns = self._queue[0][0]

    def _take(self, time_ns: int) -> Frame:
        """The latest frame that is due. Those before it, if any, are too late."""
        queue = self._queue
        while queue and queue[0][0] <= time_ns:
            frame = self.frame = queue.popleft()[1]
            frame.layout.uses |= frame.layout.plain
            if frame.state != self._state:
                self._state, self._untold = frame.state, True
        return self.frame

    def _tell(self) -> None:
        self._untold, self.interrupts = False, True
        self._shown()

    def _play(self) -> Iterator[int]:
        driver, queue, now_ns = self._driver, self._queue, self._now_ns
        while True:
            if (frame := self._take(now_ns())).pulsed:
                yield from self._beat(now_ns())
                frame = self.frame
            if frame.darken:
                frame.darken()
            elif ready_ns := driver.prepare(frame.plan, frame.mask):
                yield ready_ns
                continue
            elif frame.plan.duties:
                driver.switch(frame.mask)
            if self._untold:
                self._tell()
            yield queue[0][0] if queue else NEVER

    def _beat(self, due_ns: int) -> Iterator[int]:
        """Make one period after another, until a frame comes that needs none."""
        now_ns, pacer = self._now_ns, self._pacer
        self.beating, self._written, self._layouts = True, NO_LAYOUT, 0
        if self._queue and 0 < self._queue[0][0] - due_ns <= pacer.pace.period_ns:
            due_ns = min(due_ns, self._queue[0][0] - pacer.pace.period_ns)
        while (frame := self._take(due_ns)).pulsed:
            layout = frame.layout
            if not layout.uses or layout.pace is not pacer.pace:
                layout = self._lay_out(frame)
            layout.uses -= 1
            self._ahead = NO_LAYOUT
            period_ns = layout.pace.period_ns
            self.next_period_ns = due_ns + period_ns
            yield from self._period(layout, due_ns)

            due_ns += period_ns
            if layout.plain and not self._untold:
                due_ns = yield from self._coast(due_ns)
            if (late_ns := now_ns() - due_ns) > period_ns // 4:
                due_ns += late_ns
                self._meter.missed_edges += 1
                for pulse, lasted in layout.watched:
                    pulse.slip_ns += late_ns * (pulse.duty - lasted)
        self.beating, self.exact, self.cost_ns = False, False, _FRAME_WRITES_NS
        self.accounts = PulseAccounts(self._driver, pacer)
        pacer.leave_bus()

    def _period(self, layout: Layout, due_ns: int) -> Iterator[int]:
        """Make the edges of a period, and wait for its end."""
        now_ns, meter, pacer = self._now_ns, self._meter, self._pacer
        # A pulse is timed from when it really began, so a late start does not shorten it.
        began_ns = self._begin(layout)
        done_ns, slept = now_ns(), False
        for edge in layout.edges:
            edge_ns, kind, write, value, watched = edge
            if edge is layout.pause and (self._untold or layout.uses < EXACT_USES):
                self._pause()
            edge_ns += due_ns if kind == STEP else began_ns
            wake_ns = edge_ns - (meter.lag_ns if kind else meter.lead_ns)
            if wake_ns - done_ns > _WORTH_SLEEPING_NS:
                self.exact = slept = kind != STEP
                yield wake_ns
                meter.woke(kind == EXACT, now_ns() > edge_ns)
                slept = True
            elif kind != STEP:
                self._spin_until(edge_ns)
            if kind == EXACT:
                self._spin_until(edge_ns)
            at_ns = now_ns()
            write(value)
            done_ns = now_ns()
            (pacer.step_cost if kind == STEP else pacer.switch_cost).samples_ns.append(
                done_ns - at_ns
            )
            meter.lateness_ns.append(at_ns - edge_ns)
            if at_ns - edge_ns > layout.pace.period_ns // 4:
                meter.missed_edges += 1
            for pulse, sign in watched:
                pulse.slip_ns += sign * (at_ns - edge_ns)
        if not layout.pause and (self._untold or layout.uses < EXACT_USES):
            self._pause()
        wake_ns = self.next_period_ns - (meter.lead_ns if layout.exact else 0)
        if (
            not slept
            or wake_ns - done_ns > _WORTH_SLEEPING_NS + (layout.edges[-1][1] == STEP) * meter.lag_ns
        ):
            self.exact = layout.exact
            yield wake_ns
        if layout.exact:
            self._spin_until(self.next_period_ns)

    def _coast(self, due_ns: int) -> Generator[int, None, int]:
        """Make periods that need no thought and no measuring, and return when the next is due.

        After a sleep the caches are cold, so what a period costs is the code that it runs.
        """
        queue, meter, now_ns, switch = self._queue, self._meter, self._now_ns, self._driver.switch
        frame, written = self.frame, self._written
        pace, codes = written.pace, written.plan.codes
        period_ns, lag_ns, lead_ns = pace.period_ns, meter.lag_ns, meter.lead_ns
        for _ in range(_UNMEASURED_PERIODS):
            if due := queue and queue[0][0] <= due_ns:
                if len(queue) > 1 and queue[1][0] <= due_ns:
                    break
                frame = queue[0][1]
            layout = frame.layout
            if not (layout.plain and (due or layout.uses) and layout.pace is pace):
                break
            began_ns = now_ns()
            late = began_ns - due_ns > period_ns // 4
            if late or layout.plan.codes != codes or frame.state != self._state:
                break
            switch(layout.mask)
            if due:
                self.frame = queue.popleft()[1]
            layout.uses = layout.uses and layout.uses - 1
            self.next_period_ns = due_ns = due_ns + period_ns
            for edge_ns, kind, _, mask, _ in layout.edges:
                wake_ns = edge_ns - (lag_ns if kind else lead_ns)
                if wake_ns > _WORTH_SLEEPING_NS:
                    self.exact = True
                    yield began_ns + wake_ns
                if not kind or wake_ns <= _WORTH_SLEEPING_NS:
                    self._spin_until(began_ns + edge_ns)
                switch(mask)
            self.exact = layout.exact
            yield due_ns - lead_ns * layout.exact
            if layout.exact:
                self._spin_until(due_ns)
        return due_ns

    def _begin(self, layout: Layout) -> int:
        """Start a period, and return when its pulses began."""
        driver, before, self._written = self._driver, self._written, layout
        new = layout.plan.codes != before.plan.codes
        # New currents would delay the edge, so they follow it where there is room.
        # The old ones are safe meanwhile, as long as the same channels are lit.
        if new and (self._untold or not layout.roomy or layout.lit != before.lit):
            driver.prepare(layout.plan, layout.mask)
            new = False
        began_ns = self._now_ns()
        driver.switch(layout.mask)
        if new:
            driver.prepare(layout.plan, layout.mask)
        return began_ns

    def _pause(self) -> None:
        """What is done in a period's longest gap."""
        if self._untold:
            self._tell()
        self._look_ahead()

    def _look_ahead(self) -> None:
        queue = self._queue
        due = queue and queue[0][0] <= self.next_period_ns
        frame = queue[0][1] if due else self.frame
        good = frame.layout.uses or (due and frame.layout.plain)
        if frame.pulsed and not (good and frame.layout.pace is self._pacer.pace):
            self._ahead = self._lay_out(frame)

    def _lay_out(self, frame: Frame) -> Layout:
        pacer = self._pacer
        if pacer.make_room(frame.plan) or not frame.moving or self._layouts % 32 < 2:
            pacer.retime()
        self._layouts += 1
        self.cost_ns = max(pacer.pace.switch_ns, pacer.pace.step_ns)
        frame.layout = self.accounts.lay_out(frame.plan, frame.mask, frame.moving)
        return frame.layout
