"""The life of one chip in a timing process: starting it, bringing it back, and darkening it."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from enum import Enum, auto

from ledd.drivers.base import Driver
from ledd.ports.faults import ChipFault
from ledd.protocol.backoff import Backoff
from ledd.protocol.messages import DARKEN_FOR_NS, ChipHealth, State
from ledd.protocol.spec import ChipSpec
from ledd.protocol.timeline import Timeline
from ledd.protocol.times import MS, NEVER
from ledd.timing.meter import Meter
from ledd.timing.painter import Painter
from ledd.timing.read_back import ReadBack
from ledd.timing.scheduler import Task

_DARKEN_EVERY_NS = 20 * MS


class Stage(Enum):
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


_ENDINGS = {Stage.SUSPENDING, Stage.LEAVING}
_NEXT = {
    Stage.NEW: {Stage.STARTING, Stage.ADOPTING, *_ENDINGS},
    Stage.STARTING: {Stage.SET_UP, Stage.FAULTY, *_ENDINGS},
    Stage.ADOPTING: {Stage.SET_UP, Stage.FAULTY, *_ENDINGS},
    Stage.SET_UP: {Stage.RUNNING, Stage.FAULTY, Stage.GONE, *_ENDINGS},
    Stage.RUNNING: {Stage.STARTING, Stage.FAULTY, Stage.GONE, *_ENDINGS},
    Stage.FAULTY: {Stage.SET_UP, Stage.FAULTY, *_ENDINGS},
    Stage.SUSPENDING: {Stage.SUSPENDED, Stage.STARTING, Stage.LEAVING},
    Stage.SUSPENDED: {Stage.STARTING, Stage.LEAVING},
    Stage.LEAVING: {Stage.GONE},
    Stage.GONE: set(),
}
_TO_BE_SET_UP = {Stage.STARTING, Stage.ADOPTING, Stage.FAULTY}
_PAINTABLE = {Stage.SET_UP, Stage.RUNNING}
_ASLEEP = {Stage.SUSPENDING, Stage.SUSPENDED}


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
        self.stage = Stage.NEW
        self.fault: ChipFault | None = None  # why it is not painted, or was not darkened
        self.painter = Painter(driver, meter, Task(self._guarded(self._paint)), self._painted)
        self.read_back = ReadBack(driver, Task(self._guarded(self._check), cost_ns=MS))
        self.darkener = Task(self._darken)
        self.tasks = (self.painter.task, self.read_back.task, self.darkener)
        self._changed = changed
        self._alive = alive
        self._clock = driver.clock
        self._may_be_lit = inherited
        self._give_up_ns = NEVER
        self._resets = 0
        self._backoff = Backoff()

    def _enter(self, stage: Stage) -> None:
        assert stage in _NEXT[self.stage], (self.stage, stage)
        self.stage = stage
        if stage not in _PAINTABLE:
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
        if self.stage in _PAINTABLE:
            self.painter.ask()

    def start(self, adopt: bool, at_once: bool = False) -> None:
        """Start a chip that is new or asleep; any other goes on as it is."""
        if self.stage is Stage.NEW or self.stage in _ASLEEP:
            self.fault = None
            self._enter(Stage.ADOPTING if adopt else Stage.STARTING)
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
        self.painter.start(adopt=self.stage is Stage.ADOPTING)
        self._may_be_lit = True
        self._enter(Stage.SET_UP)

    def _paint(self) -> None:
        if self.stage in _TO_BE_SET_UP:
            self._set_up()
        self.painter.paint()

    def _painted(self, worth_reporting: bool) -> None:
        if self.stage is Stage.SET_UP:
            self.fault = None
            self._enter(Stage.RUNNING)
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
            self._enter(Stage.STARTING)
            self.painter.ask()

    def fail(self, fault: ChipFault) -> None:
        self._alive()
        with suppress(ChipFault):
            self.driver.shut_down()
        self.fault = fault
        self._enter(Stage.FAULTY)
        self.painter.task.due_ns = self._backoff.retry_ns(self._clock.now_ns())

    def suspend(self) -> None:
        if self.stage not in _ASLEEP:
            self._begin_darkening(Stage.SUSPENDING)

    def leave(self, park: bool = False) -> None:
        """Let go of the chip, dark or, with `park`, on the nearest levels that need no PWM."""
        if park and self.stage in _PAINTABLE and self.painter.park():
            self._end(None)
        else:
            self._begin_darkening(Stage.LEAVING)

    def _begin_darkening(self, stage: Stage) -> None:
        self._enter(stage)
        self._give_up_ns = self._clock.now_ns() + DARKEN_FOR_NS
        self._darken()

    def _darken(self) -> None:
        try:
            try:
                self.driver.shut_down()
            finally:
                if self.stage is Stage.LEAVING:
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
        if self.stage is Stage.SUSPENDING:
            self._enter(Stage.SUSPENDED)
        else:
            self.driver.close()
            self._enter(Stage.GONE)

    @property
    def behind_until_ns(self) -> int:
        """0 if the chip is as it was last asked to be, or has failed; or else when to ask again."""
        return NEVER if self.stage in (Stage.NEW, *_ENDINGS) else self.painter.behind_until_ns

    @property
    def busy(self) -> bool:
        """Whether it has work ahead other than read-backs."""
        return self.painter.busy or self.stage in _ENDINGS

    def health(self) -> ChipHealth:
        state: State = "suspended" if self.stage in _ASLEEP else "starting"
        health = ChipHealth("ok" if self.stage is Stage.RUNNING else state, resets=self._resets)
        if self.fault:
            health = health._replace(state="fault", error=self.fault.cause, cure=self.fault.cure)
        if self.stage in _PAINTABLE:
            health = health._replace(warnings=self.driver.warnings)
        return self.painter.describe(health)
