"""The real controller, supervisor and drivers with the chip models, on a simulated clock."""

import shutil
import tempfile
from bisect import bisect_right
from collections import defaultdict, namedtuple
from functools import lru_cache, partial
from itertools import count
from pathlib import Path

from ledd import config
from ledd.basics.times import NEVER
from ledd.chips import process_of
from ledd.control.controller import Controller
from ledd.lights.claims import parse_terms
from ledd.lights.look import parse_look
from ledd.sim.xrp7620 import Xrp7620Model
from support import wire
from support.kernel_classes import SysfsModel, use_in_this_process
from support.world import World

MS = 1_000_000

use_in_this_process()

Event = namedtuple("Event", "time_ns kind detail ma peak_ma")

# In memory, where an fsync costs nothing. A state folder is made only by its first write.
_SCRATCH = tempfile.TemporaryDirectory(dir="/dev/shm" if Path("/dev/shm").is_dir() else None)
_STATE_DIRS = (Path(_SCRATCH.name, str(number)) for number in count())


def load(text):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "ledd.toml")
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return config.load(path)


_load_once = lru_cache(maxsize=256)(load)


def _byte_by_byte(socket):
    """An XRP7620's datasheet does not say that it waits for the stop, so the worse is assumed."""
    chip = socket.model

    def write(frame, time_ns):
        for arrived in range(1, len(frame)):
            Xrp7620Model.write(chip, frame[:arrived] + bytes(chip.leds[arrived - 1 :]), time_ns)
            socket.probe("byte", frame)
        Xrp7620Model.write(chip, frame, time_ns)

    return write


class Virtual:
    """A started daemon. Give it the `boards` and `state_dir` of a stopped one to restart that."""

    def __init__(self, text, i2c_hz=400_000, faults=(), boards=None, state_dir=None):
        self.world = World(boards or {}, i2c_hz)
        self.boards = self.world.boards
        self.state_dir = state_dir or next(_STATE_DIRS)
        self.runtime_dir = Path(f"{self.state_dir}.run")
        self.events = defaultdict(list)
        self._next_steps_ns = {}
        self.specs = {}  # also of chips that have left the config
        self._wire_up(text, faults)
        self.controller = Controller(
            Path("ledd.toml"),
            self.state_dir,
            self.runtime_dir,
            self.world.runtime,
            lambda _: self.config,
        )
        self.controller.start()

    def _wire_up(self, text, faults):
        self.config = _load_once(text)
        self.specs |= {spec.name: spec for spec in self.config.chips}
        for spec in self.config.chips:
            socket = self.socket(spec.name)
            socket.probe = partial(self._note, spec, socket)
            if isinstance(socket.model, Xrp7620Model):
                socket.model.write = _byte_by_byte(socket)
        for chip, fault in faults:
            self.inject(chip, fault)

    def _note(self, spec, socket, kind, detail):
        now = socket.clock.now_ns()
        # Only a chip that sets a current and has its own PWM has peaks above its averages.
        peak_levels = getattr(socket.model, "peak_levels", socket.model.levels)
        currents = socket.model.levels(spec, now), peak_levels(spec, now)
        self.events[spec.name].append(Event(now, kind, detail, *currents))
        leds = socket.model.leds.values() if isinstance(socket.model, SysfsModel) else ()
        step_ns = min((led.next_step_ns for led in leds), default=NEVER)
        if step_ns != NEVER and step_ns != self._next_steps_ns.get(spec.name):
            self._next_steps_ns[spec.name] = step_ns
            socket.clock.at(step_ns, partial(self._note_step, spec.name, socket, step_ns))

    def _note_step(self, chip, socket, step_ns):
        """A kernel LED's trigger changes it with no write."""
        if step_ns == self._next_steps_ns[chip]:
            self._note(self.specs[chip], socket, "step", None)

    @property
    def now_ns(self):
        return self.world.now_ns

    @property
    def model(self):
        return self.controller.model

    @property
    def health(self):
        return self.controller.supervisor.health

    @property
    def buses(self):
        """What runs in the newest timing process of each bus."""
        return {process.bus: process.runner for process in self.world.processes}

    def socket(self, chip):
        return self.world.board(process_of(self.specs[chip])).socket(self.specs[chip])

    def clock(self, chip):
        return self.socket(chip).clock

    def inject(self, chip, fault):
        """Start a fault of the chip, or make the timing process of its bus "crash" or "hang"."""
        spec = self.specs[chip]
        if fault in ("crash", "hang"):
            self.world.strike(process_of(spec), fault)
        else:
            self.world.board(process_of(spec)).inject(spec, fault)
        self._note(spec, self.socket(chip), "fault", fault)

    def glitch(self, chip, fault, ms):
        """A fault of the chip that ends by itself."""
        self.inject(chip, fault)
        spec, clock = self.specs[chip], self.clock(chip)
        mend = partial(self.world.board(process_of(spec)).inject, spec, "none")
        clock.at(max(self.now_ns, clock.now_ns()) + int(ms * MS), mend)

    def configure(self, text, faults=()):
        self._wire_up(text, faults)
        self.controller.reload()

    def commit(self):
        """For a test that has changed the model itself."""
        with self.controller.change():
            pass

    def set(self, target, **look):
        self.model.set(target, parse_look(look))
        self.commit()

    def scene(self, name, fade_ms=None):
        self.controller.scenes.activate(name, fade_ms)
        self.commit()

    def claim(self, target, owner="a", terms=None, **look):
        claim = self.model.claim(target, parse_look(look), parse_terms(terms or {}), owner)
        self.commit()
        return claim

    def release(self, claim):
        self.model.release([claim])
        self.commit()

    def run(self, ms):
        self.world.run(self.now_ns + int(ms * MS))

    def suspend(self, suspended=True):
        self.controller.suspend(suspended)

    def stop(self):
        """The names of the chips that it could not darken."""
        self.controller.stop()
        return [chip.name for chip in self.controller.supervisor.leftovers.chips]

    def crash(self):
        """End as by SIGKILL: nothing is saved, and the timing processes darken their chips."""
        self.controller.supervisor.stop()

    def restarted(self, text, how="restart"):
        """Return the next daemon, after a "restart", a "crash" or a "reboot"."""
        self.crash() if how == "crash" else self.stop()
        if how == "reboot":
            shutil.rmtree(self.runtime_dir)
        return Virtual(text, boards=self.boards, state_dir=self.state_dir)

    def flowing(self, chip):
        return self.socket(chip).model.levels(self.specs[chip], self.clock(chip).now_ns())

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
