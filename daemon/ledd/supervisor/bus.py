"""The daemon's end of one timing process: feeds it, watches it and replaces it."""

import logging
from collections.abc import Callable, Mapping

from ledd.protocol.backoff import Backoff
from ledd.protocol.messages import ChipHealth, Report, Setup, Timing, Update
from ledd.protocol.timeline import Timeline
from ledd.protocol.times import NEVER, SECOND
from ledd.supervisor.runtime import Process, Runtime

log = logging.getLogger(__name__)

_HUNG_AFTER_NS = 3 * SECOND  # an adapter may take a second to give up on one transfer
_STARTED_WITHIN_NS = 30 * SECOND
_DARKENED_WITHIN_NS = 10 * SECOND

Done = Callable[[bool], None]  # told whether the process answered


class BusSupervisor:
    """One update is in flight at a time, and newer timelines replace those that wait."""

    def __init__(self, name: str, runtime: Runtime, on_report: Callable[[Report], None]) -> None:
        self.name = name
        self.timing = Timing()
        self.restarts = 0
        self._runtime = runtime
        self._on_report = on_report
        self._setup = Setup(())
        self._timelines: dict[str, Timeline] = {}
        self._next_timelines: dict[str, Timeline] = {}
        self._next_setup: Setup | None = None
        self._next_faults: list[tuple[str, str]] = []
        self._next_done: list[Done] = []
        self._in_flight: list[Done] | None = None
        self._answer_by_ns = self._report_by_ns = NEVER
        self._process: Process | None = None
        self._backoff = Backoff()
        self._retired = False
        self._last_resort = False  # its process was started only to darken the chips
        self._alarm = runtime.alarm(self._ring)

    @property
    def pid(self) -> int:
        return self._process.pid if self._process else 0

    @property
    def starting(self) -> bool:
        """Whether its first process has yet to speak, which may take long on a slow board."""
        return bool(self._process) and not self.restarts and self._report_by_ns == NEVER

    def configure(self, setup: Setup, timelines: Mapping[str, Timeline]) -> None:
        """Give the chips, with the timelines of all their lights."""
        fresh = {n: t for n, t in timelines.items() if t != self._timelines.get(n)}
        waiting = {n: t for n, t in self._next_timelines.items() if n in timelines}
        self._setup = self._next_setup = setup
        self._timelines, self._next_timelines = dict(timelines), waiting | fresh
        self._next_faults.clear()
        self.flush()

    def amend(self, setup: Setup) -> None:
        self.configure(setup, self._timelines)

    def play(self, light: str, timeline: Timeline) -> None:
        self._timelines[light] = self._next_timelines[light] = timeline

    def inject(self, chip: str, fault: str) -> None:
        self._next_faults = [*self._next_faults[-15:], (chip, fault)]
        self.flush()

    def sync(self, done: Done) -> None:
        if self._process and not self._process.killed:
            self._next_done.append(done)
            self.flush()
        else:
            done(False)

    def flush(self, within_ns: int = _HUNG_AFTER_NS, adopt: bool = False) -> None:
        waiting = self._next_timelines or self._next_setup or self._next_faults or self._next_done
        if self._process and waiting and self._in_flight is None and not self._retired:
            self._process.send(
                Update(self._next_timelines, self._next_setup, self._next_faults, adopt)
            )
            self._in_flight, self._next_done = self._next_done, []
            self._next_timelines, self._next_setup, self._next_faults = {}, None, []
            self._answer_by_ns = self._runtime.now_ns() + within_ns
            self._set_alarm()

    def start(self, adopt: bool = False) -> None:
        try:
            self._process = self._runtime.spawn(self.name, self._receive)
        except OSError as error:
            self._lose(f"cannot be started: {error.strerror}")
            return
        self._next_setup, self._next_timelines = self._setup, dict(self._timelines)
        self.flush(_STARTED_WITHIN_NS, adopt)

    def _receive(self) -> bool:
        assert self._process
        try:
            reports = self._process.receive()
        except EOFError:
            self._reap(SECOND)
            return True
        for report in reports:
            self.timing = report.timing or self.timing
            self._report_by_ns = report.next_ns + _HUNG_AFTER_NS
            self._answer_by_ns = max(self._answer_by_ns, self._runtime.now_ns() + _HUNG_AFTER_NS)
            if not self._retired:
                self._on_report(report)
                if report.acknowledges:
                    self._finish(self._in_flight or [], answered=True)
        self.flush()
        self._set_alarm()
        return bool(reports)

    def _finish(self, waiting: list[Done], answered: bool) -> None:
        self._in_flight, self._answer_by_ns = None, NEVER
        for done in waiting:
            done(answered)

    def _set_alarm(self) -> None:
        if self._process and not self._process.killed:
            # A process holds its reports back until it can acknowledge.
            self._alarm.set(self._report_by_ns if self._in_flight is None else self._answer_by_ns)

    def _ring(self) -> None:
        if not self._process:
            self.restarts += 1
            self.start()
        elif not self._receive():  # it may be the daemon that was held up
            self._process.kill()
            self._alarm.set(NEVER)
            self._give_up("hung")

    def _give_up(self, how: str) -> None:
        waiting, self._next_done = [*(self._in_flight or ()), *self._next_done], []
        self._finish(waiting, answered=False)
        if not self._retired:
            health = ChipHealth(
                "fault",
                f"the timing process for {self.name} {how}",
                "it is being replaced; if this keeps happening, look at the log and at dmesg",
            )
            self._on_report(Report(False, NEVER, {chip.name: health for chip in self._setup.chips}))

    def _reap(self, within_ns: int) -> None:
        assert self._process
        process, self._process = self._process, None
        status = process.reap(within_ns)
        if self._retired and status == 0:
            self._alarm.close()
        else:
            self._lose("hung" if process.killed else f"ended with status {status}")

    def _lose(self, how: str) -> None:
        if not self._retired:
            self._alarm.set(self._backoff.retry_ns(self._runtime.now_ns()))
            self._give_up(how)
        elif self._last_resort:
            log.error("the timing process for %s %s, so LEDs may be left lit", self.name, how)
            self._alarm.close()
        else:
            self._darken()

    def retire(self, last: Update) -> None:
        """Send a last update and the end of input, on which the process lets go of its chips."""
        self._retired = True
        self._give_up("")
        if self._process:
            self._end_with(last, _HUNG_AFTER_NS)
        else:
            self._darken()

    def _darken(self) -> None:
        """The process could not end its lights, so a new one must."""
        self._last_resort = True
        self.start()
        if self._process:
            self._end_with(Update({}, self._setup), _DARKENED_WITHIN_NS)

    def _end_with(self, last: Update, within_ns: int) -> None:
        assert self._process
        self._process.send(last)
        self._process.end_input()
        self._in_flight, self._answer_by_ns = [], self._runtime.now_ns() + within_ns
        self._set_alarm()

    def wait(self) -> None:
        """Block until a retired process has gone."""
        while self._process:
            self._reap(max(SECOND, self._answer_by_ns - self._runtime.now_ns()))
