"""Which chips a timing process drives, as they come and go."""

from collections.abc import Callable, Iterable, Mapping, Sequence

from ledd.drivers import make_driver
from ledd.ports.base import Clock, Connect
from ledd.protocol.messages import LeftLit, Setup
from ledd.spec import ChipSpec
from ledd.timeline.timeline import Timeline
from ledd.timing.chip import ChipRunner, ChipState
from ledd.timing.meter import Meter
from ledd.timing.scheduler import Scheduler


class Roster:
    """`changed` and `alive` are as for a ChipRunner. After `changed`, call `settle`."""

    def __init__(
        self,
        clock: Clock,
        connect: Connect,
        scheduler: Scheduler,
        meter: Meter,
        changed: Callable[[], None],
        alive: Callable[[], None],
    ) -> None:
        self.chips: dict[str, ChipRunner] = {}
        self.leaving: list[ChipRunner] = []
        self.left_lit: list[LeftLit] = []  # for whoever reports them to clear
        self._clock = clock
        self._connect = connect
        self._scheduler = scheduler
        self._meter = meter
        self._changed = changed
        self._alive = alive
        self._suspended = False
        self._in_the_way: list[ChipRunner] = []  # they answer for another until they are set up

    def configure(
        self,
        setup: Setup,
        timelines: Mapping[str, Timeline],
        adopt: bool,
        inherited: Sequence[object],
    ) -> None:
        known = {chip.driver.spec.wiring: chip for chip in self.chips.values()}
        self.chips = {}
        for spec in setup.chips:
            if (chip := known.pop(spec.wiring, None)) is None:
                chip = self._add(spec, spec.wiring in inherited)
            if chip.state is ChipState.NEW or spec != chip.driver.spec:
                chip.configure(spec, timelines)
            self.chips[spec.name] = chip
        self._dismiss(known.values())
        addresses = {spec.address for spec in setup.chips} - {None}
        self._in_the_way = [
            c for c in self.chips.values() if c.driver.part.also_answers in addresses
        ]
        for chip in self._in_the_way:
            chip.driver.lights_unasked = True  # a reset puts it back at its neighbour's address
        self._suspended = setup.suspended
        self.settle(adopt)

    def darken(self, specs: Iterable[ChipSpec], inherited: Sequence[object]) -> None:
        """Darken and let go of chips that are not in the setup."""
        self._dismiss([self._add(spec, spec.wiring in inherited) for spec in specs])

    def _add(self, spec: ChipSpec, inherited: bool) -> ChipRunner:
        driver = make_driver(spec, self._connect(spec))
        chip = ChipRunner(driver, self._meter, self._changed, self._alive, inherited)
        self._scheduler.pwms[chip.painter.edges] = chip.fail
        self._scheduler.tasks[:0] = chip.tasks
        return chip

    def _dismiss(self, chips: Iterable[ChipRunner], park: bool = False) -> None:
        for chip in chips:
            self.leaving.append(chip)
            chip.leave(park)

    def settle(self, adopt: bool = False) -> None:
        """Strike off the chips that have gone, and start or suspend the others."""
        for chip in [*self.chips.values(), *self.leaving]:
            if abandoned := chip.driver.abandoned:
                chip.driver.abandoned = []
                self._dismiss([self._add(spec, inherited=True) for spec in abandoned])
        for chip in [chip for chip in self.leaving if chip.state is ChipState.GONE]:
            self._strike_off(chip)
        for chip in sorted(self.chips.values(), key=lambda chip: chip not in self._in_the_way):
            if chip.state is ChipState.NEW and self.leaving:
                continue  # it may need their lines or addresses
            if self._suspended:
                chip.suspend()
            else:
                chip.start(adopt, at_once=chip in self._in_the_way)

    def _strike_off(self, chip: ChipRunner) -> None:
        self.leaving.remove(chip)
        del self._scheduler.pwms[chip.painter.edges]
        for task in chip.tasks:
            self._scheduler.tasks.remove(task)
        if chip.fault:
            self.left_lit.append(LeftLit(chip.driver.spec, chip.fault.cause, chip.fault.cure))

    def close(self, park: bool) -> None:
        """Block until every chip is dark or parked, or has been given up."""
        chips, self.chips = self.chips, {}
        self._dismiss(chips.values(), park)
        self.settle()
        while self.leaving:
            task = min((chip.darkener for chip in self.leaving), key=lambda task: task.due_ns)
            self._clock.sleep_until(task.due_ns)
            task.run()
            self.settle()
