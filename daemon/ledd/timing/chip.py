"""The life of one chip in a timing process: starting it, bringing it back, and darkening it."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from enum import Enum, auto

from ledd.backoff import Backoff
from ledd.drivers.base import Driver
from ledd.ports.faults import ChipFault
from ledd.protocol.messages import DARKEN_FOR_NS, ChipHealth, State
from ledd.spec import ChipSpec
from ledd.timeline.timeline import Timeline
from ledd.times import MS, NEVER
from ledd.timing.meter import Meter
from ledd.timing.painter import Painter
from ledd.timing.read_back import ReadBack
from ledd.timing.scheduler import Task

_DARKEN_EVERY_NS = 20 * MS


class ChipState(Enum):
    NEW = auto()  # untouched
    STARTING = auto()  # to be set up afresh
    ADOPTING = auto()  # to be set up without darkening what an earlier run has parked
    SET_UP = auto()  # but not yet painted
    RUNNING = auto()
    FAULTY = auto()  # to be set up afresh after a wait
    SUSPENDING = auto()  # being darkened
    SUSPENDED = auto()
    LEAVING = auto()  # being darkened, for good
    GONE = auto()


_ENDINGS = {ChipState.SUSPENDING, ChipState.LEAVING}
_NEXT = {
    ChipState.NEW: {ChipState.STARTING, ChipState.ADOPTING, *_ENDINGS},
    ChipState.STARTING: {ChipState.SET_UP, ChipState.FAULTY, *_ENDINGS},
    ChipState.ADOPTING: {ChipState.SET_UP, ChipState.FAULTY, *_ENDINGS},
    ChipState.SET_UP: {ChipState.RUNNING, ChipState.FAULTY, ChipState.GONE, *_ENDINGS},
    ChipState.RUNNING: {ChipState.STARTING, ChipState.FAULTY, ChipState.GONE, *_ENDINGS},
    ChipState.FAULTY: {ChipState.SET_UP, ChipState.FAULTY, *_ENDINGS},
    ChipState.SUSPENDING: {ChipState.SUSPENDED, ChipState.STARTING, ChipState.LEAVING},
    ChipState.SUSPENDED: {ChipState.STARTING, ChipState.LEAVING},
    ChipState.LEAVING: {ChipState.GONE},
    ChipState.GONE: set(),
}
_TO_BE_SET_UP = {ChipState.STARTING, ChipState.ADOPTING, ChipState.FAULTY}
_PAINTABLE = {ChipState.SET_UP, ChipState.RUNNING}
_ASLEEP = {ChipState.SUSPENDING, ChipState.SUSPENDED}


class ChipRunner:
    """`changed` is called when there is something to report, and `alive` after a slow failure.

    A chip that has never answered cannot have been lit, unless it is `inherited` from a process
    that died. It gets one try at darkening, so that an absent chip holds nothing up.
    """

    def __init__(
        self,
        driver: Driver,
        meter: Meter,
        changed: Callable[[], None],
        alive: Callable[[], None],
        inherited: bool,
    ) -> None:
        self.driver = driver
        self.state = ChipState.NEW
        self.fault: ChipFault | None = None  # why it is not painted, or was not darkened
        self.painter = Painter(driver, meter, Task(self._guarded(self._paint)), self._painted)
        self.read_back = ReadBack(driver, Task(self._guarded(self._check), cost_ns=MS))
        self.darkener = Task(self._darken)
        self.tasks = (self.painter.task, self.painter.planning, self.read_back.task, self.darkener)
        self._changed = changed
        self._alive = alive
        self._clock = driver.clock
        self._may_be_lit = inherited
        self._give_up_ns = NEVER
        self._resets = 0
        self._backoff = Backoff()

    def _enter(self, state: ChipState) -> None:
        assert state in _NEXT[self.state], (self.state, state)
        self.state = state
        if state not in _PAINTABLE:
            self.painter.stop()
            self.read_back.pause()
            self.darkener.due_ns = NEVER
        self._changed()

    def configure(self, spec: ChipSpec, timelines: Mapping[str, Timeline]) -> None:
        self.painter.configure(spec, timelines)
        self.read_back.pause()
        self._ask()

    def play(self, light: str, timeline: Timeline) -> None:
        self.painter.play(light, timeline)
        self._ask()

    def _ask(self) -> None:
        if self.state in _PAINTABLE:
            self.painter.ask()

    def start(self, adopt: bool, at_once: bool = False) -> None:
        """Start a chip that is new or asleep; any other goes on as it is."""
        if self.state is ChipState.NEW or self.state in _ASLEEP:
            self.fault = None
            self._enter(ChipState.ADOPTING if adopt else ChipState.STARTING)
            self.painter.ask()
            if at_once:
                self._guarded(self._set_up)()

    def _guarded(self, work: Callable[[], None]) -> Callable[[], None]:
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

    def _painted(self, worth_reporting: bool) -> None:
        if self.state is ChipState.SET_UP:
            self.fault = None
            self._enter(ChipState.RUNNING)
        elif worth_reporting:
            self._changed()
        self._keep_checking()

    def _keep_checking(self) -> None:
        driver, painter = self.driver, self.painter
        if painter.lit or painter.busy or driver.warnings or driver.lights_unasked:
            self.read_back.resume()
        else:
            self.read_back.pause()

    def _check(self) -> None:
        intact = self.read_back.step()
        if intact:
            self._keep_checking()
            self._changed()
        elif intact is not None:
            self._resets += 1
            self._enter(ChipState.STARTING)
            self.painter.ask()

    def fail(self, fault: ChipFault) -> None:
        self._alive()
        with suppress(ChipFault):
            self.driver.shut_down()
        self.fault = fault
        self._enter(ChipState.FAULTY)
        self.painter.task.due_ns = self._backoff.retry_ns(self._clock.now_ns())

    def suspend(self) -> None:
        if self.state not in _ASLEEP:
            self._begin_darkening(ChipState.SUSPENDING)

    def leave(self, park: bool = False) -> None:
        """Let go of the chip, dark or, with `park`, on the nearest levels that need no PWM."""
        if park and self.state in _PAINTABLE and self.painter.park():
            self._end(None)
        else:
            self._begin_darkening(ChipState.LEAVING)

    def _begin_darkening(self, state: ChipState) -> None:
        self._enter(state)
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
            self._alive()
            if not self._may_be_lit:
                self._end(None)
            elif (now_ns := self._clock.now_ns()) >= self._give_up_ns:
                self._end(fault)
            else:
                self.darkener.due_ns = min(now_ns + _DARKEN_EVERY_NS, self._give_up_ns)
        else:
            self._end(None)

    def _end(self, fault: ChipFault | None) -> None:
        self.fault = fault and ChipFault(f"it may be left lit: {fault.cause}", fault.cure)
        if self.state is ChipState.SUSPENDING:
            self._enter(ChipState.SUSPENDED)
        else:
            self.driver.close()
            self._enter(ChipState.GONE)

    @property
    def behind_until_ns(self) -> int:
        """0 if the chip is as it was last asked to be, or has failed; or else when to ask again."""
        return NEVER if self.state in (ChipState.NEW, *_ENDINGS) else self.painter.behind_until_ns

    @property
    def busy(self) -> bool:
        """Whether it has work ahead other than read-backs."""
        return self.painter.busy or self.state in _ENDINGS

    def health(self) -> ChipHealth:
        idle: State = "suspended" if self.state in _ASLEEP else "starting"
        health = ChipHealth("ok" if self.state is ChipState.RUNNING else idle, resets=self._resets)
        if self.fault:
            health = health._replace(state="fault", error=self.fault.cause, cure=self.fault.cure)
        if self.state in _PAINTABLE:
            health = health._replace(warnings=self.driver.warnings, lights=self.driver.light_health)
        return self.painter.describe(health)
