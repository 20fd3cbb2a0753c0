"""The GPIO lines and kernel LEDs that a config has used so far, so that none is used twice."""

from fnmatch import fnmatchcase

from ledd.basics.spec import Channel, ChipSpec, LineSpec
from ledd.chips import PARTS
from ledd_common.errors import InvalidArgs
from ledd_common.text import quote


class InUse:
    """It tells them apart as far as the config alone can."""

    def __init__(self) -> None:
        self._lines: dict[LineSpec, str] = {}  # each with its user
        self._enables: dict[LineSpec, ChipSpec] = {}  # each with the first chip that has it
        self._leds: list[tuple[str, Channel]] = []  # each with its chip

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
                parts = ((channel.led_colour, other.led_colour), (channel.led_zone, other.led_zone))
                other_part = any(own and others and own != others for own, others in parts)
                clash = _overlap(channel.led_glob, other.led_glob) and not other_part
            else:
                # A name also finds an LED that differs in letter case. One chip's driver sees
                # whether two such names mean one LED, but two chips would fight over it.
                clash = _overlap(channel.led_glob.lower(), other.led_glob.lower())
            if clash:
                raise InvalidArgs(
                    f"{quote(other.name)} is already used by light {quote(other.light)}; "
                    "give each its own"
                )
        self._leds.append((chip, channel))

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
