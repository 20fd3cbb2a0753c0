"""The kernel's LED class, as Linux 6.12 behaves."""

import errno
import re
from collections.abc import Sequence
from fnmatch import fnmatchcase

from ledd.basics.spec import COMPONENTS, Channel, ChipSpec
from ledd.basics.times import MS, NEVER
from ledd.sim.model import DatasheetViolation, KernelModel, Model, os_error

_NETDEV_EVENTS = ("link", "rx", "tx", "half_duplex", "full_duplex", "rx_err", "tx_err")
_NETDEV_SPEEDS = ("link_10", "link_100", "link_1000")  # offered once a device is named
_LONGEST_DEVICE_NAME = 15
_PAGE = 4096
_PATTERN_FILES = ("pattern", "hr_pattern", "hw_pattern")
_PACKING = (("red", 16), ("green", 8), ("blue", 0))  # of a zone "rgb", as the ROG Ally has them

# Each trigger, with the settings that it starts from.
TRIGGERS: dict[str, dict[str, str]] = {
    "none": {},
    "default-on": {},
    "kbd-capslock": {},
    "heartbeat": {"invert": "0"},
    "timer": {"delay_on": "500", "delay_off": "500"},
    "pattern": {"pattern": "", "hr_pattern": "", "repeat": "-1"},
    "netdev": {"device_name": "", "interval": "50", **dict.fromkeys(_NETDEV_EVENTS, "0")},
}


class KernelLed:
    """One LED. It follows a pattern of holds. Under any other trigger it stays in one phase."""

    def __init__(
        self,
        top: int = 255,
        colours: Sequence[str] = (),
        trigger: str = "heartbeat",
        brightness: int = 0,
    ) -> None:
        self.top = top  # its max_brightness
        self.top_intensity = 0xFFFFFF if "rgb" in colours else top  # or a byte, on some keyboards
        self.states_top_intensity = False  # newer kernels have multi_max_intensity
        self.colours = list(colours)
        self.plugged = True
        self.driver = ""
        self.triggers = dict(TRIGGERS)  # those of its kernel, with the files that it gets from them
        self.own_files: dict[str, str] = {}  # those that its driver adds
        self.unreadable: set[str] = set()  # files whose reads fail
        self.refusing: set[str] = set()  # files whose writes fail
        self._as_probed = (trigger, brightness)
        self.probe()

    def probe(self) -> None:
        self.trigger, self.brightness = self._as_probed
        self.intensities = [0] * len(self.colours)
        self.settings = dict(TRIGGERS[self.trigger])
        self._settings_writable_ns = 0
        self._holds: list[tuple[int, int]] = []  # of a pattern: brightness and nanoseconds
        self._hold, self.next_step_ns = 0, NEVER

    def advance(self, time_ns: int) -> None:
        """Take the steps of its pattern that are due."""
        if self.next_step_ns <= time_ns:
            period_ns = sum(length_ns for _, length_ns in self._holds)
            self.next_step_ns += (time_ns - self.next_step_ns) // period_ns * period_ns
        while self.next_step_ns <= time_ns:
            self.brightness, length_ns = self._holds[self._hold]
            self._hold = (self._hold + 1) % len(self._holds)
            self.next_step_ns += length_ns

    def _start_pattern(self, file: str, text: str, time_ns: int) -> None:
        self.settings |= {other: "" for other in _PATTERN_FILES if other in self.settings}
        self.next_step_ns = NEVER
        numbers = [int(word) for word in text[:_PAGE].split()]
        pairs = list(zip(numbers[::2], numbers[1::2], strict=False))
        if len(numbers) % 2 or len(pairs) == 1 or any(level > self.top for level, _ in pairs):
            raise os_error(errno.EINVAL)
        self.settings[file] = text[:_PAGE]
        if pairs and pairs[1::2] == [(level, 0) for level, _ in pairs[::2]]:
            self._holds = [(level, ms * MS) for level, ms in pairs[::2]]
            self._hold, self.next_step_ns = 0, time_ns
            self.advance(time_ns)

    def files(self) -> dict[str, str]:
        choices = " ".join(f"[{name}]" if name == self.trigger else name for name in self.triggers)
        files = {"brightness": str(self.brightness), "max_brightness": str(self.top)}
        if self.colours:
            files["multi_index"] = " ".join(self.colours)
            files["multi_intensity"] = " ".join(map(str, self.intensities))
        if self.states_top_intensity:
            files["multi_max_intensity"] = " ".join(str(self.top_intensity) for _ in self.colours)
        return files | {"trigger": choices} | self.settings | self.own_files

    def read(self, file: str) -> str:
        files = self.files()
        if file not in files or file in self.unreadable:
            raise os_error(errno.EIO if file in files else errno.ENOENT)
        return files[file]

    def write(self, file: str, text: str, time_ns: int) -> None:
        if file in self.refusing:
            raise os_error(errno.EINVAL)
        self.advance(time_ns)
        if file in self.own_files:
            self.own_files[file] = text
        elif file == "trigger" and text in self.triggers:
            self._set_trigger(text, time_ns)
        elif file == "brightness" and text.isdecimal():
            if not int(text):
                self._set_trigger("none", time_ns)
            self.brightness = min(self.top, int(text))
        elif file == "multi_intensity" and len(text.split()) == len(self.colours):
            self.intensities = [int(word) for word in text.split()]
            if not all(0 <= each <= self.top_intensity for each in self.intensities):
                raise DatasheetViolation(f"the kernel passes intensities {text} on unclamped")
        elif file in self.settings:
            if time_ns < self._settings_writable_ns:
                raise os_error(errno.EACCES)
            if file in _PATTERN_FILES:
                self._start_pattern(file, text, time_ns)
            else:
                self._set(file, text)
        else:
            raise os_error(errno.EINVAL if file in self.files() else errno.ENOENT)

    def _set(self, setting: str, text: str) -> None:
        if setting == "device_name":
            if len(text) > _LONGEST_DEVICE_NAME:
                raise os_error(errno.EINVAL)
            self.settings |= dict.fromkeys(_NETDEV_SPEEDS, "0")
        self.settings[setting] = text

    def _set_trigger(self, name: str, time_ns: int) -> None:
        # Detaching a trigger darkens the LED, and some set a level of their own as they attach.
        if self.trigger != "none" or name == "kbd-capslock":
            self.brightness = 0
        if name == "default-on":
            self.brightness = self.top
        self.trigger, self.settings = name, dict(self.triggers[name])
        self.next_step_ns = NEVER
        self._settings_writable_ns = time_ns + KernelModel.udev_ns

    def output(self, colour: str, zone: int = 0) -> float:
        """The share of fully on that one of its colours shows."""
        full, named = self.top_intensity, list(zip(self.colours, self.intensities, strict=True))
        if "rgb" in self.colours:
            full = 255
            named = [(c, packed >> shift & full) for _, packed in named for c, shift in _PACKING]
        own = [each for word, each in named if word == colour]
        intensity = own[zone] if zone < len(own) else max((n for _, n in named), default=full)
        return round(self.brightness * intensity / self.top) / full


def _matches(channel: Channel, name: str) -> bool:
    return fnmatchcase(name.lower(), channel.led_glob.lower())


class SysfsModel(KernelModel):
    def __init__(self, spec: ChipSpec) -> None:
        self.leds: dict[str, KernelLed] = {}
        self._channels: Sequence[Channel] = ()

    def join(self, spec: ChipSpec, others: Sequence[Model]) -> None:
        self.leds = next((o.leds for o in others if isinstance(o, SysfsModel)), self.leds)
        self.plug_in(spec)

    def _named(self, channel: Channel) -> list[str]:
        """Return the LEDs that a channel names."""
        return [name for name in self.leds if _matches(channel, name)]

    def plug_in(self, spec: ChipSpec) -> None:
        self._channels = spec.channels
        for channel in spec.channels:
            pattern, colour = channel.led_glob, channel.led_colour
            if not self._named(channel):
                top = 255 if channel.dimmable else 1
                name = re.sub(r"\[(.).*?]", r"\1", re.sub(r"[*?]", "0", pattern))
                trigger = "none" if channel.follow else "heartbeat"
                self.leds[name] = KernelLed(top, (), trigger, top if channel.active_low else 0)
            for led in map(self.leds.__getitem__, self._named(channel)):
                if channel.led_zone and set(led.colours) <= {"rgb"}:
                    more = max(0, int(channel.led_zone) + 1 - len(led.colours))
                    led.colours += ["rgb"] * more
                    led.intensities += [0] * more
                    led.top_intensity = 0xFFFFFF
                elif colour and not {colour, "rgb"}.intersection(led.colours):
                    led.colours.insert(0, colour)  # a driver's order need not be the config's
                    led.intensities.insert(0, led.top if channel.active_low else 0)

    def replug(self, name: str, new_name: str) -> None:
        led = self.leds[new_name] = self.leds.pop(name)
        led.plugged = True
        led.probe()

    def _own_leds(self) -> dict[str, Channel]:
        return {name: channel for channel in self._channels for name in self._named(channel)}

    def _come_back(self, name: str, channel: Channel) -> None:
        """Plug an LED in again, under the next number if the channel's glob allows that."""
        renumbered = re.sub(r"\d+", lambda number: str(int(number[0]) + 1), name, count=1)
        free = renumbered not in self.leds and _matches(channel, renumbered)
        self.replug(name, renumbered if free and "*" in channel.name else name)

    def brown_out(self) -> None:
        for name, channel in self._own_leds().items():
            self._come_back(name, channel)

    def set_condition(self, condition: str) -> None:
        for name, channel in self._own_leds().items():
            if condition == "missing":
                self.leds[name].plugged = False
            elif not self.leds[name].plugged:
                self._come_back(name, channel)

    def _led(self, name: str) -> KernelLed:
        if name not in self.leds or not self.leds[name].plugged:
            raise os_error(errno.ENOENT)
        return self.leds[name]

    def names(self, path: list[str]) -> list[str]:
        plugged = [name for name, led in self.leds.items() if led.plugged]
        if not path:
            return plugged
        return list(self.leds[path[0]].files()) if path[0] in plugged and len(path) == 1 else []

    def link(self, path: list[str]) -> str:
        led = self.leds.get(path[0])
        return led.driver if led and path[1:] == ["device", "driver"] else ""

    def read_file(self, path: list[str]) -> str:
        return self._led(path[0]).read("/".join(path[1:]))

    def write_file(self, path: list[str], text: str, time_ns: int) -> None:
        self._led(path[0]).write(path[1], text, time_ns)

    def levels(self, spec: ChipSpec, time_ns: int) -> list[float]:
        for led in self.leds.values():
            led.advance(time_ns)
        shares = []
        for channel in spec.channels:
            colour = channel.led_colour or COMPONENTS[channel.component]
            leds = [self.leds[name] for name in self._named(channel)]
            outputs = [
                led.output(colour, int(channel.led_zone or 0)) for led in leds if led.plugged
            ]
            shares.append(max([1 - o if channel.active_low else o for o in outputs], default=0.0))
        return shares
