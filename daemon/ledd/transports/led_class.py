"""LEDs that a kernel driver runs, each as a folder in /sys/class/leds."""

import re
from collections.abc import Iterator
from contextlib import suppress
from fnmatch import fnmatchcase
from typing import TYPE_CHECKING

from ledd.basics.spec import Channel, ChipSpec, LineSpec
from ledd.transports.faults import ChipFault
from ledd.transports.sysfs_faults import Missing
from ledd.transports.transport import Transport, as_text
from ledd_common.errors import InvalidArgs, LeddError
from ledd_common.findings import Finding
from ledd_common.text import quote
from ledd_service.sysfs_files import Folder, LinuxSysfs

if TYPE_CHECKING:
    from ledd.transports.machine import Machine
    from ledd_service.config.table import Table

LEDS = "/sys/class/leds"
NO_TRIGGER = "none"
RGB = ("red", "green", "blue")
CONTROLS = ("brightness", "trigger", "multi_intensity")  # the files that set an LED
PACKED = "rgb"  # in multi_index, a zone whose intensity is 0xRRGGBB
# Files that the drivers of handhelds add, in the order in which to set them, each with the values
# under which the LED shows its levels.
PLAIN_MODES = {
    "enabled": ("true", "1"),
    "mode": ("custom",),
    "effect": ("monocolor", "static", "solid"),
    "led_mode": ("1",),
    "suspend_mode": ("keep",),
}

# What follows an LED's name in that of a channel: perhaps a zone, and perhaps a colour.
_ZONE_AND_COLOUR = re.compile(r"(/(0|[1-9][0-9]{0,3}))?(/[A-Za-z]{1,16})?")


class LedFolder(Folder):
    def __init__(self, name: str, sysfs: LinuxSysfs | None = None) -> None:
        super().__init__(f"{LEDS}/{name}", sysfs)

    def trigger(self) -> str:
        """A kernel may have no triggers, and an LED may take writes but be unable to tell."""
        return chosen(self.get("trigger")) or NO_TRIGGER

    def hides_trigger(self) -> bool:
        return not self.get("trigger") and "trigger" in self.names()

    def colours(self) -> tuple[str, ...]:
        """Those of a multicolour LED in its driver's order, with three for a packed zone.

        Raises ChipFault if ledd could only guess what its intensities mean.
        """
        try:
            index = tuple(self.read("multi_index").split())
        except FileNotFoundError:
            return ()
        if set(index) == {PACKED}:
            return RGB * len(index)
        if {PACKED, "multicolor"}.intersection(index):
            raise self.not_understood("use another program for this LED")
        return index

    def not_understood(self, cure: str) -> ChipFault:
        index = quote(self.get("multi_index"))
        cause = f"LED {quote(self.name)} has a multi_index that ledd does not understand, {index}"
        return ChipFault(cause, cure)


class LedClass(Transport):
    kind = "led"
    invertible = True
    kernel_leds = True

    def read_bus(self, table: "Table", enable: LineSpec | None) -> str:
        return LEDS

    def is_multicolour(self, value: object) -> bool:
        """The name decides where it can, since the LED's driver may be loaded after ledd starts."""
        with suppress(LeddError, ValueError, OSError, ChipFault):  # others report these
            name = as_led_name("pixels", value)
            if "/" in name:
                return name.rpartition("/")[2].isdecimal()  # a zone, and not one colour
            has_rgb = (set(RGB) <= set(led.colours()) for led in find_leds(name))
            return is_named_multicolour(name) or any(has_rgb)
        return False

    def one_colour_of(self, colour: str, value: object) -> object:
        """An LED that is named for several colours is multicolour, and gives each its own."""
        with suppress(LeddError, ValueError):  # read_channel reports these
            if not Channel(name := as_led_name(colour, value)).led_colour:
                return f"{name}/{colour}"
        return value

    def read_channel(self, key: str, value: object, channel: Channel, chip: ChipSpec) -> Channel:
        return channel._replace(name=as_led_name(key, value))

    def devices(self, chip: ChipSpec) -> list[str]:
        return [channel.led_glob for channel in chip.channels]

    def examine(self, chip: ChipSpec, machine: "Machine") -> Iterator[Finding]:
        for glob in dict.fromkeys(self.devices(chip)):
            if not (leds := find_leds(glob)):
                missing = Missing(f"kernel LED {quote(glob)}")
                yield Finding("problem", "device", missing.cause, missing.cure)
            for led in leds:
                if led.link("device") == "uleds":
                    text = f"{led.path} is made by a program, such as ledd, and is no output"
                    yield Finding("problem", "device", text, "name a real LED, or narrow the glob")
                else:
                    yield machine.examine_folder(led.path, CONTROLS)


def is_named_multicolour(name: str) -> bool:
    """The kernel names an LED "DEVICE:COLOUR:FUNCTION", and has two such colours for these."""
    return not {"rgb", "multicolor"}.isdisjoint(name.lower().split(":"))


def as_led_name(key: str, value: object) -> str:
    """Read a name or a glob in /sys/class/leds, with perhaps a zone and a colour after slashes."""
    written = as_text(key, value)
    glob, slash, part = written.removeprefix(f"{LEDS}/").rstrip("/").partition("/")
    usable = glob.isprintable() and 0 < len(glob.encode()) < 200 and glob not in (".", "..")
    if not usable or not _ZONE_AND_COLOUR.fullmatch(slash + part):
        raise InvalidArgs(
            f'{quote(written)} is no name in {LEDS}; give one such as "ACT" or "input*::capslock"'
        )
    return glob + slash + part.lower()


def matching(pattern: str, names: list[str]) -> list[str]:
    """The names that a name or a glob stands for. Case counts only where it tells them apart."""
    if pattern in names:
        return [pattern]
    return [name for name in names if fnmatchcase(name, pattern)] or [
        name for name in names if fnmatchcase(name.lower(), pattern.lower())
    ]


def find_leds(pattern: str) -> list[LedFolder]:
    return [LedFolder(name) for name in matching(pattern, LinuxSysfs().names(LEDS))]


def chosen(text: str) -> str:
    """The value of a file. One that lists its choices has that in brackets."""
    _, _, after_bracket = text.partition("[")
    in_brackets, _, _ = after_bracket.partition("]")
    return in_brackets or text
