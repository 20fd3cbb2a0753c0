"""The kernel LEDs that a chip's channels stand for, as found by one look into sysfs."""

from collections.abc import Collection, Iterable, Sequence

from ledd.basics.spec import Channel
from ledd.chips.kernel_leds.led_files import LedFiles
from ledd.chips.kernel_leds.saved_leds import SavedLeds
from ledd.protocol.messages import LightHealth
from ledd.transports.faults import ChipFault
from ledd.transports.led_class import LEDS, matching
from ledd.transports.sysfs_faults import Missing, sysfs_fault
from ledd_common.text import quote
from ledd_service.sysfs_files import LinuxSysfs

_UNKNOWN_STEPS = 1 << 16  # of an LED that is not there; its level is rounded again when it comes
_FEW_STEPS = 200  # with more than this, a step of 10 in brightness always reaches another level


class FoundLeds:
    """A glob may match several LEDs, and a multicolour LED may have several channels."""

    def __init__(self, files: LinuxSysfs, channels: Sequence[Channel], saved: SavedLeds) -> None:
        self._files = files
        self._names = self._match(channels)
        self.working: dict[str, LedFiles] = {}  # by the LED's name
        self.faults: dict[str, ChipFault] = {}  # by the LED's name, or a glob that matches none
        for channel, names in self._names.items():
            if not names:
                self.faults[channel.led_glob] = Missing(f"LED {quote(channel.led_glob)}")
            for name in names:
                try:
                    led = self.working.get(name) or LedFiles(name, files)
                    led.learn_range(saved.record(name))
                    led.connect(channel)
                    self.working[name] = led
                except (ChipFault, OSError, ValueError) as error:
                    self.faults[name] = sysfs_fault(error, f"LED {quote(name)}")
        most_steps: dict[Channel, int] = {}
        for led in self.working.values():
            for place, channel in led.channels.items():
                most_steps[channel] = max(led.steps[place], most_steps.get(channel, 0))
        self.steps = dict.fromkeys(channels, _UNKNOWN_STEPS) | most_steps

    def _match(self, channels: Iterable[Channel]) -> dict[Channel, list[str]]:
        present = self._files.names(LEDS)
        return {channel: matching(channel.led_glob, present) for channel in channels}

    def names_of(self, lights: Collection[str]) -> set[str]:
        matches = (names for channel, names in self._names.items() if channel.light in lights)
        return set().union(*matches)

    def is_outdated(self, lights: Collection[str]) -> bool:
        """Whether an LED of these lights has come or gone."""
        channels = [channel for channel in self._names if channel.light in lights]
        return bool(channels) and not self._match(channels).items() <= self._names.items()

    def health(self) -> dict[str, LightHealth]:
        """Return each light's fault, and its levels if they are few."""
        lights: dict[str, LightHealth] = {}
        for channel, count in self.steps.items():
            health = lights.get(channel.light, LightHealth())
            for name in self._names[channel] or [channel.led_glob]:
                if name in self.faults:
                    health = health._replace(fault=self.faults[name].cause)
            if len(health.steps) < count <= _FEW_STEPS:
                health = health._replace(steps=tuple(n / count for n in range(1, count + 1)))
            lights[channel.light] = health
        return lights
