"""What every transport tells the config reader, and the outputs that a config has used so far."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterator
from fnmatch import fnmatchcase
from typing import ClassVar, NamedTuple

from ledd.basics.spec import Channel, ChipSpec, LineSpec
from ledd.chips import PARTS
from ledd.chips.part import Part
from ledd_common import values
from ledd_common.errors import InvalidArgs
from ledd_common.text import quote
from ledd_service.config.table import Table, as_name

WrittenChannels = dict[str, list[object]]  # a light's channels as written, by key such as "red"


class Location(NamedTuple):
    bus: str  # empty if the config has a mistake there
    address: int | None = None


class Device(NamedTuple):
    """Something that a chip needs from the machine, for "ledctl doctor" to look for."""

    kind: str
    name: str  # a path, a name or a label; empty for any GPIO chip
    frame_bytes: int = 0  # the longest write to an SPI device
    needs_steady_clock: bool = False  # the rate of its SPI bus must not drift


class _TakenLed(NamedTuple):
    chip: str
    channel: Channel


class InUse:
    """The GPIO lines and kernel LEDs in use, as far as the config alone can tell them apart."""

    def __init__(self) -> None:
        self._lines: dict[LineSpec, str] = {}  # each with its user
        self._enables: dict[LineSpec, ChipSpec] = {}  # each with the first chip that has it
        self._leds: list[_TakenLed] = []

    def take_line(self, line: LineSpec, user: str) -> None:
        for other, other_user in self._lines.items():
            if _same_line(line, other):
                raise InvalidArgs(f"{line} is already used by {other_user}; give each its own")
        self._lines[line] = user

    def take_enable(self, chip: ChipSpec) -> LineSpec | None:
        """Return a chip's enable line, spelt as it is for any chip that shares it."""
        if not chip.enable:
            return None
        for line, other in self._enables.items():
            if _same_line(chip.enable, line):
                _check_sharing(line, chip, other)
                return line
        self.take_line(chip.enable, f"chip {quote(chip.name)}")
        self._enables[chip.enable] = chip
        return chip.enable

    def take_led(self, chip: str, channel: Channel) -> None:
        for other_chip, other in self._leds:
            if other_chip == chip:
                colours = (channel.led_colour, other.led_colour)
                other_colours = all(colours) and channel.led_colour != other.led_colour
                clash = _overlap(channel.led_glob, other.led_glob) and not other_colours
            else:
                # A name also finds an LED that differs in letter case. One chip's driver sees
                # whether two such names mean one LED, but two chips would fight over it.
                clash = _overlap(channel.led_glob.lower(), other.led_glob.lower())
            if clash:
                raise InvalidArgs(
                    f"{quote(other.name)} is already used by light {quote(other.light)}; "
                    "give each its own"
                )
        self._leds.append(_TakenLed(chip, channel))

    def channel_matching(self, export: str) -> Channel | None:
        """Return a channel that would drive the LED that ledd exports under this name."""
        names = (export, f"{export}_1")  # the kernel adds "_1" to a name that is taken
        for _, channel in self._leds:
            if any(fnmatchcase(name.lower(), channel.led_glob.lower()) for name in names):
                return channel
        return None


def _same_line(line: LineSpec, other: LineSpec) -> bool:
    may_share_a_chip = other.chip == line.chip or not (other.chip and line.chip)
    return other.line == line.line and may_share_a_chip


def _check_sharing(line: LineSpec, chip: ChipSpec, other: ChipSpec) -> None:
    used = f"{line} is already used by chip {quote(other.name)}"
    for each in (chip, other):
        if not PARTS[each.part].shares_enable:
            raise InvalidArgs(
                f"{used}; give each its own, since ledd also resets the {each.part} with it"
            )
    if chip.bus and other.bus and chip.bus != other.bus:
        raise InvalidArgs(
            f"{used}, which is on another bus, {other.bus}. Each bus has a process of its own, "
            "and only one can hold a line; put the chips on one bus, or give each its own line"
        )


def _overlap(glob: str, other: str) -> bool:
    return glob == other or fnmatchcase(glob, other) or fnmatchcase(other, glob)


class Transport(ABC):
    """A way to reach a chip. By default, its channels are those that its part lists."""

    invertible: ClassVar[bool] = False  # its lights take the key active_low
    kernel_leds: ClassVar[bool] = False  # the kernel and other programs can set its outputs too
    has_pixels: ClassVar[bool] = False  # its lights are rows of pixels, and name no channels

    def __init__(self, part: Part) -> None:
        self.part = part

    @abstractmethod
    def read_location(self, table: Table, enable: LineSpec | None) -> Location:
        """Read the keys of a [chip.NAME] table that say where the chip is."""

    def check_options(self, chip: ChipSpec, table: Table) -> None:  # noqa: B027
        """Report to the chip's table if its options do not go together."""

    def shares_bus(self, chip: ChipSpec, other: ChipSpec) -> bool:
        return chip.bus == other.bus

    def check_neighbour(self, chip: ChipSpec, other: ChipSpec, table: Table) -> None:  # noqa: B027
        """Report to the chip's table if it cannot share its bus with the other."""

    def complete_channels(self, written: WrittenChannels) -> WrittenChannels:
        """Spell out any short form that depends on a light's other channels."""
        return written

    def read_channel(
        self, key: str, value: object, channel: Channel, chip: ChipSpec, in_use: InUse
    ) -> Channel:
        """Return `channel` with the name that `value` gives it, or raise a LeddError."""
        names, wanted = self.part.channels, plain_channel_name(key, value).removeprefix("LED")
        for name in names:
            if name.removeprefix("LED") == wanted:
                return channel._replace(name=name)
        listed = f"{names[0]} to {names[-1]}" if len(names) > 6 else ", ".join(names)
        written = quote(as_name(key, value))
        raise InvalidArgs(f"the {chip.part} has no channel {written}; it has {listed}")

    def devices(self, chip: ChipSpec) -> Iterator[Device]:
        for line in (chip.enable, *(channel.line for channel in chip.channels)):
            if line:
                yield Device("gpio", line.chip or "")


def plain_channel_name(key: str, value: object) -> str:
    """Return the name in capitals, without the spaces and dashes that people put into it."""
    written = as_name(key, value)
    if re.match(r"-\s*\d", written):
        raise InvalidArgs(f"{written} is no channel; their numbers are not negative")
    return re.sub(r"[\s_-]", "", written).upper()


def as_device(key: str, value: object, node: str, folder: str = "/dev") -> str:
    """Turn a number or a node's name into its path. Other text is a path, a label or a name."""
    if not isinstance(value, str):
        return f"{folder}/{node}{values.whole(key, value, 0, 65535)}"
    text = value.strip()
    if numbered := re.fullmatch(rf"(?:(?:{folder}/)?{node})?([0-9]{{1,5}})", text, re.IGNORECASE):
        return f"{folder}/{node}{int(numbered[1])}"
    if not text or not text.isprintable() or len(text) > 255:
        raise InvalidArgs(f"{quote(text)} is no number, path or name of a device")
    return text
