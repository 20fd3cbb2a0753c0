"""The chips of one bus, driven by the daemon's updates."""

from collections.abc import Callable, Sequence
from functools import partial

from ledd.ports.base import Clock, Connect
from ledd.protocol.messages import ChipHealth, Report, Setup, Timing, Update
from ledd.timeline.timeline import Timeline
from ledd.times import MS, NEVER, SECOND
from ledd.timing.chip import ChipRunner
from ledd.timing.meter import Meter
from ledd.timing.recorder import Recorder
from ledd.timing.roster import Roster
from ledd.timing.scheduler import Scheduler, Task

HEARTBEAT_NS = SECOND
RESEND_NS = 20 * MS
_TRACE_BATCH_NS = 8 * MS


class BusRunner:
    """`send` takes a report and returns False if the daemon cannot be told just now."""

    def __init__(
        self,
        clock: Clock,
        connect: Connect,
        send: Callable[[Report], bool],
        measure: Callable[[Meter], Timing] = Meter.timing,
    ) -> None:
        self.scheduler = Scheduler(clock)
        self.setup = Setup(())
        self._clock = clock
        self._send = send
        self._measure = measure
        self.meter = Meter()
        self._roster = Roster(
            clock, connect, self.scheduler, self.meter, self._report_soon, self._still_alive
        )
        self._timelines: dict[str, Timeline] = {}
        self._chip_of: dict[str, ChipRunner] = {}
        self._recorder = Recorder(clock)
        self._reported: dict[str, ChipHealth] = {}
        self._unacknowledged = False
        self._park = False
        self._measured_ns = -HEARTBEAT_NS
        self._reporter = Task(self._report)
        self.scheduler.tasks.append(self._reporter)

    @property
    def chips(self) -> dict[str, ChipRunner]:
        return self._roster.chips

    def update(self, update: Update) -> None:
        self._timelines.update(update.timelines)
        if update.darken:
            self._roster.darken(update.darken, update.inherited)
        if update.setup:
            self._configure(update.setup, update.adopt, update.inherited)
        self._park = update.park
        for light, timeline in update.timelines.items():
            self._chip_of[light].play(light, timeline)
        self._unacknowledged = True
        self._report_soon()

    def _configure(self, setup: Setup, adopt: bool, inherited: Sequence[object]) -> None:
        self.setup = setup
        self._roster.configure(setup, self._timelines, adopt, inherited)
        for chip in self.chips.values():
            chip.driver.on_write = (
                partial(self._recorder.note, chip.driver) if setup.tracing else None
            )
        self._chip_of = {light: self.chips[s.name] for s in setup.chips for light in s.lights}
        self._timelines = {n: t for n, t in self._timelines.items() if n in self._chip_of}
        self._reported.clear()
        self._recorder.restart()

    def close(self) -> None:
        self._roster.close(self._park)
        self._send(Report(False, NEVER, {}, left_lit=self._roster.left_lit))

    def _report_soon(self) -> None:
        self._reporter.due_ns = min(self._reporter.due_ns, self._clock.now_ns())

    def _still_alive(self) -> None:
        # On a stuck bus each transfer takes a second to fail, so reports must not wait their turn.
        self._send(Report(False, self._clock.now_ns(), {}))

    def _report(self) -> None:
        self._roster.settle()
        now_ns = self._clock.now_ns()
        chips, leaving = self.chips.values(), self._roster.leaving
        # A chip that is slow to leave holds up no request for the others, but sleep waits for it.
        awaited = [*chips, *leaving] if self.setup.suspended else chips
        behind_ns = max([chip.behind_until_ns for chip in awaited], default=0)
        if self._unacknowledged and behind_ns:
            self._reporter.due_ns = min(NEVER, max(behind_ns, now_ns) + 1)
            return

        busy = leaving or any(chip.busy for chip in chips)
        next_ns = now_ns + HEARTBEAT_NS if busy else NEVER
        if self.setup.tracing:
            next_ns = now_ns + _TRACE_BATCH_NS
            for chip in chips:
                self._recorder.note(chip.driver)  # a chip's own fade moves without writes
        trace = self._recorder.take()
        timing = None
        if now_ns - self._measured_ns >= HEARTBEAT_NS or not self._reported:
            timing, self._measured_ns = self._measure(self.meter), now_ns
            for chip in chips:
                chip.painter.review()

        health = {name: chip.health() for name, chip in self.chips.items()}
        changed = {name: now for name, now in health.items() if now != self._reported.get(name)}
        promise_ns = min([next_ns, *(chip.read_back.task.due_ns for chip in chips)])
        left_lit = self._roster.left_lit
        if self._send(
            Report(self._unacknowledged, promise_ns, changed, timing, trace, left_lit, not leaving)
        ):
            self._unacknowledged, self._reported, self._roster.left_lit = False, health, []
        else:
            next_ns = now_ns + RESEND_NS
        self._reporter.due_ns = next_ns
