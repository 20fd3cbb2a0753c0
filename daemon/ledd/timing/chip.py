"""The life of one chip in a timing process: starting it, checking on it, and bringing it back."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress

from ledd.drivers.base import Driver
from ledd.ports.faults import ChipFault
from ledd.protocol.backoff import Backoff
from ledd.protocol.messages import ChipHealth, State
from ledd.protocol.spec import ChipSpec
from ledd.protocol.timeline import Timeline
from ledd.protocol.times import MS, NEVER
from ledd.timing.meter import Meter
from ledd.timing.painter import Painter
from ledd.timing.scheduler import Task


class ChipRunner:
    def __init__(
        self, driver: Driver, meter: Meter, changed: Callable[[], None], alive: Callable[[], None]
    ) -> None:
        self.driver = driver
        self.painter = Painter(driver, meter, Task(self._guarded(self._paint)), self._painted)
        self.reader = Task(self._guarded(self._read_back), cost_ns=MS)
        self._changed = changed
        self._alive = alive
        self._clock = driver.clock
        self._health = ChipHealth()
        self._started = False
        self._adopt = False
        self._reads: Iterator[bool] | None = None
        self._backoff = Backoff()

    def configure(self, spec: ChipSpec, timelines: Mapping[str, Timeline]) -> None:
        self.painter.configure(spec, timelines)
        self.reader.due_ns = NEVER
        self._ask()

    def play(self, light: str, timeline: Timeline) -> None:
        self.painter.play(light, timeline)
        self._ask()

    def _ask(self) -> None:
        if self._health.state in ("starting", "ok"):
            self.painter.ask()

    def start(self, adopt: bool) -> None:
        self._adopt = adopt
        self._set_health("starting")
        self._ask()

    @property
    def behind_until_ns(self) -> int:
        return self.painter.behind_until_ns

    def _guarded(self, work: Callable[[], None]) -> Callable[[], None]:
        def run() -> None:
            try:
                work()
            except ChipFault as fault:
                self.fail(fault)

        return run

    def _paint(self) -> None:
        if not self._started:
            adopt, self._adopt = self._adopt, False
            self.painter.start(adopt)
            self._started = True
        self.painter.paint()

    def _painted(self, news: bool) -> None:
        if self._health.state != "ok":
            self._set_health("ok")
        elif news:
            self._changed()
        self._schedule_read_back()

    def _schedule_read_back(self) -> None:
        interval_ms = self.driver.spec.options.get("read_back")
        may_be_lit = self.painter.lit or self.busy or self.driver.lights_unasked
        if not (interval_ms and (may_be_lit or self.driver.warnings)):
            self.reader.due_ns, self._reads = NEVER, None
        elif self.reader.due_ns == NEVER:
            self.reader.due_ns = self._clock.now_ns() + interval_ms * MS

    def _read_back(self) -> None:
        """Make one transfer at a time, so that each fits between two edges."""
        self._reads = self._reads or self.driver.read_back()
        intact = next(self._reads, None)
        if intact:
            self.reader.due_ns = self._clock.now_ns()
            return
        self._reads = None
        if intact is None:
            self._schedule_read_back()
        else:
            self._halt()
            self._health = self._health._replace(resets=self._health.resets + 1)
            self._ask()
        self._changed()

    def fail(self, fault: ChipFault) -> None:
        self._alive()
        self._darken()
        self.painter.task.due_ns = self._backoff.retry_ns(self._clock.now_ns())
        self._set_health("fault", fault.cause, fault.cure)

    def suspend(self) -> None:
        self._darken()
        self._set_health("suspended")

    def close(self, park: bool) -> None:
        """Leave the chip dark or, with `park`, on the nearest levels that need no PWM."""
        if not (park and self._started and self.painter.park()):
            self._darken()
            with suppress(ChipFault):
                self.driver.give_back()
        self.driver.close()

    def _darken(self) -> None:
        if self._health.state != "suspended":
            with suppress(ChipFault):
                self.driver.shut_down()
        self._halt()

    def _halt(self) -> None:
        self.painter.stop()
        self.reader.due_ns, self._reads = NEVER, None
        self._started = False

    def _set_health(self, state: State, error: str = "", cure: str = "") -> None:
        self._health = self._health._replace(state=state, error=error, cure=cure)
        self._changed()

    @property
    def busy(self) -> bool:
        """Whether it has work ahead other than read-backs."""
        return self.painter.busy

    def health(self) -> ChipHealth:
        warnings = self.driver.warnings if self._started else ()
        return self.painter.describe(self._health._replace(warnings=warnings))
