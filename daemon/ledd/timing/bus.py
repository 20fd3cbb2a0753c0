"""A timing process's side of the pipe: updates go to the chips, and reports go back."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

from ledd.basics.times import MS, NEVER, SECOND
from ledd.chips.base import Driver
from ledd.protocol.messages import (
    ChipHealth,
    GoDark,
    Message,
    Park,
    Report,
    Setup,
    Timing,
    TraceRecord,
    Update,
)
from ledd.timeline.timeline import Timeline
from ledd.timing.bus_chips import BusChips
from ledd.timing.chip import ChipRunner
from ledd.timing.feeds import OpenFeeds
from ledd.timing.meter import Meter
from ledd.timing.scheduler import Scheduler, Task
from ledd.transports.base import Clock, Connect

HEARTBEAT_NS = SECOND
RESEND_NS = 20 * MS
_TRACE_BATCH_NS = 8 * MS


class TraceRecorder:
    """Notes each change of a chip's levels while a trace runs."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._latest: dict[Driver, Sequence[float]] = {}
        self._records: list[TraceRecord] = []

    def restart(self) -> None:
        """Make the next note of each chip count as a change, so that a trace has a first value."""
        self._latest.clear()

    def note(self, driver: Driver) -> None:
        time_ns, levels = self._clock.now_ns(), driver.output_levels()
        if levels != self._latest.get(driver):
            self._latest[driver] = levels
            self._records.append((driver.spec.name, time_ns, levels))

    def take(self) -> list[TraceRecord]:
        records, self._records = self._records, []
        return records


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
        self.feeds = OpenFeeds()
        self._bus = BusChips(
            clock, connect, self.scheduler, self.meter, self._report_soon, self._still_alive
        )
        self._timelines: dict[str, Timeline] = {}
        self._chips_of: dict[str, list[ChipRunner]] = {}  # those that need a light's timeline
        self._recorder = TraceRecorder(clock)
        self._reported: dict[str, ChipHealth] = {}
        self._unacknowledged = False
        self._parked: Mapping[str, Timeline] = {}
        self._measured_ns = -HEARTBEAT_NS
        self._report_task = Task(self._report)
        self.scheduler.tasks.append(self._report_task)

    @property
    def chips(self) -> dict[str, ChipRunner]:
        return self._bus.chips

    def take(self, message: Message) -> None:
        match message:
            case GoDark(chips, inherited):
                self._bus.darken(chips, inherited)
            case Park(timelines, setup):
                self._parked = timelines
                self.update(Update({}, setup))
            case Update():
                self.update(message)

    def update(self, update: Update) -> None:
        update = update._replace(timelines=self.feeds.attach(update))
        self._timelines.update(update.timelines)
        if update.setup:
            self._configure(update.setup, update.adopt, update.inherited)
        by_chip: dict[ChipRunner, dict[str, Timeline]] = {}
        for light, timeline in update.timelines.items():
            for chip in self._chips_of[light]:
                by_chip.setdefault(chip, {})[light] = timeline
        for chip, timelines in by_chip.items():
            chip.play(timelines)
        self.feeds.keep_those_of(self._timelines)
        self._unacknowledged = True
        self._report_soon()

    def take_frames(self) -> None:
        """Show the newest frames of other programs."""
        by_chip: dict[ChipRunner, dict[str, Timeline]] = {}
        for light in self.feeds.changed_lights():
            for chip in self._chips_of[light]:
                by_chip.setdefault(chip, {})[light] = self._timelines[light]
        for chip, timelines in by_chip.items():
            chip.take_frame(timelines)

    def _configure(self, setup: Setup, adopt: bool, inherited: Sequence[object]) -> None:
        self.setup = setup
        self._bus.configure(setup, self._timelines, adopt, inherited)
        for chip in self.chips.values():
            chip.driver.on_write = (
                partial(self._recorder.note, chip.driver) if setup.tracing else None
            )
            chip.offer_if_wanted()
        self._chips_of = {}
        for spec in setup.chips:
            for light in spec.needed_lights:
                self._chips_of.setdefault(light, []).append(self.chips[spec.name])
        self._timelines = {
            light: timeline
            for light, timeline in self._timelines.items()
            if light in self._chips_of
        }
        self._reported.clear()
        self._recorder.restart()

    def close(self) -> None:
        self._bus.close(self._parked)
        last = Report(
            acknowledges=False,
            next_ns=NEVER,
            chips={},
            left_lit=self._bus.left_lit,
            parting_warnings=self._bus.parting_warnings,
        )
        self._send(last)

    def _report_soon(self) -> None:
        self._report_task.due_ns = min(self._report_task.due_ns, self._clock.now_ns())

    def _still_alive(self) -> None:
        # On a stuck bus each transfer takes a second to fail. If this waited for its turn among the
        # tasks, the daemon would take the process for hung.
        self._send(Report(acknowledges=False, next_ns=self._clock.now_ns(), chips={}))

    def _report(self) -> None:
        self._bus.settle()
        now_ns = self._clock.now_ns()
        chips, leaving = self.chips.values(), self._bus.leaving
        # A request does not wait for a chip that is slow to leave, but a suspend must.
        awaited = [*chips, *leaving] if self.setup.suspended else chips
        if self._unacknowledged and any(chip.update_pending for chip in awaited):
            self._report_task.due_ns = NEVER  # the chip asks for a report when it has caught up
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
        report = Report(
            acknowledges=self._unacknowledged,
            next_ns=min([next_ns, *(chip.read_back.task.due_ns for chip in chips)]),
            chips={name: now for name, now in health.items() if now != self._reported.get(name)},
            timing=timing,
            trace=trace,
            left_lit=self._bus.left_lit,
            none_leaving=not leaving,
            parting_warnings=self._bus.parting_warnings,
        )
        if self._send(report):
            self._unacknowledged, self._reported, self._bus.left_lit = False, health, []
            self._bus.parting_warnings = []
        else:
            next_ns = now_ns + RESEND_NS
        self._report_task.due_ns = next_ns
