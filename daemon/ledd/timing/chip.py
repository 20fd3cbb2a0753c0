"""The life of one chip: starting it, checking it, bringing it back, and darkening it."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from enum import Enum, auto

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
    NEW = auto()  # untouched
    STARTING = auto()  # to be set up afresh
    ADOPTING = auto()  # to be set up without darkening what an earlier run has parked
    SET_UP = auto()  # set up, but not yet painted
    RUNNING = auto()
    FAULTY = auto()  # to be set up afresh after a wait
    SUSPENDING = auto()  # being parked or darkened before the machine sleeps
    SUSPENDED = auto()
    LEAVING = auto()  # being parked or darkened, for good
    GONE = auto()


_DARKENING = {ChipState.SUSPENDING, ChipState.LEAVING}
_NEXT_STATES = {
    ChipState.NEW: {ChipState.STARTING, ChipState.ADOPTING, *_DARKENING},
    ChipState.STARTING: {ChipState.SET_UP, ChipState.FAULTY, *_DARKENING},
    ChipState.ADOPTING: {ChipState.SET_UP, ChipState.FAULTY, *_DARKENING},
    ChipState.SET_UP: {ChipState.RUNNING, ChipState.FAULTY, *_DARKENING},
    ChipState.RUNNING: {ChipState.STARTING, ChipState.FAULTY, *_DARKENING},
    ChipState.FAULTY: {ChipState.SET_UP, ChipState.FAULTY, *_DARKENING},
    ChipState.SUSPENDING: {ChipState.SUSPENDED, ChipState.STARTING, *_DARKENING},
    ChipState.SUSPENDED: {ChipState.STARTING, ChipState.ADOPTING, *_DARKENING},
    ChipState.LEAVING: {ChipState.GONE},
    ChipState.GONE: set(),
}
_TO_BE_SET_UP = {ChipState.STARTING, ChipState.ADOPTING, ChipState.FAULTY}
_PAINTABLE = {ChipState.SET_UP, ChipState.RUNNING}
_ASLEEP = {ChipState.SUSPENDING, ChipState.SUSPENDED}


class ReadBack:
    """Checks now and then that a chip still holds what was written to it.

    `task` must call `step`. The timer stands still during a pause, so that a light that is only
    ever lit for short times is checked too.
    """

    def __init__(self, driver: Driver, task: Task) -> None:
        self.task = task
        self._driver = driver
        self._clock = driver.clock
        self._left_ns = NEVER
        self._reads: Iterator[bool] | None = None

    def resume(self) -> None:
        if self.task.due_ns == NEVER and (interval_ms := self._driver.read_back_ms):
            self.task.due_ns = self._clock.now_ns() + min(self._left_ns, interval_ms * MS)
            self._left_ns = NEVER

    def pause(self) -> None:
        if self.task.due_ns != NEVER:
            self._left_ns = max(0, self.task.due_ns - self._clock.now_ns())
        self.task.due_ns, self._reads = NEVER, None

    def step(self) -> bool | None:
        """Make one transfer, which fits between two edges.

        Returns whether the chip is intact, or None while there is more to read.
        """
        self._reads = self._reads or self._driver.read_back()
        matches = next(self._reads, None)
        if matches:
            self.task.due_ns = self._clock.now_ns()
            return None
        self._reads = None
        return matches is None  # the reads ran out without a mismatch


class ChipRunner:
    """Takes a chip through its states, and has it painted while it works.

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
        paint_task = Task(self._catching_faults(self._paint))
        self.painter = Painter(driver, meter, paint_task, self._on_shown)
        self.read_back = ReadBack(driver, Task(self._catching_faults(self._check), cost_ns=MS))
        self.darken_task = Task(self._darken)
        self.tasks = (*self.painter.tasks, self.read_back.task, self.darken_task)
        self._on_change = on_change
        self._on_slow_failure = on_slow_failure
        self._clock = driver.clock
        self._may_be_lit = inherited
        self._asleep_on: tuple[ChipSpec, Mapping[str, Timeline]] | None = None
        self._parked_lit = False
        self._give_up_ns = NEVER
        self._resets = 0
        self._backoff = Backoff()

    def _enter(self, state: ChipState) -> None:
        assert state in _NEXT_STATES[self.state], (self.state, state)
        self.state = state
        if state not in _PAINTABLE:
            self.painter.stop()
            self.read_back.pause()
            self.darken_task.due_ns = NEVER
        self._on_change()

    def configure(self, spec: ChipSpec, timelines: Mapping[str, Timeline]) -> None:
        self.painter.configure(spec, timelines)
        self.read_back.pause()
        self._paint_if_working()

    def play(self, timelines: Mapping[str, Timeline]) -> None:
        self.painter.play(timelines)
        self._paint_if_working()

    def take_frame(self, timelines: Mapping[str, Timeline]) -> None:
        """The feeds of these timelines have a new frame."""
        if self.state is ChipState.RUNNING and self.painter.can_redraw:
            try:
                self.painter.redraw()
            except ChipFault as fault:
                self.fail(fault)
        else:
            self.play(timelines)

    def offer_if_wanted(self) -> None:
        if self.driver.wants_offer():
            self._paint_if_working()

    @property
    def only_frames_move(self) -> bool:
        return self.state is ChipState.RUNNING and self.painter.only_frames_move

    def show_newest_frames(self) -> bool:
        """A quicker `take_frame`, for while `only_frames_move`. False if the chip has failed."""
        try:
            self.painter.show_newest_frames()
        except ChipFault as fault:
            self.fail(fault)
            return False
        return True

    def _paint_if_working(self) -> None:
        if self.state in _PAINTABLE:
            self.painter.paint_soon()

    def start(self, adopt: bool, at_once: bool = False) -> None:
        """Start a chip that is new or asleep; any other goes on as it is.

        After sleep it is set up afresh, since firmware or a loss of power may have changed it.
        """
        if self.state is ChipState.NEW or self.state in _ASLEEP:
            if self.state in _ASLEEP:
                adopt = self._parked_lit
            self.fault = None
            self._enter(ChipState.ADOPTING if adopt else ChipState.STARTING)
            self.painter.paint_soon()
            if at_once:
                self._catching_faults(self._set_up)()

    def _catching_faults(self, work: Callable[[], None]) -> Callable[[], None]:
        def run() -> None:
            try:
                work()
            except ChipFault as fault:
                self.fail(fault)

        return run

    def _set_up(self) -> None:
        self.painter.start(adopt=self.state is ChipState.ADOPTING)
        self._may_be_lit = True
        self._enter(ChipState.SET_UP)

    def _paint(self) -> None:
        if self.state in _TO_BE_SET_UP:
            self._set_up()
        self.painter.paint()

    def _on_shown(self) -> None:
        if self.state is ChipState.SET_UP:
            self.fault = None
            self._enter(ChipState.RUNNING)
        else:
            self._on_change()
        self._read_back_while_lit()
        self.offer_if_wanted()

    def _read_back_while_lit(self) -> None:
        driver, painter = self.driver, self.painter
        if painter.lit or painter.busy or driver.warnings or driver.lights_unasked:
            self.read_back.resume()
        else:
            self.read_back.pause()

    def _check(self) -> None:
        intact = self.read_back.step()
        if intact is None:
            return
        if intact:
            self._read_back_while_lit()
            self.offer_if_wanted()
            self._on_change()
        else:
            self._resets += 1
            self._enter(ChipState.STARTING)
            self.painter.paint_soon()

    def fail(self, fault: ChipFault) -> None:
        """Darken the chip if that can be done, and try to set it up again after a wait."""
        self._on_slow_failure()
        with suppress(ChipFault):
            self.driver.shut_down()
        self.fault = fault
        self._enter(ChipState.FAULTY)
        self.painter.paint_task.due_ns = self._backoff.retry_ns(self._clock.now_ns())

    def suspend(self, parked: Mapping[str, Timeline]) -> None:
        """Park the chip for sleep, unless it is parked so already."""
        spec = self.driver.spec
        own = {light: parked[light] for light in spec.needed_lights if light in parked}
        if self.state not in _ASLEEP or (spec, own) != self._asleep_on:
            self._asleep_on = spec, own
            self._park_or_darken(ChipState.SUSPENDING, own)

    def leave(self, parked: Mapping[str, Timeline]) -> None:
        """Let go of the chip: parked if any of its lights is lit in `parked`, and else dark."""
        lit = any(parked[light].target.level for light in parked.keys() & self.driver.spec.lights)
        self._park_or_darken(ChipState.LEAVING, parked if lit else None)

    def _park_or_darken(self, state: ChipState, parked: Mapping[str, Timeline] | None) -> None:
        is_set_up, asleep = self.state in _PAINTABLE, state is ChipState.SUSPENDING
        self._enter(state)
        self._parked_lit = False
        if parked is not None:
            try:
                self._parked_lit = self.painter.park(parked, asleep, is_set_up)
            except ChipFault:
                self._on_slow_failure()
        if self._parked_lit:
            self._may_be_lit = True
            self._finish_darkening(None)
        else:
            self._give_up_ns = self._clock.now_ns() + DARKEN_FOR_NS
            self._darken()

    def _darken(self) -> None:
        try:
            try:
                self.driver.shut_down()
            finally:
                if self.state is ChipState.LEAVING:
                    self.driver.give_back()
        except ChipFault as fault:
            self._on_slow_failure()
            if not self._may_be_lit:
                self._finish_darkening(None)
            elif (now_ns := self._clock.now_ns()) >= self._give_up_ns:
                self._finish_darkening(fault)
            else:
                self.darken_task.due_ns = min(now_ns + _DARKEN_EVERY_NS, self._give_up_ns)
        else:
            self._finish_darkening(None)

    def _finish_darkening(self, fault: ChipFault | None) -> None:
        self.fault = None
        if fault:
            self.fault = ChipFault(f"it may be left lit: {fault.cause}", fault.cure)
        if self.state is ChipState.SUSPENDING:
            self._enter(ChipState.SUSPENDED)
        else:
            self.driver.close()
            self._enter(ChipState.GONE)

    @property
    def update_pending(self) -> bool:
        """Whether the chip has neither failed nor become what it was last asked to be."""
        return self.state in (ChipState.NEW, *_DARKENING) or self.painter.update_pending

    @property
    def busy(self) -> bool:
        """Whether it has work ahead other than read-backs."""
        return self.painter.busy or self.state in _DARKENING

    def health(self) -> ChipHealth:
        health = ChipHealth("starting", resets=self._resets)
        if self.state is ChipState.RUNNING:
            health = health._replace(state="ok")
        elif self.state in _ASLEEP:
            health = health._replace(state="suspended")
        if self.fault:
            health = health._replace(state="fault", error=self.fault.cause, cure=self.fault.cure)
        if self.state in _PAINTABLE:
            health = health._replace(warnings=self.driver.warnings, lights=self.driver.light_health)
        return self.painter.describe(health)
