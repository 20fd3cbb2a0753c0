"""The life of one chip: starting it, checking it, bringing it back, and darkening it."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from enum import Enum, auto
from functools import partial

from ledd.basics.spec import ChipSpec
from ledd.basics.times import MS, NEVER
from ledd.chips.base import Driver
from ledd.protocol.messages import DARKEN_FOR_NS, ChipHealth
from ledd.timeline.timeline import Timeline
from ledd.timing.meter import Meter
from ledd.timing.painter import Painter
from ledd.timing.scheduler import Task
from ledd.transports.faults import ChipFault
from ledd_service.retries import Backoff

_DARKEN_EVERY_NS = 20 * MS


class ChipState(Enum):
    """A chip goes down this list. A fault, a reset or a wake takes it back to STARTING."""

    NEW = auto()  # untouched
    STARTING = auto()  # to be set up afresh, and after a wait if it has a fault
    SET_UP = auto()  # but not yet painted
    RUNNING = auto()
    ASLEEP = auto()  # parked or darkened while the machine sleeps
    LEAVING = auto()  # parked or darkened for good


_PAINTABLE = (ChipState.SET_UP, ChipState.RUNNING)


class ChipRunner:
    """Takes a chip through its states. The scheduler must be given `player` and `tasks`.

    `on_change` is called when there is something to report. `on_slow_failure` is called after each
    failure, which may have blocked for a second, so that the process can show that it is alive.

    A chip that has never answered cannot have been lit, unless it is `inherited` from a process
    that died. It gets one try at darkening, so that an absent chip holds nothing up.
    """

    def __init__(
        self,
        driver: Driver,
        meter: Meter,
        on_change: Callable[[], None],
        on_slow_failure: Callable[[], None],
        inherited: bool,
    ) -> None:
        self.driver = driver
        self.state = ChipState.NEW
        self.fault: ChipFault | None = None  # why it is not painted, or was not darkened
        self._painter = Painter(driver, meter, self._on_working)
        self.player = self._painter.player
        self._paint_task = Task(partial(self._try, self._paint))
        self.read_back_task = Task(partial(self._try, self._read_back), cost_ns=MS)
        self.darken_task = Task(self._darken)
        self.tasks = (
            self._paint_task,
            self.player.plan_task,
            self.read_back_task,
            self.darken_task,
        )
        self._on_change = on_change
        self._on_slow_failure = on_slow_failure
        self._clock = driver.clock
        self._paint_pending = False
        self._reads: Iterator[bool] | None = None  # the read-back that is under way
        self._read_back_in_ns = NEVER  # what was left of the wait for one, when that was paused
        self._may_be_lit = inherited
        self._parked_lit = False  # so the next set-up must not darken it
        self._asleep_on: tuple[ChipSpec, Mapping[str, Timeline]] | None = None
        self._give_up_ns = NEVER
        self._resets = 0
        self._backoff = Backoff()

    def _stop_painting(self, state: ChipState) -> None:
        self.state, self._paint_pending = state, False
        self._painter.stop()
        self._pause_read_back()
        self._paint_task.due_ns = self.darken_task.due_ns = NEVER
        self._on_change()

    def _try(self, work: Callable[[], None]) -> None:
        try:
            work()
        except ChipFault as fault:
            self.fail(fault)

    def fail(self, fault: ChipFault) -> None:
        """Darken the chip if that can be done, and try to set it up again after a wait."""
        self._on_slow_failure()
        with suppress(ChipFault):
            self.driver.shut_down()
        self.fault = fault
        self._stop_painting(ChipState.STARTING)
        self._paint_task.due_ns = self._backoff.retry_ns(self._clock.now_ns())

    def start(self, adopt: bool, at_once: bool) -> None:
        """Start a chip that is new or asleep; any other goes on as it is.

        After sleep it is set up afresh, since firmware or a loss of power may have changed it.
        """
        if self.state is ChipState.NEW:
            self._parked_lit = adopt
        if self.state in (ChipState.NEW, ChipState.ASLEEP):
            self.fault = None
            self._start_afresh()
            if at_once:
                self._try(self._set_up)

    def _start_afresh(self) -> None:
        self._stop_painting(ChipState.STARTING)
        self._paint_task.due_ns, self._paint_pending = self._clock.now_ns(), True

    def _set_up(self) -> None:
        adopt, self._parked_lit = self._parked_lit, False
        self._painter.start(adopt)
        self.state, self._may_be_lit = ChipState.SET_UP, True
        self._on_change()

    # Painting

    def configure(self, spec: ChipSpec, timelines: Mapping[str, Timeline]) -> None:
        if self.state is ChipState.NEW or spec != self.driver.spec:
            self._painter.configure(spec, timelines)
            self._pause_read_back()
            self._paint_soon()
        elif self.driver.wants_offer():
            self._paint_soon()

    def play(self, timelines: Mapping[str, Timeline]) -> None:
        """Take those of some timelines that it needs."""
        if self._painter.play(timelines):
            self._paint_soon()

    def show_frames(self) -> bool:
        """The feeds have new frames. True if it has shown them, and has nothing left to do."""
        if self._paint_pending or not (self._painter.rows and self.state in _PAINTABLE):
            self.play(self._painter.with_new_frames())
            return False
        try:
            return self._painter.redraw()
        except ChipFault as fault:
            self.fail(fault)
            return False

    def review(self) -> None:
        """Follow the load of the bus and the processor. To be called about once a second."""
        if self.player.review():
            self._paint_soon()

    def _paint_soon(self) -> None:
        if self.state in _PAINTABLE:
            self._paint_pending = True
            self._paint_task.run_by(self._clock.now_ns())

    def _paint(self) -> None:
        if self.state is ChipState.STARTING:
            self._set_up()
        self._paint_task.due_ns = self._painter.renew_offer()
        self._paint_pending = False
        self._painter.paint()

    def _on_working(self) -> None:
        """The chip has shown a request or a frame with a new status, or has passed a read-back."""
        driver = self.driver
        self.state, self.fault = ChipState.RUNNING, None
        self._on_change()
        lit = any(self.player.frame.plan.levels)
        if not (lit or self.busy or driver.warnings or driver.lights_unasked):
            self._pause_read_back()
        elif driver.read_back_ms and self.read_back_task.due_ns == NEVER:
            wait_ns = min(self._read_back_in_ns, driver.read_back_ms * MS)
            self.read_back_task.due_ns = self._clock.now_ns() + wait_ns
            self._read_back_in_ns = NEVER
        if driver.wants_offer():
            self._paint_soon()

    # Checking that it still holds what was written

    def _pause_read_back(self) -> None:
        """The wait goes on later, so that a light that is only ever lit briefly is checked too."""
        if self.read_back_task.due_ns != NEVER:
            self._read_back_in_ns = max(0, self.read_back_task.due_ns - self._clock.now_ns())
        self.read_back_task.due_ns, self._reads = NEVER, None

    def _read_back(self) -> None:
        """Make one transfer, which fits between two edges."""
        self._reads = self._reads or self.driver.read_back()
        matches = next(self._reads, None)
        if matches is None:  # The reads have run out without a mismatch.
            self._reads = None
            self._on_working()
        elif matches:
            self.read_back_task.due_ns = self._clock.now_ns()
        else:
            self._resets += 1
            self._start_afresh()

    # Parking and darkening

    def suspend(self, parked: Mapping[str, Timeline]) -> None:
        """Park the chip for sleep, unless it is parked so already."""
        spec = self.driver.spec
        own = {light: parked[light] for light in spec.needed_lights if light in parked}
        if self.state is not ChipState.ASLEEP or (spec, own) != self._asleep_on:
            self._asleep_on = spec, own
            self._park_or_darken(ChipState.ASLEEP, own)

    def leave(self, parked: Mapping[str, Timeline]) -> None:
        """Let go of the chip: parked if any of its lights is lit in `parked`, and else dark."""
        lit = any(parked[light].target.level for light in parked.keys() & self.driver.spec.lights)
        self._park_or_darken(ChipState.LEAVING, parked if lit else None)

    def _park_or_darken(self, state: ChipState, parked: Mapping[str, Timeline] | None) -> None:
        is_set_up = self.state in _PAINTABLE
        self._stop_painting(state)
        self._parked_lit = False
        if parked is not None:
            try:
                self._parked_lit = self._painter.park(parked, state is ChipState.ASLEEP, is_set_up)
            except ChipFault:
                self._on_slow_failure()
        if self._parked_lit:
            self._may_be_lit = True
            self._finish_darkening(None)
        else:
            self._give_up_ns = self._clock.now_ns() + DARKEN_FOR_NS
            self._darken()

    def _darken(self) -> None:
        left_lit = None
        try:
            try:
                self.driver.shut_down()
            finally:
                if self.state is ChipState.LEAVING:
                    self.driver.give_back()
        except ChipFault as fault:
            self._on_slow_failure()
            if self._may_be_lit:
                left_lit = ChipFault(f"it may be left lit: {fault.cause}", fault.cure)
        if left_lit and (now_ns := self._clock.now_ns()) < self._give_up_ns:
            self.darken_task.due_ns = min(now_ns + _DARKEN_EVERY_NS, self._give_up_ns)
        else:
            self._finish_darkening(left_lit)

    def _finish_darkening(self, fault: ChipFault | None) -> None:
        self.fault, self.darken_task.due_ns = fault, NEVER
        if self.state is ChipState.LEAVING:
            self.driver.close()
        self._on_change()

    # What is reported

    @property
    def darkening(self) -> bool:
        """Whether it has failed to go dark, and will be tried again."""
        return self.darken_task.due_ns != NEVER

    @property
    def update_pending(self) -> bool:
        """Whether the chip has neither failed nor become what it was last asked to be."""
        unpainted = self._paint_pending or self.player.update_pending
        return self.state is ChipState.NEW or self.darkening or unpainted

    @property
    def busy(self) -> bool:
        """Whether it has work ahead other than read-backs."""
        return self._painter.busy or self._paint_task.due_ns != NEVER or self.darkening

    def health(self) -> ChipHealth:
        health = ChipHealth("starting", resets=self._resets)
        if self.state is ChipState.RUNNING:
            health = health._replace(state="ok")
        elif self.state is ChipState.ASLEEP:
            health = health._replace(state="suspended")
        if self.fault:
            health = health._replace(state="fault", error=self.fault.cause, cure=self.fault.cure)
        if self.state in _PAINTABLE:
            health = health._replace(warnings=self.driver.warnings, lights=self.driver.light_health)
        return self._painter.describe(health, self.update_pending)
