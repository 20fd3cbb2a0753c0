"""The end of a bus's timing process, which must leave no chip lit by accident.

1. Its input is closed. It then darkens its chips, unless it was told to park them, and exits.
2. If it crashes or hangs instead, or there was no process, a new one is started only to darken.
3. If that one fails too, the chips are reported as left lit.
"""

from collections.abc import Callable

from ledd.basics.times import NEVER, SECOND
from ledd.protocol.messages import GoDark, LeftLit, Message, Report
from ledd.supervisor.health import PROCESS_ADVICE
from ledd.supervisor.runtime import HUNG_AFTER_NS, Process, Runtime

_LAST_RESORT_WITHIN_NS = 10 * SECOND


class Retirement:
    """`go_dark` names every chip of the bus that may be lit. Begin with step 1 or step 2."""

    def __init__(
        self, name: str, go_dark: GoDark, runtime: Runtime, on_report: Callable[[Report], None]
    ) -> None:
        self.name = name
        self.ended = False
        self.go_dark = go_dark
        self._runtime = runtime
        self._on_report = on_report
        self._process: Process | None = None
        self._is_last_resort = False
        self._deadline_ns = NEVER
        self._on_end: list[Callable[[], None]] = []
        self._alarm = runtime.alarm(self._kill_if_silent)

    def dismiss(self, process: Process, *last: Message, within_ns: int = HUNG_AFTER_NS) -> None:
        """Send a process its last messages, and close its input."""
        self._process = process
        for message in last:
            process.send(message)
        self._allow(within_ns)
        process.end_input()

    def darken_with_new_process(self) -> None:
        self._is_last_resort = True
        if not self.go_dark.chips:
            self._end()
            return
        try:
            process = self._runtime.spawn(self.name, self.receive)
        except OSError as error:
            self._give_up(f"cannot be started: {error.strerror}")
        else:
            self.dismiss(process, self.go_dark, within_ns=_LAST_RESORT_WITHIN_NS)

    def receive(self) -> bool:
        """Return False if the process had nothing to say."""
        assert self._process
        try:
            reports = self._process.receive()
        except EOFError:
            self._reap()
            return True
        for report in reports:
            self._allow(HUNG_AFTER_NS)
            # Another process may have its chips by now, so their health is no longer of interest.
            self._on_report(report._replace(chips={}, trace=()))
        return bool(reports)

    def _allow(self, silence_ns: int) -> None:
        deadline_ns = self._runtime.now_ns() + silence_ns
        if self._deadline_ns == NEVER or deadline_ns > self._deadline_ns:
            self._deadline_ns = deadline_ns
            self._alarm.set(deadline_ns)

    def _kill_if_silent(self) -> None:
        # Look first, in case it was the daemon that stalled.
        if not self.receive() and self._process:
            self._process.kill()

    def _reap(self) -> None:
        assert self._process
        process, self._process, self._deadline_ns = self._process, None, NEVER
        if (status := process.reap()) == 0:
            self._end()
        elif not self._is_last_resort:
            self.darken_with_new_process()
        else:
            self._give_up("hung" if process.killed else f"ended with status {status}")

    def _give_up(self, how: str) -> None:
        error = f"it may be left lit: the timing process for {self.name} {how}"
        left_lit = [LeftLit(chip, error, PROCESS_ADVICE) for chip in self.go_dark.chips]
        self._on_report(Report(acknowledges=False, next_ns=NEVER, chips={}, left_lit=left_lit))
        self._end()

    def _end(self) -> None:
        self.ended = True
        self._alarm.close()
        for done in self._on_end:
            done()

    def when_ended(self, done: Callable[[], None]) -> None:
        if self.ended:
            done()
        else:
            self._on_end.append(done)

    def wait(self) -> None:
        """Block until it has ended."""
        while self._process:
            if self._process.wait_for_input(self._deadline_ns - self._runtime.now_ns()):
                self.receive()
            else:
                self._process.kill()
                self._reap()
