"""One LED in /sys/class/leds: from levels to the text of its files, and back."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from math import ceil

from ledd.basics.spec import COMPONENTS, SINGLE, Channel
from ledd.transports import led_class
from ledd.transports.faults import ChipFault
from ledd_common.text import quote
from ledd_service.sysfs_files import Sysfs

Texts = dict[str, str]  # the text of "brightness" and, on a multicolour LED, "multi_intensity"

_BYTE = 255
_PACKED_WHITE = 0xFFFFFF
# The kernel's words for a single colour, from drivers/leds/led-core.c.
_COLOURS = {
    *("white", "red", "green", "blue", "amber", "violet", "yellow", "ir"),
    *("purple", "orange", "pink", "cyan", "lime"),
}


class LedFiles:
    """A level is a share of fully on. There is one for each colour, in the kernel's order.

    Methods that use the files raise OSError, or ValueError if a file holds nonsense.
    """

    def __init__(self, files: Sysfs, name: str) -> None:
        self.name = name
        self._sysfs = files
        self._folder = f"{led_class.LEDS}/{name}"
        self.max_brightness = max(1, int(files.read(f"{self._folder}/max_brightness")))
        self._colours = led_class.colours_of(files, self._folder)
        self.steps = [self.max_brightness] * max(1, len(self._colours))  # of each colour
        self._packed = led_class.PACKED in led_class.multi_index(files, self._folder)
        self._steps_are_stated = self._packed
        if self._packed:
            self._require_room_for_packing()
            self.steps = [_BYTE] * len(self._colours)
        elif self._colours:
            with suppress(OSError, ValueError):
                stated = files.read(f"{self._folder}/multi_max_intensity").split()
                self.steps = [max(1, int(top)) for top, _ in zip(stated, self.steps, strict=True)]
                self._steps_are_stated = True
            with suppress(OSError):
                self.learn_range(self.read())
        self.channels: dict[int, Channel] = {}  # by the place of each colour that is in use

    def _require_room_for_packing(self) -> None:
        with suppress(OSError):
            tops = self.read_file("multi_max_intensity").split()
            if min(map(int, tops)) < _PACKED_WHITE:
                raise ChipFault(
                    f"the multi_max_intensity of LED {quote(self.name)} leaves no room for "
                    "0xRRGGBB, which its multi_index asks for",
                    "update its kernel driver",
                )

    def learn_range(self, texts: Mapping[str, str]) -> None:
        """Some drivers take intensities as bytes. One above max_brightness is the only sign."""
        highest = max(map(int, texts.get("multi_intensity", "").split()), default=0)
        if not self._steps_are_stated and highest > self.steps[0]:
            self.steps = [max(_BYTE, highest)] * len(self.steps)

    def connect(self, channel: Channel) -> None:
        """Give a channel the colours that it names. Raises ChipFault if it cannot have them."""
        colour = channel.led_colour
        if self._colours and not colour and channel.component != SINGLE:
            colour = COMPONENTS[channel.component]
        if not colour and not _COLOURS.issuperset(self._colours):
            cure = 'name the part that is to light, as "NAME/WORD"'
            raise led_class.not_understood(self._folder, self._colours, cure)
        places = [n for n, own in enumerate(self._colours or ("",)) if colour in ("", own)]
        if not places:
            has = ", ".join(dict.fromkeys(self._colours)) or "only one colour"
            raise ChipFault(
                f"LED {quote(self.name)} has no {quote(colour)}, but {has}",
                'give each colour its own LED, or one of a multicolour LED as "NAME/COLOUR"',
            )
        if channel.led_zone:
            places = self._in_zone(int(channel.led_zone), places)
        if any(place in self.channels for place in places):
            raise ChipFault(f"two channels match LED {quote(self.name)}", "narrow their globs")
        self.channels |= dict.fromkeys(places, channel)

    def _in_zone(self, zone: int, places: list[int]) -> list[int]:
        """The first zone has the first of each colour, and so on."""
        colours = self._colours or ("",)
        zones = {place: colours[:place].count(colours[place]) for place in places}
        if zone not in zones.values():
            raise ChipFault(
                f"LED {quote(self.name)} has no zone {zone}",
                f"its zones are numbered from 0 to {max(zones.values())}",
            )
        return [place for place in places if zones[place] == zone]

    @property
    def follows(self) -> bool:
        return any(channel.follow for channel in self.channels.values())

    @property
    def lights(self) -> set[str]:
        return {channel.light for channel in self.channels.values()}

    @property
    def is_multicolour(self) -> bool:
        return bool(self._colours)

    @cached_property
    def triggers(self) -> set[str]:
        """Those that the kernel offers."""
        with suppress(OSError):
            return {word.strip("[]") for word in self.read_file("trigger").split()}
        return set()

    @cached_property
    def driver(self) -> str:
        return self._sysfs.link(f"{self._folder}/device/driver")

    @cached_property
    def suits_timers(self) -> bool:
        """Some out-of-tree drivers sleep as they set a level, which in a timer is a crash."""
        with suppress(OSError):
            return not self.driver or "O" not in self.read_file("device/driver/module/taint")
        return True

    @cached_property
    def mode_files(self) -> list[str]:
        present = self._sysfs.names(self._folder)
        return [file for file in led_class.PLAIN_MODES if file in present]

    def first_file(self, files: Sequence[str]) -> str:
        """Return the first of these that the LED has just now."""
        present = self._sysfs.names(self._folder)
        for file in files:
            if file in present:
                return file
        raise FileNotFoundError

    def trigger(self) -> str:
        return led_class.active_trigger(self._sysfs, self._folder)

    def has_job(self) -> bool:
        """Whether a trigger runs it, or may do so unseen."""
        has_trigger = self.trigger() != led_class.NO_TRIGGER
        return has_trigger or led_class.hides_trigger(self._sysfs, self._folder)

    def read(self) -> Texts:
        names = ("multi_intensity", "brightness") if self._colours else ("brightness",)
        return {name: self.read_file(name) for name in names}

    def read_file(self, file: str) -> str:
        return self._sysfs.read(f"{self._folder}/{file}")

    def write(self, file: str, text: str) -> None:
        self._sysfs.write(f"{self._folder}/{file}", text)

    def texts_for(self, levels: Sequence[float]) -> Texts:
        # The kernel multiplies each intensity by the brightness. With the brightness held at full,
        # one write changes the colour as a whole.
        brightness = self.max_brightness
        if self._colours and self.follows and not any(c.active_low for c in self.channels.values()):
            # Hotkeys and sliders know only the brightness, so here it must carry the level.
            if not any(levels):
                return {"brightness": "0"}
            brightness = max(1, ceil((max(levels) - 0.5 / max(self.steps)) * brightness))
        values = []
        for place, (level, steps) in enumerate(zip(levels, self.steps, strict=True)):
            value = round(level * steps * self.max_brightness / brightness)
            value = min(steps, max(1, value)) if level > 0 else 0
            values.append(steps - value if self._is_active_low(place) else value)
        if not self._colours:
            return {"brightness": str(values[0])}
        if self._packed:
            values = [int.from_bytes(values[n : n + 3]) for n in range(0, len(values), 3)]
        return {"multi_intensity": " ".join(map(str, values)), "brightness": str(brightness)}

    def levels_of(self, texts: Mapping[str, str]) -> list[float]:
        """The inverse of `texts_for`."""
        brightness = int(texts.get("brightness", 0)) / self.max_brightness
        intensities = list(map(int, texts.get("multi_intensity", "").split()))
        if self._packed:
            intensities = [
                byte for zone in intensities for byte in (zone & _PACKED_WHITE).to_bytes(3)
            ]
        levels = []
        pairs = zip(intensities or self.steps, self.steps, strict=True)
        for place, (intensity, steps) in enumerate(pairs):
            level = max(0.0, min(1.0, brightness * intensity / steps))
            levels.append(1 - level if self._is_active_low(place) else level)
        return levels

    def _is_active_low(self, place: int) -> bool:
        return place in self.channels and self.channels[place].active_low
