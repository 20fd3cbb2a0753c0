"""The kernel's LED class, as Linux 6.12 behaves."""

import errno
import re
from collections.abc import Mapping, Sequence
from fnmatch import fnmatchcase

from ledd.basics.spec import COMPONENTS, Channel, ChipSpec
from ledd.sim.model import DatasheetViolation, KernelModel, Model, os_error

_WHITE = 0xFFFFFF
_PACKING = (("red", 16), ("green", 8), ("blue", 0))  # of a zone "rgb", as the ROG Ally has them


class KernelLed:
    """One LED. Under a trigger it stays in one phase."""

    # Each trigger, with the settings that it starts from.
    triggers: Mapping[str, Mapping[str, str]] = {
        "none": {},
        "heartbeat": {"invert": "0"},
        "pattern": {"pattern": "", "hr_pattern": "", "repeat": "-1"},
    }

    def __init__(self, top: int, colours: Sequence[str], trigger: str, brightness: int) -> None:
        self.top = top  # its max_brightness
        self.top_intensity = _WHITE if "rgb" in colours else top
        self.colours = list(colours)
        self._as_probed = (trigger, brightness)
        self.probe()

    def probe(self) -> None:
        self.plugged = True
        self.trigger, self.brightness = self._as_probed
        self.intensities = [0] * len(self.colours)
        self.settings = dict(self.triggers[self.trigger])

    def files(self) -> dict[str, str]:
        choices = " ".join(f"[{name}]" if name == self.trigger else name for name in self.triggers)
        files = {"brightness": str(self.brightness), "max_brightness": str(self.top)}
        if self.colours:
            files["multi_index"] = " ".join(self.colours)
            files["multi_intensity"] = " ".join(map(str, self.intensities))
        return files | {"trigger": choices} | self.settings

    def read(self, file: str) -> str:
        if (text := self.files().get(file)) is None:
            raise os_error(errno.ENOENT)
        return text

    def write(self, file: str, text: str, time_ns: int) -> None:
        if file == "trigger" and text in self.triggers:
            self.set_trigger(text)
        elif file == "brightness" and text.isdecimal():
            if not int(text):
                self.set_trigger("none")
            self.brightness = min(self.top, int(text))
        elif file == "multi_intensity" and len(text.split()) == len(self.colours):
            self.intensities = [int(word) for word in text.split()]
            if not all(0 <= each <= self.top_intensity for each in self.intensities):
                raise DatasheetViolation(f"the kernel passes intensities {text} on unclamped")
        elif file in self.settings:
            self.settings[file] = text
        else:
            raise os_error(errno.EINVAL if file in self.files() else errno.ENOENT)

    def set_trigger(self, name: str) -> None:
        if self.trigger != "none":
            self.brightness = 0  # detaching a trigger darkens the LED
        self.trigger, self.settings = name, dict(self.triggers[name])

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

    def _named(self, channel: Channel) -> dict[str, KernelLed]:
        exact = channel.led_glob in self.leds
        names = [channel.led_glob] if exact else [n for n in self.leds if _matches(channel, n)]
        return {name: self.leds[name] for name in names}

    def plug_in(self, spec: ChipSpec) -> None:
        self._channels = spec.channels
        for channel in spec.channels:
            pattern, colour = channel.led_glob, channel.led_colour
            if not self._named(channel):
                top = 255 if channel.dimmable else 1
                name = re.sub(r"\[(.).*?]", r"\1", re.sub(r"[*?]", "0", pattern))
                trigger = "none" if channel.follow else "heartbeat"
                self.leds[name] = KernelLed(top, (), trigger, top if channel.active_low else 0)
            for led in self._named(channel).values():
                if channel.led_zone and set(led.colours) <= {"rgb"}:
                    more = max(0, int(channel.led_zone) + 1 - len(led.colours))
                    led.colours += ["rgb"] * more
                    led.intensities += [0] * more
                    led.top_intensity = _WHITE
                elif colour and not {colour, "rgb"}.intersection(led.colours):
                    led.colours.insert(0, colour)  # a driver's order need not be the config's
                    led.intensities.insert(0, led.top if channel.active_low else 0)

    def replug(self, name: str, new_name: str) -> None:
        self.leds[new_name] = self.leds.pop(name)
        self.leds[new_name].probe()

    def brown_out(self) -> None:
        self.set_condition("missing")
        self.set_condition("none")

    def set_condition(self, condition: str) -> None:
        """An LED comes back under the next number, if its channel's glob allows that."""
        own = {name: channel for channel in self._channels for name in self._named(channel)}
        for name, channel in own.items():
            if condition == "missing":
                self.leds[name].plugged = False
            elif not self.leds[name].plugged:
                renumbered = re.sub(r"\d+", lambda number: str(int(number[0]) + 1), name, count=1)
                free = renumbered not in self.leds and _matches(channel, renumbered)
                self.replug(name, renumbered if free and "*" in channel.name else name)

    def _led(self, name: str) -> KernelLed:
        if name not in self.leds or not self.leds[name].plugged:
            raise os_error(errno.ENOENT)
        return self.leds[name]

    def names(self, path: list[str]) -> list[str]:
        plugged = [name for name, led in self.leds.items() if led.plugged]
        if not path:
            return plugged
        return list(self.leds[path[0]].files()) if path[0] in plugged and len(path) == 1 else []

    def read_file(self, path: list[str]) -> str:
        return self._led(path[0]).read("/".join(path[1:]))

    def write_file(self, path: list[str], text: str, time_ns: int) -> None:
        self._led(path[0]).write(path[1], text, time_ns)

    def levels(self, spec: ChipSpec, time_ns: int) -> list[float]:
        shares = []
        for channel in spec.channels:
            colour = channel.led_colour or COMPONENTS[channel.component]
            leds = [led for led in self._named(channel).values() if led.plugged]
            outputs = [led.output(colour, int(channel.led_zone or 0)) for led in leds]
            shares.append(max([1 - o if channel.active_low else o for o in outputs], default=0.0))
        return shares
