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
from ledd_service.sysfs_files import LinuxSysfs, Sysfs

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


class LedClass(Transport):
    kind = "led"
    invertible = True
    kernel_leds = True

    def read_bus(self, table: "Table", enable: LineSpec | None) -> str:
        return LEDS

    def is_multicolour(self, value: object) -> bool:
        """The name decides where it can, since the LED's driver may be loaded after ledd starts."""
        try:
            name = as_led_name("pixels", value)
        except (LeddError, ValueError):  # read_channel reports these
            return False
        if "/" in name:
            return name.rpartition("/")[2].isdecimal()  # a zone, and not one colour
        if is_named_multicolour(name):
            return True
        files = LinuxSysfs()
        with suppress(OSError, ChipFault):
            return any(set(RGB) <= set(colours_of(files, led)) for led in find_leds(files, name))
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
        files = LinuxSysfs()
        for glob in dict.fromkeys(self.devices(chip)):
            if not (folders := find_leds(files, glob)):
                missing = Missing(f"kernel LED {quote(glob)}")
                yield Finding("problem", "device", missing.cause, missing.cure)
            for folder in folders:
                if files.link(f"{folder}/device") == "uleds":
                    text = f"{folder} is made by a program, such as ledd, and is no output"
                    yield Finding("problem", "device", text, "name a real LED, or narrow the glob")
                else:
                    yield machine.examine_folder(folder, CONTROLS)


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


def find_leds(sysfs: Sysfs, pattern: str) -> list[str]:
    """Return the folders of the LEDs that a name or a glob stands for."""
    return [f"{LEDS}/{name}" for name in matching(pattern, sysfs.names(LEDS))]


def active_trigger(sysfs: Sysfs, led: str) -> str:
    try:
        choices = sysfs.read(f"{led}/trigger")
    except OSError:  # a kernel without triggers, or an LED that takes writes but cannot tell
        return NO_TRIGGER
    return chosen(choices) or NO_TRIGGER


def chosen(text: str) -> str:
    """The value of a file. One that lists its choices has that in brackets."""
    _, _, after_bracket = text.partition("[")
    in_brackets, _, _ = after_bracket.partition("]")
    return in_brackets or text


def hides_trigger(sysfs: Sysfs, led: str) -> bool:
    """Whether the LED may have a trigger although `active_trigger` finds none."""
    try:
        sysfs.read(f"{led}/trigger")
    except OSError:
        return "trigger" in sysfs.names(led)
    return False


def multi_index(sysfs: Sysfs, led: str) -> tuple[str, ...]:
    """What each intensity of a multicolour LED stands for. Any other LED has none."""
    try:
        return tuple(sysfs.read(f"{led}/multi_index").split())
    except FileNotFoundError:
        return ()


def colours_of(sysfs: Sysfs, led: str) -> tuple[str, ...]:
    """The colours of a multicolour LED in its driver's order, with three for a packed zone.

    Raises ChipFault if ledd could only guess what its intensities mean.
    """
    index = multi_index(sysfs, led)
    if set(index) == {PACKED}:
        return RGB * len(index)
    if {PACKED, "multicolor"}.intersection(index):
        raise not_understood(led, index, "use another program for this LED")
    return index


def not_understood(led: str, index: tuple[str, ...], cure: str) -> ChipFault:
    name, words = quote(led.rpartition("/")[2]), quote(" ".join(index))
    return ChipFault(f"LED {name} has a multi_index that ledd does not understand, {words}", cure)


def zones_of(sysfs: Sysfs, led: str) -> int:
    """How many times a multicolour LED has red, green and blue, or 0 unless that is several."""
    zones = min(map(colours_of(sysfs, led).count, RGB))
    return zones if zones > 1 else 0
