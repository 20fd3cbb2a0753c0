"""The daemon's logic, the engine and the chip models in one process, on a simulated clock."""

import tempfile
from bisect import bisect_right
from collections import defaultdict, namedtuple
from functools import partial
from pathlib import Path

from ledd import config
from ledd.lights.claims import parse_terms
from ledd.lights.look import parse_look
from ledd.lights.model import LightModel
from ledd.protocol.messages import Setup, Update
from ledd.sim.board import Board
from ledd.sim.clock import VirtualClock
from ledd.timing.bus import BusRunner
from support import wire

MS = 1_000_000

Event = namedtuple("Event", "time_ns kind detail ma peak_ma")


def load(text):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "ledd.toml")
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return config.load(path)


class CountingClock(VirtualClock):
    """Counts sleeps that the engine itself asks for, and can wake from them late."""

    wakeups = 0

    def __init__(self, start_ns):
        super().__init__(start_ns)
        self.lateness_ns = lambda: 0

    def sleep_until(self, deadline_ns, wake_on=None):
        self.wakeups += deadline_ns > self.time_ns
        return super().sleep_until(deadline_ns + self.lateness_ns())


class Virtual:
    def __init__(self, text, i2c_hz=400_000, faults=(), boards=None):
        self.now_ns = max([c.time_ns for c, _ in (boards or {}).values()], default=10**12)
        self.model = LightModel(lambda: self.now_ns, {})
        self.events = defaultdict(list)
        self.health = {}
        self.buses = {}
        self.boards = boards or {}
        self._i2c_hz = i2c_hz
        self.configure(text, faults)

    def configure(self, text, faults=()):
        self.config = load(text)
        self.specs = {spec.name: spec for spec in self.config.chips}
        self.model.configure(self.config.catalogue)
        changed = self.model.take_changes().timelines
        for name in {spec.bus for spec in self.config.chips} - self.buses.keys():
            clock = CountingClock(self.now_ns)
            clock, board = self.boards.setdefault(name, (clock, Board(clock, self._i2c_hz)))
            self.buses[name] = BusRunner(clock, board.connect, self._take_report)
        for name in self.specs:
            self.socket(name).probe = partial(self._note, self.specs[name], self.socket(name))
        for chip, fault in faults:
            self.inject(chip, fault)
        for name, bus in self.buses.items():
            chips = tuple(spec for spec in self.config.chips if spec.bus == name)
            known = {light for spec in bus.setup.chips for light in spec.lights}
            timelines = {
                light: self.model.shown(light).timeline
                for spec in chips
                for light in spec.lights
                if light in changed or light not in known
            }
            bus.update(
                Update(timelines, Setup(chips), adopt=self.config.keep_on_stop and not known)
            )

    def _take_report(self, report):
        self.health.update(report.chips)
        return True

    def _note(self, spec, socket, kind, detail):
        now = socket.clock.now_ns()
        currents = socket.model.currents_ma(spec, now), socket.model.peaks_ma(spec, now)
        self.events[spec.name].append(Event(now, kind, detail, *currents))

    def socket(self, chip):
        return self.boards[self.specs[chip].bus][1].socket(self.specs[chip])

    def clock(self, chip):
        return self.socket(chip).clock

    def inject(self, chip, fault):
        self.boards[self.specs[chip].bus][1].inject(self.specs[chip], fault)
        self._note(self.specs[chip], self.socket(chip), "fault", fault)

    def commit(self):
        for light, timeline in self.model.take_changes().timelines.items():
            chip = self.specs[self.config.catalogue.lights[light].chip]
            self.buses[chip.bus].update(Update({light: timeline}))

    def set(self, target, **look):
        self.model.set(target, parse_look(look))
        self.commit()

    def scene(self, name, fade_ms=None):
        self.model.activate(name, self.config.catalogue.scenes[name], fade_ms)
        self.commit()

    def claim(self, target, owner="a", terms=None, **look):
        claim = self.model.claim(target, parse_look(look), parse_terms(terms or {}), owner)
        self.commit()
        return claim

    def release(self, claim):
        self.model.release([claim])
        self.commit()

    def run(self, ms):
        end_ns = self.now_ns + int(ms * MS)
        while self.now_ns < end_ns:
            self.now_ns = min(end_ns, max(self.now_ns, self.model.next_expiry_ns))
            for bus in self.buses.values():
                bus.scheduler.run(self.now_ns)
            self.model.expire()
            self.commit()

    def stop(self):
        base = self.model.base_timelines()
        for bus in self.buses.values():
            own = {light: base[light] for spec in bus.setup.chips for light in spec.lights}
            bus.update(Update(own, park=self.config.keep_on_stop))
            bus.close()

    def flowing(self, chip):
        return self.socket(chip).model.currents_ma(self.specs[chip], self.clock(chip).now_ns())

    def mean_between(self, chip, start_ns, end_ns):
        events = self.events[chip]
        first = max(0, bisect_right(events, start_ns, key=lambda event: event.time_ns) - 1)
        charge = [0.0] * len(self.specs[chip].channels)
        for i in range(first, len(events)):
            until_ns = events[i + 1].time_ns if i + 1 < len(events) else end_ns
            span_ns = max(0, min(end_ns, until_ns) - max(start_ns, events[i].time_ns))
            charge = [q + ma * span_ns for q, ma in zip(charge, events[i].ma, strict=False)]
            if until_ns >= end_ns:
                break
        return [q / (end_ns - start_ns) for q in charge]

    def mean(self, chip, ms=200, settle_ms=30):
        """Each channel's average current over the time to come."""
        self.run(settle_ms)
        start_ns = self.now_ns
        self.run(ms)
        if not self.events[chip] or self.events[chip][-1].time_ns < start_ns:
            return self.flowing(chip)
        return self.mean_between(chip, start_ns, self.now_ns)

    def writes(self, chip, since_ns=0):
        return [
            event.detail.hex()
            for event in self.events[chip]
            if event.kind == "write" and event.time_ns >= since_ns
        ]

    def pulses(self, chip, channel, since_ns=0):
        """The start and length of each completed pulse."""
        history = [(event.time_ns, event.ma) for event in self.events[chip]]
        return [pulse for pulse in wire.pulses(history, channel) if pulse[0] >= since_ns]
