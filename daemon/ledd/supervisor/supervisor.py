"""All the timing processes, as one thing for the rest of the daemon."""

import os
from collections.abc import Callable, Mapping, Sequence

from ledd.protocol.messages import ChipHealth, Report, Setup, TraceRecord, Update
from ledd.protocol.spec import ChipSpec
from ledd.protocol.timeline import Timeline
from ledd.supervisor.bus import BusSupervisor
from ledd.supervisor.health_log import log_health_change
from ledd.supervisor.runtime import Runtime


class Supervisor:
    def __init__(self, runtime: Runtime) -> None:
        self.simulate = runtime.simulated
        self._runtime = runtime
        self.chips: dict[str, ChipSpec] = {}
        self.health: dict[str, ChipHealth] = {}
        self.buses: dict[str, BusSupervisor] = {}
        self.on_health: list[Callable[[str], None]] = []
        self._tracers: list[Callable[[Sequence[TraceRecord]], None]] = []
        self._bus_of: dict[str, BusSupervisor] = {}
        self._common = Setup(())

    def declare(self, chips: Sequence[ChipSpec]) -> None:
        """Take note of the chips. Nothing is touched before `drive`."""
        self.chips = {chip.name: chip for chip in chips}
        self.health = {name: self.health.get(name, ChipHealth()) for name in self.chips}

    def drive(self, timelines: Mapping[str, Timeline], adopt: bool = False) -> None:
        names = dict.fromkeys(chip.bus for chip in self.chips.values())
        for bus in self.buses.keys() - names:
            self.buses.pop(bus).retire(Update({}, Setup(())))
        # Together they leave the machine half of its processors.
        share = min(0.5, len(os.sched_getaffinity(0)) / 2 / max(1, len(names)))
        self._common = self._common._replace(cpu_share=share)
        self._bus_of = {}
        for bus in names:
            if new := bus not in self.buses:
                self.buses[bus] = BusSupervisor(bus, self._runtime, self._take_report)
            setup = self._setup(bus)
            lights = [light for chip in setup.chips for light in chip.lights]
            self._bus_of.update(dict.fromkeys(lights, self.buses[bus]))
            self.buses[bus].configure(setup, {light: timelines[light] for light in lights})
            if new:
                self.buses[bus].start(adopt)

    def _setup(self, bus: str) -> Setup:
        return self._common._replace(chips=tuple(c for c in self.chips.values() if c.bus == bus))

    def _amend(self, common: Setup) -> None:
        self._common = common
        for bus in self.buses.values():
            bus.amend(self._setup(bus.name))

    def play(self, timelines: Mapping[str, Timeline]) -> None:
        for light, timeline in timelines.items():
            self._bus_of[light].play(light, timeline)
        for light in timelines:
            self._bus_of[light].flush()

    def sync(self, done: Callable[[], None]) -> None:
        """Call back once all that was asked for is on the wire, or its process has failed."""
        waiting = len(self.buses) + 1

        def count_off(answered: bool) -> None:
            nonlocal waiting
            waiting -= 1
            if not waiting:
                done()

        for bus in self.buses.values():
            bus.sync(count_off)
        count_off(True)

    def probe(self, alive: Callable[[], None]) -> None:
        """Call back as soon as any timing process answers, or at once if none is due to yet."""
        unanswered = [alive]

        def note(answered: bool) -> None:
            if answered and unanswered:
                unanswered.pop()()

        for bus in self.buses.values():
            bus.sync(note)
        note(all(bus.starting for bus in self.buses.values()))

    def suspend(self, suspended: bool) -> None:
        self._amend(self._common._replace(suspended=suspended))

    def add_tracer(self, tracer: Callable[[Sequence[TraceRecord]], None]) -> None:
        self._tracers.append(tracer)
        self._amend(self._common._replace(tracing=True))

    def remove_tracer(self, tracer: Callable[[Sequence[TraceRecord]], None]) -> None:
        self._tracers.remove(tracer)
        if not self._tracers:
            self._amend(self._common._replace(tracing=False))

    def stop(self, timelines: Mapping[str, Timeline], park: bool = False) -> None:
        """Leave the chips dark or, with `park`, steady at the timelines' targets."""
        for bus in self.buses.values():
            own = {n: t for n, t in timelines.items() if park and self._bus_of.get(n) is bus}
            bus.retire(Update(own, self._setup(bus.name), park=park))
        for bus in self.buses.values():
            bus.wait()

    def _take_report(self, report: Report) -> None:
        for tracer in self._tracers:
            tracer(report.trace)
        for name, health in report.chips.items():
            if name in self.health:
                before, self.health[name] = self.health[name], health
                log_health_change(self.chips[name], before, health)
                for listener in self.on_health:
                    listener(name)
