"""The daemon's end of one timing process: feeds it, watches it and replaces it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import partial

from ledd.basics.backoff import Backoff
from ledd.basics.spec import ChipSpec
from ledd.basics.times import NEVER, SECOND
from ledd.protocol.messages import ChipHealth, LeftLit, Report, Setup, Timing, Update
from ledd.supervisor.health import has_outputs_of, log_warning
from ledd.supervisor.runtime import Process, Runtime
from ledd.timeline.timeline import Timeline

_HUNG_AFTER_NS = 3 * SECOND  # an adapter may take a second to give up on one transfer
_STARTED_WITHIN_NS = 30 * SECOND
_LAST_RESORT_WITHIN_NS = 10 * SECOND
_ADVICE = "if this keeps happening, look at the log and at dmesg"
_MOST_FAULTS = 16  # how many faults for the simulator may wait to be sent
_EMPTY_REPORT = Report(acknowledges=False, next_ns=NEVER, chips={})

Waiter = Callable[[bool], None]  # It is called with whether the process answered.


class BusState(Enum):
    NEW = auto()  # no process has been started
    SERVING = auto()  # a process that fails is replaced
    RETIRING = auto()  # the process is letting go of its chips
    LAST_RESORT = auto()  # it failed to, so another was started only to darken them
    ENDED = auto()


@dataclass
class _Backlog:
    """What waits to be sent, and those who wait for it to be on the wire."""

    timelines: dict[str, Timeline] = field(default_factory=dict)
    setup: Setup | None = None
    faults: list[tuple[str, str]] = field(default_factory=list)
    waiters: list[Waiter] = field(default_factory=list)

    def __bool__(self) -> bool:
        return bool(self.timelines or self.setup or self.faults or self.waiters)


class BusSupervisor:
    """One update is in flight at a time, and newer timelines replace those that wait.

    A process has hung if it does not acknowledge an update in time, or if it stays silent for long
    after the time by which its last report promised the next.
    """

    def __init__(self, name: str, runtime: Runtime, on_report: Callable[[Report], None]) -> None:
        self.name = name
        self.state = BusState.NEW
        self.timing = Timing()
        self.restarts = 0
        self._runtime = runtime
        self._on_report = on_report
        self._setup = Setup(())
        self._timelines: dict[str, Timeline] = {}
        self._dropped: list[ChipSpec] = []  # chips that left the setup and may not be dark yet
        # The wirings of the chips that have worked. A new process must assume that those are lit.
        self._ever_worked: set[object] = set()
        self._backlog = _Backlog()
        self._in_flight: list[Waiter] | None = None  # the waiters of an unacknowledged update
        self._on_end: list[Callable[[], None]] = []
        self._answer_by_ns = self._report_by_ns = NEVER
        self._process: Process | None = None
        self._backoff = Backoff()
        self._alarm = runtime.alarm(self._on_alarm)

    @property
    def pid(self) -> int:
        return self._process.pid if self._process else 0

    @property
    def lit_chips(self) -> list[ChipSpec]:
        """The chips that its processes may have lit."""
        if self.state is BusState.ENDED:
            return []
        return [*self._dropped, *self._served_chips]

    @property
    def _served_chips(self) -> tuple[ChipSpec, ...]:
        return self._setup.chips if self.state is BusState.SERVING else ()

    @property
    def starting(self) -> bool:
        """Whether its first process has yet to report, which may take long on a slow board."""
        return bool(self._process) and not self.restarts and self._report_by_ns == NEVER

    def configure(self, setup: Setup, timelines: Mapping[str, Timeline]) -> None:
        """Give the chips, with the timelines of all their lights."""
        for old in self._served_chips:
            if not any(has_outputs_of(chip, old) for chip in (*setup.chips, *self._dropped)):
                self._dropped.append(old)
        unsent = {
            light: timeline
            for light, timeline in timelines.items()
            if timeline != self._timelines.get(light) or light in self._backlog.timelines
        }
        self._setup, self._timelines = setup, dict(timelines)
        self._backlog = _Backlog(unsent, setup, waiters=self._backlog.waiters)
        self.flush()

    def change_setup(self, setup: Setup) -> None:
        self.configure(setup, self._timelines)

    def play(self, light: str, timeline: Timeline) -> None:
        self._timelines[light] = self._backlog.timelines[light] = timeline

    def inject(self, chip: str, fault: str) -> None:
        self._backlog.faults = [*self._backlog.faults, (chip, fault)][-_MOST_FAULTS:]
        self.flush()

    def sync(self, done: Waiter) -> None:
        """Call back when all that was given so far is on the wire, or the process has failed."""
        if self.state is BusState.NEW or (self._process and not self._process.killed):
            self._backlog.waiters.append(done)
            self.flush()
        else:
            done(False)

    def when_settled(self, done: Callable[[], None]) -> None:
        """Like `sync`, but keep waiting if the process is replaced, or until it has retired."""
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
            backlog = self._backlog
            self._send(Update(backlog.timelines, backlog.setup, backlog.faults), _HUNG_AFTER_NS)

    def _send(self, update: Update, within_ns: int) -> None:
        assert self._process
        self._process.send(update)
        self._in_flight, self._backlog = self._backlog.waiters, _Backlog()
        self._answer_by_ns = self._runtime.now_ns() + within_ns
        self._set_alarm()

    def start(self, adopt: bool = False) -> None:
        self.state = BusState.SERVING
        if self._spawn():
            first = Update(dict(self._timelines), self._setup, self._backlog.faults, adopt)
            self._send(self._with_darkening(self._dropped, first), _STARTED_WITHIN_NS)

    def _with_darkening(self, chips: Sequence[ChipSpec], update: Update) -> Update:
        return update._replace(darken=tuple(chips), inherited=tuple(self._ever_worked))

    def _spawn(self) -> bool:
        try:
            self._process = self._runtime.spawn(self.name, self._receive)
        except OSError as error:
            self._handle_loss(f"cannot be started: {error.strerror}")
            return False
        return True

    def _receive(self) -> bool:
        """False if the process had nothing to say."""
        assert self._process
        try:
            reports = self._process.receive()
        except EOFError:
            self._reap()
            return True
        for report in reports:
            self._take_report(report)
        self.flush()
        self._set_alarm()
        return bool(reports)

    def _take_report(self, report: Report) -> None:
        self.timing = report.timing or self.timing
        self._report_by_ns = report.next_ns + _HUNG_AFTER_NS
        self._answer_by_ns = max(self._answer_by_ns, self._runtime.now_ns() + _HUNG_AFTER_NS)
        for chip, warning in report.parting_warnings:
            log_warning(chip, warning)
        if self.state is not BusState.SERVING:
            self._on_report(_EMPTY_REPORT._replace(left_lit=report.left_lit))
            return
        working = {name for name, health in report.chips.items() if health.state == "ok"}
        self._ever_worked.update(chip.wiring for chip in self.lit_chips if chip.name in working)
        # A report from before the latest setup says nothing of the chips that this setup dropped.
        has_our_setup = (report.acknowledges or self._in_flight is None) and not self._backlog.setup
        if has_our_setup and report.none_leaving:
            self._dropped.clear()
        self._on_report(report)
        if report.acknowledges:
            self._answer_waiters(self._in_flight or [], answered=True)

    def _answer_waiters(self, waiters: list[Waiter], answered: bool) -> None:
        self._in_flight, self._answer_by_ns = None, NEVER
        for done in waiters:
            done(answered)

    def _fail_waiters(self) -> None:
        waiters, self._backlog.waiters = [*(self._in_flight or ()), *self._backlog.waiters], []
        self._answer_waiters(waiters, answered=False)

    def _set_alarm(self) -> None:
        if self._process and not self._process.killed:
            # While an update is in flight, the process sends no report before it acknowledges.
            self._alarm.set(self._report_by_ns if self._in_flight is None else self._answer_by_ns)

    def _on_alarm(self) -> None:
        """It is time to replace a process that was lost, or one has been silent for too long."""
        if not self._process:
            self.restarts += 1
            self.start()
        elif not self._receive():  # look first, in case it was the daemon that stalled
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
            self._handle_loss("hung" if process.killed else f"ended with status {status}")

    def _handle_loss(self, how: str) -> None:
        if self.state is BusState.SERVING:
            self._alarm.set(self._backoff.retry_ns(self._runtime.now_ns()))
            self._report_failure(how)
        elif self.state is BusState.RETIRING:
            self._darken_as_last_resort()
        else:
            error = f"it may be left lit: the timing process for {self.name} {how}"
            left_lit = [LeftLit(chip, error, _ADVICE) for chip in self._dropped]
            self._on_report(_EMPTY_REPORT._replace(left_lit=left_lit))
            self._end()

    def _report_failure(self, how: str) -> None:
        error = f"the timing process for {self.name} {how}"
        health = ChipHealth("fault", error, f"it is being replaced; {_ADVICE}")
        self._on_report(
            _EMPTY_REPORT._replace(chips={chip.name: health for chip in self._setup.chips})
        )
        self._fail_waiters()

    def retire(self, park: Mapping[str, Timeline] | None, darken: Sequence[ChipSpec] = ()) -> None:
        """End the process, after it has darkened the chips of `darken`.

        Its own chips go dark too, unless `park` gives the timelines to leave them lit on.
        """
        self._dropped += [*darken, *self._served_chips]
        self.state = BusState.RETIRING
        self._ever_worked.update(chip.wiring for chip in darken)
        self._fail_waiters()
        if self._process:
            setup = Setup(()) if park is None else self._setup
            timelines = {} if park is None else self._timelines | dict(park)
            # With no chips in the setup, there is nothing to park and all go dark.
            last = Update(timelines, setup, park=True)
            self._end_with(self._with_darkening(darken, last), _HUNG_AFTER_NS)
        elif self._dropped:
            self._darken_as_last_resort()
        else:
            self._end()

    def _darken_as_last_resort(self) -> None:
        self.state = BusState.LAST_RESORT
        if self._spawn():
            self._end_with(self._with_darkening(self._dropped, Update({})), _LAST_RESORT_WITHIN_NS)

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
