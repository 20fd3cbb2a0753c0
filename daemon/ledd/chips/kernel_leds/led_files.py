"""One LED in /sys/class/leds: from levels to the text of its files, and back."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from math import ceil

from ledd.basics.spec import COMPONENTS, SINGLE, Channel
from ledd.transports.faults import ChipFault
from ledd.transports.led_class import PACKED, PLAIN_MODES, LedFolder
from ledd.transports.sysfs_faults import is_gone
from ledd_common.text import quote
from ledd_service.sysfs_files import LinuxSysfs

Texts = dict[str, str]  # the text of "brightness" and, on a multicolour LED, "multi_intensity"

_BYTE = 255
_PACKED_WHITE = 0xFFFFFF
# The kernel's words for a single colour, from drivers/leds/led-core.c.
_COLOURS = {
    *("white", "red", "green", "blue", "amber", "violet", "yellow", "ir"),
    *("purple", "orange", "pink", "cyan", "lime"),
}


class LedFiles(LedFolder):
    """A level is a share of fully on. There is one for each colour, in the kernel's order.

    Methods that use the files raise OSError, or ValueError if a file holds nonsense.
    """

    def __init__(self, name: str, sysfs: LinuxSysfs) -> None:
        super().__init__(name, sysfs)
        self.channels: dict[int, Channel] = {}  # by the place of each colour that is in use
        self.lights: set[str] = set()
        self.follows = False
        self.max_brightness = max(1, int(self.read("max_brightness")))
        self._colours = self.colours()
        self.is_multicolour = bool(self._colours)
        self.steps = [self.max_brightness] * max(1, len(self._colours))  # of each colour
        self._packed = self._steps_are_stated = False
        if self._colours:
            self._read_range()

    def _read_range(self) -> None:
        self._packed = PACKED in self.get("multi_index").split()
        tops = [int(top) for top in self.get("multi_max_intensity").split() if top.isdecimal()]
        if self._packed and any(top < _PACKED_WHITE for top in tops):
            raise ChipFault(
                f"the multi_max_intensity of LED {quote(self.name)} leaves no room for 0xRRGGBB, "
                "which its multi_index asks for",
                "update its kernel driver",
            )
        stated = [_BYTE] * len(self.steps) if self._packed else [max(1, top) for top in tops]
        if len(stated) == len(self.steps):
            self.steps, self._steps_are_stated = stated, True
        self.learn_range(self.read_texts())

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
            raise self.not_understood('name the part that is to light, as "NAME/WORD"')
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
        self.lights.add(channel.light)
        self.follows |= channel.follow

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

    @cached_property
    def triggers(self) -> set[str]:
        """Those that the kernel offers."""
        return {word.strip("[]") for word in self.get("trigger").split()}

    @cached_property
    def mode_files(self) -> list[str]:
        present = self.names()
        return [file for file in PLAIN_MODES if file in present]

    def read_texts(self) -> Texts:
        """Return none if they cannot be read, since the LED may still take writes."""
        names = ("multi_intensity", "brightness") if self._colours else ("brightness",)
        try:
            return {name: self.read(name) for name in names}
        except OSError as error:
            if is_gone(error):
                raise
            return {}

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

    def channel_levels(self, texts: Texts) -> dict[str, float]:
        """By the channel's name. One that has several colours goes by the brightest."""
        levels = self.levels_of(texts)
        dimmest_first = sorted((levels[place], own.name) for place, own in self.channels.items())
        return {name: level for level, name in dimmest_first}

    def _is_active_low(self, place: int) -> bool:
        return place in self.channels and self.channels[place].active_low
