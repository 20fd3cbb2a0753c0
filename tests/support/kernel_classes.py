"""The simulator's LED and PWM classes, with what only a test can see or set.

That is more triggers, patterns that really play, the wait for udev, and the quirks of drivers.
"""

import errno

from ledd.basics.times import MS, NEVER
from ledd.sim import pwm, sysfs
from ledd.sim.model import os_error

UDEV_NS = 30 * MS  # a new file refuses writes for so long, as if udev had yet to run

NETDEV_EVENTS = ("link", "rx", "tx", "half_duplex", "full_duplex", "rx_err", "tx_err")
NETDEV_SPEEDS = ("link_10", "link_100", "link_1000")  # offered once a device is named
LONGEST_DEVICE_NAME = 15
PAGE = 4096
PATTERN_FILES = ("pattern", "hr_pattern", "hw_pattern")
TRIGGERS = sysfs.KernelLed.triggers | {
    "default-on": {},
    "kbd-capslock": {},
    "timer": {"delay_on": "500", "delay_off": "500"},
    "netdev": {"device_name": "", "interval": "50", **dict.fromkeys(NETDEV_EVENTS, "0")},
}


class KernelLed(sysfs.KernelLed):
    """It follows a pattern of holds. Under any other trigger it stays in one phase."""

    udev_ns = UDEV_NS

    def __init__(self, top=255, colours=(), trigger="heartbeat", brightness=0):
        self.triggers = dict(TRIGGERS)
        self.states_top_intensity = False  # newer kernels have multi_max_intensity
        self.driver = ""
        self.own_files = {}  # those that its driver adds
        self.unreadable = set()  # files whose reads fail
        self.refusing = set()  # files whose writes fail
        super().__init__(top, colours, trigger, brightness)

    def probe(self):
        super().probe()
        self._settings_writable_ns = 0
        self._holds = []  # of a pattern: brightness and nanoseconds
        self._hold, self.next_step_ns = 0, NEVER

    def advance(self, time_ns):
        """Take the steps of its pattern that are due."""
        if self.next_step_ns <= time_ns:
            period_ns = sum(length_ns for _, length_ns in self._holds)
            self.next_step_ns += (time_ns - self.next_step_ns) // period_ns * period_ns
        while self.next_step_ns <= time_ns:
            self.brightness, length_ns = self._holds[self._hold]
            self._hold = (self._hold + 1) % len(self._holds)
            self.next_step_ns += length_ns

    def files(self):
        files = super().files()
        if self.states_top_intensity:
            files["multi_max_intensity"] = " ".join(str(self.top_intensity) for _ in self.colours)
        return files | self.own_files

    def read(self, file):
        text = super().read(file)
        if file in self.unreadable:
            raise os_error(errno.EIO)
        return text

    def write(self, file, text, time_ns):
        if file in self.refusing or (file == "device_name" and len(text) > LONGEST_DEVICE_NAME):
            raise os_error(errno.EINVAL)
        if file in self.settings and time_ns < self._settings_writable_ns:
            raise os_error(errno.EACCES)
        self.advance(time_ns)
        if file in self.own_files:
            self.own_files[file] = text
        elif file in self.settings and file in PATTERN_FILES:
            self._start_pattern(file, text[:PAGE], time_ns)
        else:
            super().write(file, text, time_ns)
        if file == "device_name":
            self.settings |= dict.fromkeys(NETDEV_SPEEDS, "0")
        if file == "trigger":
            self._settings_writable_ns = time_ns + self.udev_ns

    def _start_pattern(self, file, text, time_ns):
        self.settings |= {other: "" for other in PATTERN_FILES if other in self.settings}
        self.next_step_ns = NEVER
        numbers = [int(word) for word in text.split()]
        pairs = list(zip(numbers[::2], numbers[1::2], strict=False))
        if len(numbers) % 2 or len(pairs) == 1 or any(level > self.top for level, _ in pairs):
            raise os_error(errno.EINVAL)
        self.settings[file] = text
        if pairs and pairs[1::2] == [(level, 0) for level, _ in pairs[::2]]:
            self._holds = [(level, ms * MS) for level, ms in pairs[::2]]
            self._hold, self.next_step_ns = 0, time_ns
            self.advance(time_ns)

    def set_trigger(self, name):
        """Some set a level of their own as they attach."""
        super().set_trigger(name)
        self.brightness = {"kbd-capslock": 0, "default-on": self.top}.get(name, self.brightness)
        self.next_step_ns = NEVER


class SysfsModel(sysfs.SysfsModel):
    def link(self, path):
        led = self.leds.get(path[0])
        return led.driver if led and path[1:] == ["device", "driver"] else ""

    def levels(self, spec, time_ns):
        for led in self.leds.values():
            led.advance(time_ns)
        return super().levels(spec, time_ns)


class PwmModel(pwm.PwmModel):
    def __init__(self, spec):
        super().__init__(spec)
        self.udev_ns = UDEV_NS
        self.as_exported = pwm.State()
        self.polarities = ("normal", "inversed")
        self.ignores_polarity = False  # it takes "inversed", and goes on as if it were "normal"
        self.has_polarity_file = True
        self.refusal = lambda state: 0  # its driver's errno, or 0
        self.rests_high = None  # a disabled pin's level; None leaves any LED dark
        self.shortest_ns = 1
        self.one_period = False  # whether all its channels share one, as on a PCA9685
        self._period = 0
        self._writable_ns = {}

    def state(self, path):
        if path[-1] == "polarity" and not self.has_polarity_file:
            raise os_error(errno.ENOENT)
        return super().state(path)

    def write_file(self, path, text, time_ns):
        if path[1] in self.channels and time_ns < self._writable_ns.get(path[1], 0):
            raise os_error(errno.EACCES)
        super().write_file(path, text, time_ns)
        if path[1] == "export":
            self.channels[self.folder.format(text)] = self.as_exported
            self._writable_ns[self.folder.format(text)] = time_ns + self.udev_ns

    def check(self, channel, old, new):
        lacks_polarity = new.polarity != old.polarity and new.polarity not in self.polarities
        if lacks_polarity or new.period < self.shortest_ns:
            raise os_error(errno.EINVAL)
        super().check(channel, old, new)
        if new != old and (code := self.refusal(new)):
            raise os_error(code)
        if self.one_period and new.enable:
            in_use = any(state.enable for name, state in self.channels.items() if name != channel)
            if in_use and new.period != (self._period or self.as_exported.period):
                raise os_error(errno.EBUSY)
            self._period = new.period

    def high_share(self, state):
        if not state.enable:
            return self.rests_high
        ignored = state._replace(polarity="normal")
        return super().high_share(ignored if self.ignores_polarity else state)


def use_in_this_process():
    """Have the simulator's board make these in place of its own."""
    sysfs.KernelLed, sysfs.SysfsModel, pwm.PwmModel = KernelLed, SysfsModel, PwmModel
