"""Which chips a timing process drives, as they come and go."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial

from ledd.basics.spec import ChipSpec
from ledd.chips import PARTS, make_driver
from ledd.protocol.messages import LeftLit, Setup
from ledd.timeline.timeline import Timeline
from ledd.timing.chip import ChipRunner, ChipState
from ledd.timing.meter import Meter
from ledd.timing.scheduler import Scheduler
from ledd.transports.base import Clock, Connect
from ledd.transports.shared_lines import SharedLine, SharedLines


class BusChips:
    """The callbacks are passed to each ChipRunner. Call `settle` soon after `on_change`."""

    def __init__(
        self,
        clock: Clock,
        connect: Connect,
        scheduler: Scheduler,
        meter: Meter,
        on_change: Callable[[], None],
        on_slow_failure: Callable[[], None],
    ) -> None:
        self.chips: dict[str, ChipRunner] = {}
        self.leaving: list[ChipRunner] = []  # out of the setup, and still being darkened
        self.left_lit: list[LeftLit] = []  # the caller clears this once it is reported
        self.parting_warnings: list[tuple[ChipSpec, str]] = []  # and this too
        self._clock = clock
        self._connect = connect
        self._scheduler = scheduler
        self._meter = meter
        self._on_change = on_change
        self._on_slow_failure = on_slow_failure
        self._setup = Setup(())
        self._shared_lines: SharedLines = {}
        # These are set up before any chip is painted. Until then they also answer at a neighbour's
        # address, or would light when a neighbour lowers the enable line that they share.
        self._starting_first: list[ChipRunner] = []

    def configure(
        self,
        setup: Setup,
        timelines: Mapping[str, Timeline],
        adopt: bool,
        inherited: Sequence[object],
    ) -> None:
        """Take a new setup. A chip whose wiring is the same goes on without being set up again."""
        known = {chip.driver.spec.wiring: chip for chip in self.chips.values()}
        self.chips = {}
        for spec in setup.chips:
            if (chip := known.pop(spec.wiring, None)) is None:
                chip = self._add(spec, spec.wiring in inherited)
            if chip.state is ChipState.NEW or spec != chip.driver.spec:
                chip.configure(spec, timelines)
            self.chips[spec.name] = chip
        self._let_go(known.values())
        addresses = {spec.address for spec in setup.chips} - {None}
        overhearing = [
            chip
            for chip in self.chips.values()
            if chip.driver.part.transport.also_answers in addresses
        ]
        for chip in overhearing:
            chip.driver.lights_unasked = True  # a reset puts it back at its neighbour's address
        lines: list[object] = [spec.enable for spec in setup.chips if spec.enable]
        sharing = [chip for chip in self.chips.values() if lines.count(chip.driver.spec.enable) > 1]
        self._starting_first = overhearing + sharing
        self._setup = setup
        self.settle(adopt)

    def darken(self, specs: Iterable[ChipSpec], inherited: Sequence[object]) -> None:
        """Darken and let go of chips that are not in the setup."""
        self._let_go([self._add(spec, spec.wiring in inherited) for spec in specs])

    def _add(self, spec: ChipSpec, inherited: bool) -> ChipRunner:
        wires = self._connect(spec)
        if PARTS[spec.part].shares_enable:
            wires = wires._replace(line=partial(SharedLine, self._shared_lines, wires.line))
        driver = make_driver(spec, wires)
        chip = ChipRunner(driver, self._meter, self._on_change, self._on_slow_failure, inherited)
        self._scheduler.players[chip.painter.player] = chip.fail
        # Of tasks that are due together the first runs first, and a report should come last.
        self._scheduler.tasks[:0] = chip.tasks
        return chip

    def _let_go(self, chips: Iterable[ChipRunner], parked: Mapping[str, Timeline] = {}) -> None:
        for chip in chips:
            self.leaving.append(chip)
            chip.leave(parked)

    def settle(self, adopt: bool = False) -> None:
        """Remove the chips that have gone, and start or suspend the others."""
        for chip in [*self.chips.values(), *self.leaving]:
            if abandoned := chip.driver.abandoned:
                chip.driver.abandoned = []
                self._let_go([self._add(spec, inherited=True) for spec in abandoned])
        for chip in [chip for chip in self.leaving if chip.state is ChipState.GONE]:
            self._remove(chip)
        for chip in sorted(self.chips.values(), key=lambda chip: chip not in self._starting_first):
            if chip.state is ChipState.NEW and self.leaving:
                continue  # it waits, since it may need the lines or the address of one that leaves
            if self._setup.suspended:
                chip.suspend(self._setup.parked)
            else:
                chip.start(adopt, at_once=chip in self._starting_first)

    def _remove(self, chip: ChipRunner) -> None:
        self.leaving.remove(chip)
        del self._scheduler.players[chip.painter.player]
        for task in chip.tasks:
            self._scheduler.tasks.remove(task)
        self.parting_warnings += [(chip.driver.spec, text) for text in chip.driver.parting_warnings]
        if chip.fault:
            self.left_lit.append(LeftLit(chip.driver.spec, chip.fault.cause, chip.fault.cure))

    def close(self, parked: Mapping[str, Timeline]) -> None:
        """Block until every chip is dark or parked, or has been given up."""
        chips, self.chips = self.chips, {}
        self._let_go(chips.values(), parked)
        self.settle()
        while self.leaving:
            task = min((chip.darken_task for chip in self.leaving), key=lambda task: task.due_ns)
            self._clock.sleep_until(task.due_ns)
            task.run()
            self.settle()
