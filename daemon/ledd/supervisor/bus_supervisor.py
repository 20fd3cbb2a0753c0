"""The daemon's end of one bus: feeds its timing process, watches it, and replaces or retires it.

A bus that is left with no chips retires, and must leave none of them lit by accident:

1. Its process is dismissed. It darkens its chips, unless it was told to park them, and exits.
2. If it crashes or hangs instead, or there was no process, a new one is started only to darken.
3. If that last resort fails too, the chips are reported as left lit.
"""

from collections.abc import Callable, Mapping

from ledd.basics.spec import ChipSpec
from ledd.basics.times import NEVER, SECOND
from ledd.protocol.messages import ChipHealth, GoDark, LeftLit, Park, Report, Setup, Timing, Update
from ledd.supervisor.health import has_outputs_of
from ledd.supervisor.runtime import Process, Runtime
from ledd.timeline.timeline import Timeline
from ledd_service.retries import Backoff

_HUNG_AFTER_NS = 3 * SECOND  # An adapter may take a second to give up on one transfer.
_STARTED_WITHIN_NS = 30 * SECOND
_LAST_RESORT_WITHIN_NS = 10 * SECOND
_MOST_FAULTS = 16  # how many faults for the simulator may wait to be sent
_ADVICE = "if this keeps happening, look at the log and at dmesg"
_EMPTY_UPDATE = Update({})

Waiter = Callable[[bool], None]  # It is called with whether the process answered.


class BusSupervisor:
    """One update is in flight at a time, and newer timelines replace those that wait.

    A process has hung if it does not acknowledge an update in time, or if it stays silent for long
    after the time by which its last report promised the next.
    """

    def __init__(self, name: str, runtime: Runtime, on_report: Callable[[Report], None]) -> None:
        self.name = name
        self.setup = Setup(())
        self.timelines: dict[str, Timeline] = {}
        self.timing = Timing()
        self.restarts = 0
        self.starting = True  # until its first process reports, which may take long on a slow board
        self.process: Process | None = None
        self._runtime = runtime
        self._on_report = on_report
        self._dropped: list[ChipSpec] = []  # chips that left the setup and may not be dark yet
        # The wirings of the chips that have worked. A new process must assume that those are lit.
        self._ever_worked: set[object] = set()
        self._backlog = _EMPTY_UPDATE  # what waits to be sent
        self._waiters: list[Waiter] = []  # those who wait for the backlog to be on the wire
        self._in_flight: list[Waiter] | None = None  # those who wait for the process's answer
        # The chips that a dismissed process is to let go of. None if it has not been dismissed.
        self._dismissed_with: list[ChipSpec] | None = None
        self._is_last_resort = False
        self._deadline_ns = NEVER
        self._backoff = Backoff()
        self.alarm = runtime.alarm(self._on_alarm)

    @property
    def pid(self) -> int:
        return self.process.pid if self.process else 0

    @property
    def lit_chips(self) -> list[ChipSpec]:
        """The chips that its processes may have lit."""
        return [*self._dropped, *self.setup.chips]

    def configure(
        self, setup: Setup, timelines: Mapping[str, Timeline], adopt: bool = False
    ) -> None:
        """Give the chips, and timelines for at least their lights."""
        for old in self.setup.chips:
            if not any(has_outputs_of(chip, old) for chip in (*setup.chips, *self._dropped)):
                self._dropped.append(old)
        needed = {light: timelines[light] for chip in setup.chips for light in chip.needed_lights}
        unsent = {
            light: timeline
            for light, timeline in needed.items()
            if timeline != self.timelines.get(light) or light in self._backlog.timelines
        }
        stays_in_use = self.setup.chips and setup.chips
        self.setup, self.timelines, self._backlog = setup, needed, Update(unsent, setup)
        if not setup.chips:
            self._fail_waiters()
        if not self.process and not stays_in_use:  # Otherwise the alarm replaces a lost process.
            self._start(adopt)
        self._flush()

    def play(self, timelines: Mapping[str, Timeline]) -> None:
        if own := {light: each for light, each in timelines.items() if light in self.timelines}:
            self.timelines |= own
            self._backlog = self._backlog._replace(timelines={**self._backlog.timelines, **own})
            self._flush()

    def inject(self, chip: str, fault: str) -> None:
        faults = [*self._backlog.faults, (chip, fault)]
        self._backlog = self._backlog._replace(faults=faults[-_MOST_FAULTS:])
        self._flush()

    def darken(self, chip: ChipSpec, surely_lit: bool) -> None:
        """Before `configure`, be told of a chip that another process has left lit."""
        self._dropped.append(chip)
        if surely_lit:
            self._ever_worked.add(chip.wiring)
        self._tell(GoDark((chip,), tuple(self._ever_worked)))

    def park(self, timelines: Mapping[str, Timeline]) -> None:
        """Have the process leave its chips lit on these timelines when it is dismissed."""
        self._tell(Park({light: timelines[light] for light in self.timelines}, self.setup))

    def _tell(self, message: GoDark | Park) -> None:
        if self.process and self._dismissed_with is None:
            self.process.send(message)

    def sync(self, done: Waiter) -> None:
        """Call back when all that was given so far is on the wire, or the process has failed."""
        if self.process and not self.process.killed:
            self._waiters.append(done)
            self._flush()
        else:
            done(False)

    def when_settled(self, done: Waiter) -> None:
        """Like `sync`, but keep waiting if the process is replaced, or until the bus retires."""
        self._waiters.append(lambda answered: done(True) if answered else self.when_settled(done))
        self._flush()

    def _start(self, adopt: bool = False) -> None:
        if not self.lit_chips:
            self.alarm.set(NEVER)
            return
        self._is_last_resort = not self.setup.chips
        try:
            self.process = self._runtime.spawn(self.name, self._receive)
        except OSError as error:
            self._recover(f"cannot be started: {error.strerror}")
            return
        inherited = tuple(self._ever_worked)
        if self._dropped:
            self.process.send(GoDark(tuple(self._dropped), inherited))
        self._in_flight, faults = None, self._backlog.faults
        self._backlog = Update(dict(self.timelines), self.setup, faults, adopt, inherited)
        self._flush(_LAST_RESORT_WITHIN_NS if self._is_last_resort else _STARTED_WITHIN_NS)

    def _flush(self, within_ns: int = _HUNG_AFTER_NS) -> None:
        """Give the process what it can take now. Chips that come back wait for a new process."""
        backlog = self._backlog
        if not self.process:
            while self._waiters and not self.lit_chips:
                self._waiters.pop(0)(True)
        elif self._dismissed_with is not None:
            return
        elif not self.setup.chips:
            self._dismissed_with, self._in_flight = list(self._dropped), []
            self._allow_until(self._runtime.now_ns() + within_ns)
            self.process.end_input()
        elif self._in_flight is None and (self._waiters or backlog != _EMPTY_UPDATE):
            feeds = [timeline.feed for timeline in backlog.timelines.values() if timeline.feed]
            descriptors = {feed.number: feed.source.descriptors for feed in feeds if feed.source}
            self.process.send(backlog._replace(feeds=descriptors) if feeds else backlog)
            self._backlog, self._in_flight, self._waiters = _EMPTY_UPDATE, self._waiters, []
            self._allow_until(self._runtime.now_ns() + within_ns)

    def _allow_until(self, deadline_ns: int) -> None:
        self._deadline_ns = deadline_ns
        self.alarm.set(deadline_ns)

    def _receive(self) -> bool:
        """False if the process had nothing to say."""
        assert self.process
        try:
            reports = self.process.receive()
        except EOFError:
            self._reap()
            return True
        for report in reports:
            self._take_report(report)
        self._flush()
        return bool(reports)

    def _take_report(self, report: Report) -> None:
        if self._dismissed_with is not None:
            # The chips may be back in the config by now, and are then for the next process.
            report = report._replace(acknowledges=False, chips={}, trace=())
        self.starting, self.timing = False, report.timing or self.timing
        working = {name for name, health in report.chips.items() if health.state == "ok"}
        self._ever_worked.update(chip.wiring for chip in self.lit_chips if chip.name in working)
        if report.acknowledges or self._in_flight is None:
            self._allow_until(report.next_ns + _HUNG_AFTER_NS)
            # A report from before the latest setup says nothing of the chips that it dropped.
            if report.none_leaving and not self._backlog.setup:
                self._dropped.clear()
        else:
            self._allow_until(max(self._deadline_ns, self._runtime.now_ns() + _HUNG_AFTER_NS))
        self._on_report(report)
        if report.acknowledges:
            waiters, self._in_flight = self._in_flight or [], None
            for done in waiters:
                done(True)

    def _fail_waiters(self) -> None:
        waiters, self._waiters = [*(self._in_flight or ()), *self._waiters], []
        self._in_flight = []
        for done in waiters:
            done(False)

    def _on_alarm(self) -> None:
        """It is time to replace a process that was lost, or one has been silent for too long."""
        if not self.process:
            self.restarts += 1
            self._start()
        elif not self._receive():  # look first, in case it was the daemon that stalled
            self.process.kill()
            if self._dismissed_with is None:
                self._report_failure("hung")

    def _reap(self) -> None:
        assert self.process
        process, self.process, dismissed_with = self.process, None, self._dismissed_with
        status = process.reap()
        self._dismissed_with = None
        if dismissed_with is not None and status == 0:
            self._dropped = [chip for chip in self._dropped if chip not in dismissed_with]
            self._on_report(Report(acknowledges=False, next_ns=NEVER, chips={}))
            self._start()
        elif dismissed_with is not None and not self._is_last_resort:
            self._start()
        else:
            self._recover("hung" if process.killed else f"ended with status {status}")
        self._flush()

    def _recover(self, how: str) -> None:
        if self.setup.chips:
            self.alarm.set(self._backoff.retry_ns(self._runtime.now_ns()))
            self._report_failure(how)
            return
        error = f"it may be left lit: the timing process for {self.name} {how}"
        left_lit = [LeftLit(chip, error, _ADVICE) for chip in self._dropped]
        self._dropped = []
        self.alarm.set(NEVER)
        self._on_report(Report(acknowledges=False, next_ns=NEVER, chips={}, left_lit=left_lit))

    def _report_failure(self, how: str) -> None:
        error = f"the timing process for {self.name} {how}"
        health = ChipHealth("fault", error, f"it is being replaced; {_ADVICE}")
        chips = {chip.name: health for chip in self.setup.chips}
        self.starting = False
        self._on_report(Report(acknowledges=False, next_ns=NEVER, chips=chips))
        self._fail_waiters()

    def wait(self) -> None:
        """Block until a bus with no chips has retired."""
        while self.process:
            if self.process.wait_for_input(self._deadline_ns - self._runtime.now_ns()):
                self._receive()
            else:
                self.process.kill()
                self._reap()
