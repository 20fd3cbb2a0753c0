"""The chips of one timing process: updates add, paint and remove them, and reports go back."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING

from ledd.basics.spec import ChipSpec
from ledd.basics.times import MS, NEVER, SECOND
from ledd.chips import PARTS, make_driver
from ledd.chips.base import Driver
from ledd.protocol.messages import (
    ChipHealth,
    GoDark,
    LeftLit,
    Message,
    Park,
    Report,
    Setup,
    Timing,
    TraceRecord,
    Update,
)
from ledd.timeline.timeline import Timeline
from ledd.timing.chip import ChipRunner, ChipState
from ledd.timing.meter import Meter
from ledd.timing.scheduler import Scheduler
from ledd.transports.base import Clock, Connect
from ledd.transports.shared_lines import SharedLine, SharedLines

if TYPE_CHECKING:
    from ledd_common.frames import FrameMemory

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
        self.meter = Meter()
        self.chips: dict[str, ChipRunner] = {}
        self.sources: dict[int, FrameMemory] = {}  # of the feeds that its lights show, by number
        self._clock = clock
        self._connect = connect
        self._send = send
        self._measure = measure
        self._setup = Setup(())
        self._timelines: dict[str, Timeline] = {}
        self._parked: Mapping[str, Timeline] = {}
        self._shared_lines: SharedLines = {}
        # These are set up before any chip is painted. Until then they also answer at a neighbour's
        # address, or would light when a neighbour lowers the enable line that they share.
        self._starting_first: list[ChipRunner] = []
        self._leaving: list[ChipRunner] = []  # out of the setup, and still being darkened
        self._gone: list[ChipRunner] = []  # until that has been reported
        self._trace: list[TraceRecord] = []
        self._traced: dict[Driver, Sequence[float]] = {}  # the levels that were last noted
        self._reported: dict[str, ChipHealth] = {}
        self._unacknowledged = False
        self._measured_ns = -HEARTBEAT_NS
        self._report_task = self.scheduler.add_task(self._report)

    def take(self, message: Message) -> None:
        match message:
            case GoDark(chips, inherited):
                self._let_go([self._add(spec, spec.wiring in inherited) for spec in chips])
            case Park(timelines, setup):
                self._parked = timelines
                self._update(Update({}, setup))
            case Update():
                self._update(message)

    def _update(self, update: Update) -> None:
        timelines = self._with_own_sources(update) if update.feeds else update.timelines
        self._timelines.update(timelines)
        if update.setup:
            self._configure(update.setup, update.inherited)
            self._settle(update.adopt)
        for chip in self.chips.values():
            chip.play(timelines)
        if self.sources:  # Those that no light shows are closed, so that they wake nobody.
            shown = {each.feed.number for each in self._timelines.values() if each.feed}
            for number in self.sources.keys() - shown:
                self.sources.pop(number).close()
        self._unacknowledged = True
        self._report_soon()

    def _with_own_sources(self, update: Update) -> Mapping[str, Timeline]:
        from ledd_common.frames import FrameMemory  # late, because most buses get no frames

        for number in update.feeds.keys() - self.sources.keys():
            self.sources[number] = FrameMemory(*update.feeds[number])
            self.sources[number].read()
        timelines = dict(update.timelines)
        for light, timeline in update.timelines.items():
            if timeline.feed:
                feed = timeline.feed._replace(source=self.sources[timeline.feed.number])
                timelines[light] = timeline._replace(feed=feed)
        return timelines

    def take_frames(self) -> bool:
        """Show the newest frames of other programs. True if that leaves no chip with work to do."""
        for source in self.sources.values():
            source.read()
        done = True
        for chip in self.chips.values():
            done &= chip.show_frames()
        return done

    # Chips come and go

    def _configure(self, setup: Setup, inherited: Sequence[object]) -> None:
        """A chip whose wiring is the same goes on without being set up again."""
        known = {chip.driver.spec.wiring: chip for chip in self.chips.values()}
        self._setup, self.chips = setup, {}
        for spec in setup.chips:
            chip = known.pop(spec.wiring, None) or self._add(spec, spec.wiring in inherited)
            chip.driver.on_write = partial(self._note, chip.driver) if setup.tracing else None
            chip.configure(spec, self._timelines)
            self.chips[spec.name] = chip
        self._let_go(known.values())

        chips, addresses = self.chips.values(), {spec.address for spec in setup.chips} - {None}
        overhearing = [c for c in chips if c.driver.part.transport.also_answers in addresses]
        for chip in overhearing:
            chip.driver.lights_unasked = True  # a reset puts it back at its neighbour's address
        lines: list[object] = [spec.enable for spec in setup.chips if spec.enable]
        sharing = [chip for chip in chips if lines.count(chip.driver.spec.enable) > 1]
        self._starting_first = overhearing + sharing

        needed = {light for spec in setup.chips for light in spec.needed_lights}
        self._timelines = {
            light: each for light, each in self._timelines.items() if light in needed
        }
        self._reported.clear()
        self._traced.clear()  # so that a trace has a first value

    def _add(self, spec: ChipSpec, inherited: bool) -> ChipRunner:
        wires = self._connect(spec)
        if PARTS[spec.part].shares_enable:
            wires = wires._replace(line=partial(SharedLine, self._shared_lines, wires.line))
        driver = make_driver(spec, wires)
        chip = ChipRunner(driver, self.meter, self._report_soon, self._still_alive, inherited)
        self.scheduler.players[chip.player] = chip.fail
        # Of tasks that are due together the first runs first, and a report should come last.
        self.scheduler.tasks[:0] = chip.tasks
        return chip

    def _let_go(self, chips: Iterable[ChipRunner], parked: Mapping[str, Timeline] = {}) -> None:
        for chip in chips:
            self._leaving.append(chip)
            chip.leave(parked)

    def _settle(self, adopt: bool = False) -> None:
        """Remove the chips that have gone, and start or suspend the others."""
        for chip in [*self.chips.values(), *self._leaving]:
            abandoned, chip.driver.abandoned = chip.driver.abandoned, []
            self._let_go([self._add(spec, inherited=True) for spec in abandoned])
        for chip in [chip for chip in self._leaving if not chip.darkening]:
            self._leaving.remove(chip)
            self._gone.append(chip)
            del self.scheduler.players[chip.player]
            for task in chip.tasks:
                self.scheduler.tasks.remove(task)
        for chip in sorted(self.chips.values(), key=lambda chip: chip not in self._starting_first):
            if chip.state is ChipState.NEW and self._leaving:
                continue  # it waits, since it may need the lines or the address of one that leaves
            if self._setup.suspended:
                chip.suspend(self._setup.parked)
            else:
                chip.start(adopt, at_once=chip in self._starting_first)

    def close(self) -> None:
        """Block until every chip is dark or parked, or has been given up."""
        chips, self.chips = self.chips, {}
        self._let_go(chips.values(), self._parked)
        self._settle()
        while self._leaving:
            task = min((chip.darken_task for chip in self._leaving), key=lambda task: task.due_ns)
            self._clock.sleep_until(task.due_ns)
            task.run()
            self._settle()
        self._send_with_departures(Report(acknowledges=False, next_ns=NEVER, chips={}))

    # Reports

    def _note(self, driver: Driver) -> None:
        """Add a chip's levels to the trace, if they have changed."""
        time_ns, levels = self._clock.now_ns(), driver.output_levels()
        if levels != self._traced.get(driver):
            self._traced[driver] = levels
            self._trace.append((driver.spec.name, time_ns, levels))

    def _report_soon(self) -> None:
        self._report_task.run_by(self._clock.now_ns())

    def _still_alive(self) -> None:
        # On a stuck bus each transfer takes a second to fail. If this waited for its turn among the
        # tasks, the daemon would take the process for hung.
        self._send(Report(acknowledges=False, next_ns=self._clock.now_ns(), chips={}))

    def _report(self) -> None:
        self._settle()
        now_ns, chips = self._clock.now_ns(), self.chips.values()
        # A request does not wait for a chip that is slow to leave, but a suspend must.
        awaited = [*chips, *self._leaving] if self._setup.suspended else chips
        if self._unacknowledged and any(chip.update_pending for chip in awaited):
            self._report_task.due_ns = NEVER  # the chip asks for a report when it has caught up
            return

        busy = self._leaving or any(chip.busy for chip in chips)
        next_ns = now_ns + HEARTBEAT_NS if busy else NEVER
        if self._setup.tracing:
            next_ns = now_ns + _TRACE_BATCH_NS
            for chip in chips:
                self._note(chip.driver)  # a chip's own fade moves without writes
        trace, self._trace = self._trace, []
        timing = None
        if now_ns - self._measured_ns >= HEARTBEAT_NS or not self._reported:
            timing, self._measured_ns = self._measure(self.meter), now_ns
            for chip in chips:
                chip.review()

        health = {name: chip.health() for name, chip in self.chips.items()}
        report = Report(
            acknowledges=self._unacknowledged,
            next_ns=min([next_ns, *(chip.read_back_task.due_ns for chip in chips)]),
            chips={name: now for name, now in health.items() if now != self._reported.get(name)},
            timing=timing,
            trace=trace,
            none_leaving=not self._leaving,
        )
        if self._send_with_departures(report):
            self._unacknowledged, self._reported, self._gone = False, health, []
        else:
            next_ns = now_ns + RESEND_NS
        self._report_task.due_ns = next_ns

    def _send_with_departures(self, report: Report) -> bool:
        gone = [(chip.driver, chip.fault) for chip in self._gone]
        left_lit = [LeftLit(each.spec, fault.cause, fault.cure) for each, fault in gone if fault]
        warnings = [(each.spec, text) for each, _ in gone for text in each.parting_warnings]
        return self._send(report._replace(left_lit=left_lit, parting_warnings=warnings))
