"""All the timing processes, as one thing for the rest of the daemon."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence

from ledd.basics.spec import ChipSpec
from ledd.chips import process_of
from ledd.protocol.messages import ChipHealth, Report, Setup, TraceRecord
from ledd.supervisor.bus_supervisor import BusSupervisor
from ledd.supervisor.health import Leftovers, has_outputs_of, log_health_change, log_warning
from ledd.supervisor.retirement import Retirement
from ledd.supervisor.runtime import Runtime
from ledd.timeline.timeline import Timeline


def _countdown(calls: int, done: Callable[[], None]) -> Callable[..., None]:
    """A function that calls `done` when it has itself been called so many times."""

    def count_off(*_: object) -> None:
        nonlocal calls
        calls -= 1
        if not calls:
            done()

    return count_off


def _after_all(waits: Sequence[Callable[..., None]], done: Callable[[], None]) -> None:
    """Give each of `waits` a callback, and call `done` when all have called theirs."""
    count_off = _countdown(len(waits) + 1, done)
    for wait in waits:
        wait(count_off)
    count_off()  # This one makes an empty list work too.


class Supervisor:
    def __init__(self, runtime: Runtime) -> None:
        self.simulate = runtime.simulated
        self._runtime = runtime
        self.chips: dict[str, ChipSpec] = {}
        self.stand_ins: Mapping[str, ChipSpec] = {}  # `drive` takes these in place of `chips`
        self.health: dict[str, ChipHealth] = {}
        self.buses: dict[str, BusSupervisor] = {}  # by the name that `process_of` gives
        self.on_health: list[Callable[[str], None]] = []
        self.leftovers = Leftovers()
        self.lit_chips: list[ChipSpec] = []  # all that may be lit, in the config or not
        self.on_lit_chips: list[Callable[[], None]] = []  # called for new leftovers too
        self._retiring: list[Retirement] = []
        self.tracers: list[Callable[[Sequence[TraceRecord]], None]] = []
        self._buses_of: dict[str, list[BusSupervisor]] = {}  # those that need a light's timeline
        self._common_setup = Setup(())  # all but the chips, which differ from bus to bus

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
        for old in parked:
            if not any(has_outputs_of(chip, old) for chip in self.chips.values()):
                self._bus(process_of(old)).inherit(old)
        names = dict.fromkeys(map(process_of, self.chips.values()))
        for bus in self.buses.keys() - names:
            self._retiring.append(retirement := self.buses.pop(bus).retire())
            retirement.when_ended(self._start_buses)
        # Together the processes leave the machine half of its processors.
        share = min(0.5, len(os.sched_getaffinity(0)) / 2 / max(1, len(names)))
        self._common_setup = self._common_setup._replace(cpu_share=share)
        self._buses_of = {light: [] for light in timelines}
        for bus in names:
            supervised, setup = self._bus(bus), self._setup(bus)
            lights = dict.fromkeys(light for chip in setup.chips for light in chip.needed_lights)
            for light in lights:
                self._buses_of[light].append(supervised)
            supervised.configure(setup, {light: timelines[light] for light in lights})
        self._start_buses(adopt)

    def _bus(self, name: str) -> BusSupervisor:
        if name not in self.buses:
            self.buses[name] = BusSupervisor(name, self._runtime, self._take_report)
        return self.buses[name]

    def _start_buses(self, adopt: bool = False) -> None:
        """A bus that comes back waits for its old process, which would darken the new light."""
        self._retiring = [bus for bus in self._retiring if not bus.ended]
        for bus in self.buses.values():
            if not bus.started and all(old.name != bus.name for old in self._retiring):
                bus.start(adopt)
        self._review_lit_chips()

    def _review_lit_chips(self, announce: bool = False) -> None:
        lit_chips = [
            *self.leftovers.chips,
            *(chip for bus in self._retiring if not bus.ended for chip in bus.go_dark.chips),
            *(chip for bus in self.buses.values() for chip in bus.lit_chips),
        ]
        if announce or lit_chips != self.lit_chips:
            self.lit_chips = lit_chips
            for listener in self.on_lit_chips:
                listener()

    def _setup(self, bus: str) -> Setup:
        driven = {**self.chips, **self.stand_ins}
        chips = tuple(chip for chip in driven.values() if process_of(chip) == bus)
        return self._common_setup._replace(chips=chips)

    def _change_setups(self, common: Setup) -> None:
        self._common_setup = common
        for bus in self.buses.values():
            bus.change_setup(self._setup(bus.name))

    def play(self, timelines: Mapping[str, Timeline]) -> None:
        for light, timeline in timelines.items():
            for bus in self._buses_of[light]:
                bus.play(light, timeline)
        for bus in self._buses_for(timelines):
            bus.flush()

    def _buses_for(self, lights: Iterable[str]) -> list[BusSupervisor]:
        return list(dict.fromkeys(bus for light in lights for bus in self._buses_of[light]))

    def sync(self, done: Callable[[], None], lights: Iterable[str] | None = None) -> None:
        """Call back once all that was asked for is on the wire, or its process has failed.

        Given `lights`, only their buses are waited for.
        """
        buses = self.buses.values() if lights is None else self._buses_for(lights)
        _after_all([bus.sync for bus in buses], done)

    def when_settled(self, done: Callable[[], None]) -> None:
        """Like `sync`, but waits for processes that are being replaced or retired too."""
        settling = [bus.when_settled for bus in self.buses.values()]
        _after_all([*settling, *(bus.when_ended for bus in self._retiring)], done)

    def probe(self, alive: Callable[[], None]) -> None:
        """Call back as soon as any timing process answers, or at once if all are still starting."""
        alive_once = _countdown(1, alive)

        def note(answered: bool) -> None:
            if answered:
                alive_once()

        for bus in self.buses.values():
            bus.sync(note)
        note(all(bus.starting for bus in self.buses.values()))

    def suspend(self, parked: Mapping[str, Timeline]) -> None:
        """Park the chips on these timelines until `wake`."""
        if (
            setup := self._common_setup._replace(suspended=True, parked=parked)
        ) != self._common_setup:
            self._change_setups(setup)

    def wake(self) -> None:
        self._change_setups(self._common_setup._replace(suspended=False, parked={}))

    def add_tracer(self, tracer: Callable[[Sequence[TraceRecord]], None]) -> None:
        self.tracers.append(tracer)
        self._change_setups(self._common_setup._replace(tracing=True))

    def remove_tracer(self, tracer: Callable[[Sequence[TraceRecord]], None]) -> None:
        self.tracers.remove(tracer)
        if not self.tracers:
            self._change_setups(self._common_setup._replace(tracing=False))

    def stop(self, park: Mapping[str, Timeline] | None = None) -> None:
        """Leave the chips dark, or parked on the timelines in `park`.

        The `leftovers` get another try. Afterwards they are the chips that may still be lit.
        """
        earlier, self.leftovers = self.leftovers, Leftovers()
        self._end(earlier.chips, park)

    def darken(self, chips: Sequence[ChipSpec]) -> None:
        """In place of `drive` and `stop`, for chips that another run may have left lit."""
        self._end(chips, None)

    def _end(self, leftovers: Sequence[ChipSpec], park: Mapping[str, Timeline] | None) -> None:
        # The record of lit chips must stay as it is, in case ledd crashes while it stops.
        self.on_lit_chips.clear()
        for chip in leftovers:
            self._bus(process_of(chip))
        buses, self.buses = self.buses, {}
        retirements = [
            bus.retire(park, [chip for chip in leftovers if process_of(chip) == name])
            for name, bus in buses.items()
        ]
        for retirement in [*retirements, *self._retiring]:
            retirement.wait()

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
