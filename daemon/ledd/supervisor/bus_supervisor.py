"""The daemon's end of one timing process: feeds it, watches it and replaces it."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

from ledd.basics.spec import ChipSpec
from ledd.basics.times import NEVER, SECOND
from ledd.protocol.messages import ChipHealth, GoDark, Park, Report, Setup, Timing, Update
from ledd.supervisor.health import PROCESS_ADVICE, has_outputs_of
from ledd.supervisor.retirement import Retirement
from ledd.supervisor.runtime import HUNG_AFTER_NS, Process, Runtime
from ledd.timeline.timeline import Timeline
from ledd_service.retries import Backoff

_STARTED_WITHIN_NS = 30 * SECOND
_MOST_FAULTS = 16  # how many faults for the simulator may wait to be sent

Waiter = Callable[[bool], None]  # It is called with whether the process answered.


class _Backlog:
    """What waits to be sent, and those who wait for it to be on the wire."""

    def __init__(self) -> None:
        self.timelines: dict[str, Timeline] = {}
        self.setup: Setup | None = None
        self.faults: list[tuple[str, str]] = []
        self.waiters: list[Waiter] = []

    def __bool__(self) -> bool:
        return bool(self.timelines or self.setup or self.faults or self.waiters)


class BusSupervisor:
    """One update is in flight at a time, and newer timelines replace those that wait.

    A process has hung if it does not acknowledge an update in time, or if it stays silent for long
    after the time by which its last report promised the next.
    """

    def __init__(self, name: str, runtime: Runtime, on_report: Callable[[Report], None]) -> None:
        self.name = name
        self.started = False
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
        self._retirement: Retirement | None = None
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
        return [*self._dropped, *self._served_chips]

    @property
    def _served_chips(self) -> tuple[ChipSpec, ...]:
        return self._setup.chips if self.started else ()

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
        self._backlog.timelines, self._backlog.setup, self._backlog.faults = unsent, setup, []
        self.flush()

    def inherit(self, chip: ChipSpec) -> None:
        """Before `start`, be told of a chip that an earlier run has left lit, to darken it."""
        self._dropped.append(chip)

    def change_setup(self, setup: Setup) -> None:
        self.configure(setup, self._timelines)

    def play(self, light: str, timeline: Timeline) -> None:
        self._timelines[light] = self._backlog.timelines[light] = timeline

    def inject(self, chip: str, fault: str) -> None:
        self._backlog.faults = [*self._backlog.faults, (chip, fault)][-_MOST_FAULTS:]
        self.flush()

    def sync(self, done: Waiter) -> None:
        """Call back when all that was given so far is on the wire, or the process has failed."""
        if not self.started or (self._process and not self._process.killed):
            self._backlog.waiters.append(done)
            self.flush()
        else:
            done(False)

    def when_settled(self, done: Callable[[], None]) -> None:
        """Like `sync`, but keep waiting if the process is replaced, or until it has retired."""
        if self._retirement:
            self._retirement.when_ended(done)
        else:
            again = partial(self.when_settled, done)
            self._backlog.waiters.append(lambda answered: done() if answered else again())
            self.flush()

    def flush(self) -> None:
        if self._process and self._in_flight is None and self._backlog:
            backlog = self._backlog
            self._send(Update(backlog.timelines, backlog.setup, backlog.faults), HUNG_AFTER_NS)

    def _send(self, update: Update, within_ns: int) -> None:
        assert self._process
        feeds = [timeline.feed for timeline in update.timelines.values() if timeline.feed]
        descriptors = {feed.number: feed.source.descriptors for feed in feeds if feed.source}
        self._process.send(update._replace(feeds=descriptors))
        self._in_flight, self._backlog = self._backlog.waiters, _Backlog()
        self._answer_by_ns = self._runtime.now_ns() + within_ns
        self._set_alarm()

    def start(self, adopt: bool = False) -> None:
        self.started = True
        try:
            self._process = self._runtime.spawn(self.name, self._on_input)
        except OSError as error:
            self._replace_later(f"cannot be started: {error.strerror}")
            return
        inherited = tuple(self._ever_worked)
        if self._dropped:  # The process before it was lost while it darkened these.
            self._process.send(GoDark(tuple(self._dropped), inherited))
        first = Update(dict(self._timelines), self._setup, self._backlog.faults, adopt, inherited)
        self._send(first, _STARTED_WITHIN_NS)

    def _on_input(self) -> bool:
        return self._retirement.receive() if self._retirement else self._receive()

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
        self._report_by_ns = report.next_ns + HUNG_AFTER_NS
        self._answer_by_ns = max(self._answer_by_ns, self._runtime.now_ns() + HUNG_AFTER_NS)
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
            self._report_failure("hung")

    def _reap(self) -> None:
        assert self._process
        process, self._process = self._process, None
        status = process.reap()
        self._replace_later("hung" if process.killed else f"ended with status {status}")

    def _replace_later(self, how: str) -> None:
        self._alarm.set(self._backoff.retry_ns(self._runtime.now_ns()))
        self._report_failure(how)

    def _report_failure(self, how: str) -> None:
        error = f"the timing process for {self.name} {how}"
        health = ChipHealth("fault", error, f"it is being replaced; {PROCESS_ADVICE}")
        chips = {chip.name: health for chip in self._setup.chips}
        self._on_report(Report(acknowledges=False, next_ns=NEVER, chips=chips))
        self._fail_waiters()

    def retire(
        self, park: Mapping[str, Timeline] | None = None, leftovers: Sequence[ChipSpec] = ()
    ) -> Retirement:
        """End the process. Its chips go dark, unless `park` gives timelines to leave them lit on.

        `leftovers` are chips on its bus that an earlier process could not darken.
        """
        inherited = (*self._ever_worked, *(chip.wiring for chip in leftovers))
        all_lit = GoDark((*leftovers, *self.lit_chips), inherited)
        self._retirement = retirement = Retirement(
            self.name, all_lit, self._runtime, self._on_report
        )
        process, self._process = self._process, None
        self._alarm.close()
        self._fail_waiters()
        if not process:
            retirement.darken_with_new_process()
        elif park is None:
            retirement.dismiss(process, GoDark(tuple(leftovers), inherited))
        else:
            timelines = {light: park[light] for light in self._timelines}
            retirement.dismiss(
                process, GoDark(tuple(leftovers), inherited), Park(timelines, self._setup)
            )
        return retirement
