"""The daemon's end of one timing process: feeds it, watches it and replaces it."""

from collections.abc import Callable, Mapping, Sequence
from enum import Enum, auto
from functools import partial

from ledd.backoff import Backoff
from ledd.protocol.messages import ChipHealth, LeftLit, Report, Setup, Timing, Update
from ledd.spec import ChipSpec
from ledd.supervisor.backlog import Backlog, Done
from ledd.supervisor.leftovers import covers
from ledd.supervisor.runtime import Process, Runtime
from ledd.timeline.timeline import Timeline
from ledd.times import NEVER, SECOND

_HUNG_AFTER_NS = 3 * SECOND  # an adapter may take a second to give up on one transfer
_STARTED_WITHIN_NS = 30 * SECOND
_LAST_RESORT_WITHIN_NS = 10 * SECOND
_ADVICE = "if this keeps happening, look at the log and at dmesg"


class BusState(Enum):
    NEW = auto()
    SERVING = auto()  # a process that fails is replaced
    RETIRING = auto()  # the process is letting go of its chips
    LAST_RESORT = auto()  # it could not, so another was started only to darken them
    ENDED = auto()


class BusSupervisor:
    """One update is in flight at a time, and newer timelines replace those that wait."""

    def __init__(self, name: str, runtime: Runtime, on_report: Callable[[Report], None]) -> None:
        self.name = name
        self.state = BusState.NEW
        self.timing = Timing()
        self.restarts = 0
        self._runtime = runtime
        self._on_report = on_report
        self._setup = Setup(())
        self._timelines: dict[str, Timeline] = {}
        self._dropped: list[ChipSpec] = []  # from the setup, and not yet known to be dealt with
        self._reached: set[object] = set()  # the wirings of the chips that have ever worked
        self._backlog = Backlog()
        self._in_flight: list[Done] | None = None
        self._on_end: list[Callable[[], None]] = []
        self._answer_by_ns = self._report_by_ns = NEVER
        self._process: Process | None = None
        self._backoff = Backoff()
        self._alarm = runtime.alarm(self._ring)

    @property
    def pid(self) -> int:
        return self._process.pid if self._process else 0

    @property
    def custody(self) -> list[ChipSpec]:
        """The chips that its processes may have lit."""
        if self.state is BusState.ENDED:
            return []
        return [*self._dropped, *(self._setup.chips if self.state is BusState.SERVING else ())]

    @property
    def starting(self) -> bool:
        """Whether its first process has yet to speak, which may take long on a slow board."""
        return bool(self._process) and not self.restarts and self._report_by_ns == NEVER

    def configure(self, setup: Setup, timelines: Mapping[str, Timeline]) -> None:
        """Give the chips, with the timelines of all their lights."""
        for old in self._setup.chips if self.state is BusState.SERVING else ():
            if not any(covers(chip, old) for chip in (*setup.chips, *self._dropped)):
                self._dropped.append(old)
        fresh = {n: t for n, t in timelines.items() if t != self._timelines.get(n)}
        waiting = {n: t for n, t in self._backlog.timelines.items() if n in timelines}
        self._setup, self._timelines = setup, dict(timelines)
        self._backlog = Backlog(waiting | fresh, setup, waiters=self._backlog.waiters)
        self.flush()

    def amend(self, setup: Setup) -> None:
        self.configure(setup, self._timelines)

    def play(self, light: str, timeline: Timeline) -> None:
        self._timelines[light] = self._backlog.timelines[light] = timeline

    def inject(self, chip: str, fault: str) -> None:
        self._backlog.faults = [*self._backlog.faults[-15:], (chip, fault)]
        self.flush()

    def sync(self, done: Done) -> None:
        if self.state is BusState.NEW or (self._process and not self._process.killed):
            self._backlog.waiters.append(done)
            self.flush()
        else:
            done(False)

    def when_settled(self, done: Callable[[], None]) -> None:
        """Like `sync`, but outlasts processes that fail. Once retired, it waits for the end."""
        if self.state is BusState.ENDED:
            done()
        elif self.state in (BusState.NEW, BusState.SERVING):
            again = partial(self.when_settled, done)
            self._backlog.waiters.append(lambda answered: done() if answered else again())
            self.flush()
        else:
            self._on_end.append(done)

    def flush(self) -> None:
        ready = self.state is BusState.SERVING and self._process and self._in_flight is None
        if ready and self._backlog:
            self._send(self._backlog.as_update(), _HUNG_AFTER_NS)

    def _send(self, update: Update, within_ns: int) -> None:
        assert self._process
        self._process.send(update)
        self._in_flight, self._backlog = self._backlog.waiters, Backlog()
        self._answer_by_ns = self._runtime.now_ns() + within_ns
        self._set_alarm()

    def start(self, adopt: bool = False) -> None:
        self.state = BusState.SERVING
        if self._spawn():
            first = Update(dict(self._timelines), self._setup, self._backlog.faults, adopt)
            self._send(self._darkening(self._dropped, first), _STARTED_WITHIN_NS)

    def _darkening(self, chips: Sequence[ChipSpec], update: Update) -> Update:
        return update._replace(darken=tuple(chips), inherited=tuple(self._reached))

    def _spawn(self) -> bool:
        try:
            self._process = self._runtime.spawn(self.name, self._receive)
        except OSError as error:
            self._lose(f"cannot be started: {error.strerror}")
            return False
        return True

    def _receive(self) -> bool:
        assert self._process
        try:
            reports = self._process.receive()
        except EOFError:
            self._reap()
            return True
        for report in reports:
            self._take(report)
        self.flush()
        self._set_alarm()
        return bool(reports)

    def _take(self, report: Report) -> None:
        self.timing = report.timing or self.timing
        self._report_by_ns = report.next_ns + _HUNG_AFTER_NS
        self._answer_by_ns = max(self._answer_by_ns, self._runtime.now_ns() + _HUNG_AFTER_NS)
        if self.state is not BusState.SERVING:
            self._on_report(Report(False, NEVER, {}, left_lit=report.left_lit))
            return
        working = {name for name, health in report.chips.items() if health.state == "ok"}
        self._reached.update(chip.wiring for chip in self.custody if chip.name in working)
        has_our_setup = (report.acknowledges or self._in_flight is None) and not self._backlog.setup
        if has_our_setup and report.none_leaving:
            self._dropped.clear()
        self._on_report(report)
        if report.acknowledges:
            self._finish(self._in_flight or [], answered=True)

    def _finish(self, waiters: list[Done], answered: bool) -> None:
        self._in_flight, self._answer_by_ns = None, NEVER
        for done in waiters:
            done(answered)

    def _fail_waiters(self) -> None:
        waiters, self._backlog.waiters = [*(self._in_flight or ()), *self._backlog.waiters], []
        self._finish(waiters, answered=False)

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
            if self.state is BusState.SERVING:
                self._report_failure("hung")

    def _reap(self) -> None:
        assert self._process
        process, self._process = self._process, None
        status = process.reap()
        if self.state is not BusState.SERVING and status == 0:
            self._end()
        else:
            self._lose("hung" if process.killed else f"ended with status {status}")

    def _lose(self, how: str) -> None:
        if self.state is BusState.SERVING:
            self._alarm.set(self._backoff.retry_ns(self._runtime.now_ns()))
            self._report_failure(how)
        elif self.state is BusState.RETIRING:
            self._darken_as_last_resort()
        else:
            error = f"it may be left lit: the timing process for {self.name} {how}"
            left_lit = [LeftLit(chip, error, _ADVICE) for chip in self._dropped]
            self._on_report(Report(False, NEVER, {}, left_lit=left_lit))
            self._end()

    def _report_failure(self, how: str) -> None:
        error = f"the timing process for {self.name} {how}"
        health = ChipHealth("fault", error, f"it is being replaced; {_ADVICE}")
        self._on_report(Report(False, NEVER, {chip.name: health for chip in self._setup.chips}))
        self._fail_waiters()

    def retire(self, park: Mapping[str, Timeline] | None, darken: Sequence[ChipSpec] = ()) -> None:
        """End the process. It darkens `darken`, and its own chips unless told where to `park`."""
        served, self.state = self.state is BusState.SERVING, BusState.RETIRING
        self._dropped += [*darken, *(self._setup.chips if served else ())]
        self._reached.update(chip.wiring for chip in darken)
        self._fail_waiters()
        if self._process:
            setup = Setup(()) if park is None else self._setup
            timelines = {} if park is None else self._timelines | dict(park)
            last = Update(timelines, setup, park=True)
            self._end_with(self._darkening(darken, last), _HUNG_AFTER_NS)
        elif self._dropped:
            self._darken_as_last_resort()
        else:
            self._end()

    def _darken_as_last_resort(self) -> None:
        self.state = BusState.LAST_RESORT
        if self._spawn():
            self._end_with(self._darkening(self._dropped, Update({})), _LAST_RESORT_WITHIN_NS)

    def _end_with(self, last: Update, within_ns: int) -> None:
        assert self._process
        self._send(last, within_ns)
        self._process.end_input()

    def _end(self) -> None:
        self.state = BusState.ENDED
        self._alarm.close()
        for done in self._on_end:
            done()

    def wait(self) -> None:
        """Block until a retired bus has ended."""
        while self._process:
            if self._process.wait_for_input(self._answer_by_ns - self._runtime.now_ns()):
                self._receive()
            else:
                self._process.kill()
                self._reap()
