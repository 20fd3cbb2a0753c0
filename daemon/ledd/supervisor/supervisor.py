"""All the timing processes, as one thing for the rest of the daemon."""

import os
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import partial

from ledd.basics.spec import ChipSpec
from ledd.chips import process_of
from ledd.protocol.messages import ChipHealth, Report, Setup, TraceRecord
from ledd.supervisor.bus_supervisor import BusSupervisor, Waiter
from ledd.supervisor.health import Leftovers, has_outputs_of, log_health_change, log_warning
from ledd.supervisor.runtime import Runtime
from ledd.timeline.timeline import Timeline

Tracer = Callable[[Sequence[TraceRecord]], None]


def _after_all(waits: Sequence[Callable[[Waiter], None]], done: Callable[[], None]) -> None:
    """Give each of `waits` a callback, and call `done` when all have called theirs."""
    pending = set(waits)

    def count_off(wait: Callable[[Waiter], None], _answered: bool) -> None:
        pending.remove(wait)
        if not pending:
            done()

    for wait in waits:
        wait(partial(count_off, wait))
    if not waits:
        done()


class Supervisor:
    def __init__(self, runtime: Runtime) -> None:
        self.simulate = runtime.simulated
        self._runtime = runtime
        self.chips: dict[str, ChipSpec] = {}
        self.stand_ins: Mapping[str, ChipSpec] = {}  # `drive` takes these in place of `chips`
        self.health: dict[str, ChipHealth] = {}
        self.on_health: list[Callable[[str], None]] = []
        self.leftovers = Leftovers()
        self.lit_chips: list[ChipSpec] = []  # all that may be lit, in the config or not
        self.on_lit_chips: list[Callable[[], None]] = []  # called for new leftovers too
        self.tracers: list[Tracer] = []
        self._buses: dict[str, BusSupervisor] = {}  # by the name that `process_of` gives
        self._common_setup = Setup(())  # all but the chips, which differ from bus to bus

    @property
    def buses(self) -> list[BusSupervisor]:
        """Those that are not retiring."""
        return [bus for bus in self._buses.values() if bus.setup.chips]

    def bus_of(self, chip: ChipSpec) -> BusSupervisor:
        if (name := process_of(chip)) not in self._buses:
            self._buses[name] = BusSupervisor(name, self._runtime, self._take_report)
        return self._buses[name]

    def declare(self, chips: Sequence[ChipSpec]) -> None:
        """Take note of the chips. Nothing is touched before `drive`."""
        self.chips = {chip.name: chip for chip in chips}
        self.health = {name: self.health.get(name, ChipHealth()) for name in self.chips}

    def drive(
        self,
        timelines: Mapping[str, Timeline],
        adopt: bool = False,
        parked: Sequence[ChipSpec] = (),
    ) -> None:
        """Give each bus of the declared chips a process, and retire those of other buses.

        With `adopt`, new processes do not darken what an earlier run has left lit. Of the chips
        that it has `parked`, those that are no longer declared are darkened.
        """
        for retired in [bus for bus in self._buses.values() if not (bus.lit_chips or bus.process)]:
            self._buses.pop(retired.name).alarm.close()
        for old in parked:
            if not any(has_outputs_of(chip, old) for chip in self.chips.values()):
                self.bus_of(old).darken(old, surely_lit=False)
        chips_on: dict[BusSupervisor, tuple[ChipSpec, ...]] = {}
        for chip in {**self.chips, **self.stand_ins}.values():
            chips_on[self.bus_of(chip)] = (*chips_on.get(self.bus_of(chip), ()), chip)
        # Together the processes leave the machine half of its processors.
        share = min(0.5, len(os.sched_getaffinity(0)) / 2 / max(1, len(chips_on)))
        self._common_setup = self._common_setup._replace(cpu_share=share)
        for bus in self._buses.values():
            setup = self._common_setup._replace(chips=chips_on.get(bus, ()))
            bus.configure(setup, timelines, adopt)
        self._review_lit_chips()

    def _change_setups(self, common: Setup) -> None:
        self._common_setup = common
        for bus in self.buses:
            bus.configure(common._replace(chips=bus.setup.chips), bus.timelines)

    def play(self, timelines: Mapping[str, Timeline]) -> None:
        for bus in self._buses.values():
            bus.play(timelines)

    def sync(self, done: Callable[[], None], lights: Collection[str] | None = None) -> None:
        """Call back once all that was asked for is on the wire, or its process has failed.

        Given `lights`, only their buses are waited for.
        """
        buses = [bus for bus in self.buses if lights is None or bus.timelines.keys() & lights]
        _after_all([bus.sync for bus in buses], done)

    def when_settled(self, done: Callable[[], None]) -> None:
        """Like `sync`, but waits for processes that are being replaced or retired too."""
        _after_all([bus.when_settled for bus in self._buses.values()], done)

    def probe(self, alive: Callable[[], None]) -> None:
        """Call back for each timing process that answers, and at once if all are still starting."""
        for bus in self.buses:
            bus.sync(lambda answered: alive() if answered else None)
        if all(bus.starting for bus in self.buses):
            alive()

    def suspend(self, parked: Mapping[str, Timeline]) -> None:
        """Park the chips on these timelines until `wake`."""
        setup = self._common_setup._replace(suspended=True, parked=parked)
        if setup != self._common_setup:
            self._change_setups(setup)

    def wake(self) -> None:
        self._change_setups(self._common_setup._replace(suspended=False, parked={}))

    def add_tracer(self, tracer: Tracer) -> None:
        self.tracers.append(tracer)
        self._change_setups(self._common_setup._replace(tracing=True))

    def remove_tracer(self, tracer: Tracer) -> None:
        self.tracers.remove(tracer)
        if not self.tracers:
            self._change_setups(self._common_setup._replace(tracing=False))

    def stop(self, park: Mapping[str, Timeline] | None = None) -> None:
        """Leave the chips dark, or parked on the timelines in `park`.

        The `leftovers` get another try. Afterwards they are the chips that may still be lit.
        """
        # The record of lit chips must stay as it is, in case ledd crashes while it stops.
        self.on_lit_chips.clear()
        earlier, self.leftovers = self.leftovers, Leftovers()
        for chip in earlier.chips:
            self.bus_of(chip).darken(chip, surely_lit=True)
        for bus in self._buses.values():
            if park is not None:
                bus.park(park)
            bus.configure(Setup(()), {})
        for bus in self._buses.values():
            bus.wait()

    def darken(self, chips: Sequence[ChipSpec]) -> None:
        """In place of `drive` and `stop`, for chips that another run may have left lit."""
        for chip in chips:
            self.bus_of(chip).darken(chip, surely_lit=True)
        self.stop()

    def _take_report(self, report: Report) -> None:
        for tracer in self.tracers:
            tracer(report.trace)
        for chip, warning in report.parting_warnings:
            log_warning(chip, warning)
        for failure in report.left_lit:
            self.leftovers.add(failure)
        working = (name for name, health in report.chips.items() if health.state == "ok")
        self.leftovers.forget_those_of(self.chips[name] for name in working if name in self.chips)
        self._review_lit_chips(announce=bool(report.left_lit))
        for name, health in report.chips.items():
            if name in self.health:
                before, self.health[name] = self.health[name], health
                log_health_change(self.chips[name], before, health)
                for listener in self.on_health:
                    listener(name)

    def _review_lit_chips(self, announce: bool = False) -> None:
        of_buses = (chip for bus in self._buses.values() for chip in bus.lit_chips)
        lit_chips = [*self.leftovers.chips, *of_buses]
        if announce or lit_chips != self.lit_chips:
            self.lit_chips = lit_chips
            for listener in self.on_lit_chips:
                listener()
