"""Hands a chip's channels out to lights. How a channel is named depends on the transport."""

import re
from fnmatch import fnmatchcase

from ledd.config.chips import ANY_GPIO_CHIP, Lines, parse_line
from ledd.parts import PARTS
from ledd.spec import Channel, ChipSpec
from ledd_common import values
from ledd_common.config.table import Table, as_name, as_number
from ledd_common.errors import InvalidArgs
from ledd_common.sysfs import LEDS
from ledd_common.text import quote

ROUNDING_MA = 1e-6


class LedNames:
    """The kernel LEDs in use, as far as the config alone can tell them apart."""

    def __init__(self) -> None:
        self._users: list[tuple[str, str, Channel]] = []  # glob, chip, channel

    def take(self, chip: str, channel: Channel) -> None:
        glob, _, colour = channel.name.partition("/")
        for other_glob, other_chip, other in self._users:
            # A name also finds an LED that differs in letter case. One chip's driver sees whether
            # two such names mean one LED, but two chips would fight over it.
            names = (glob, other_glob) if other_chip == chip else (glob.lower(), other_glob.lower())
            if not _overlap(*names):
                continue
            other_colour = other.name.partition("/")[2]
            if other_chip != chip or not (colour and other_colour) or colour == other_colour:
                raise InvalidArgs(
                    f"{quote(other.name)} is already used by light {quote(other.light)}; "
                    "give each its own"
                )
        self._users.append((glob, chip, channel))

    def user_of(self, export: str) -> Channel | None:
        """The channel that would match an LED of ledd's own. A name that is taken gets "_1"."""
        for glob, _, channel in self._users:
            if any(fnmatchcase(name.lower(), glob.lower()) for name in (export, f"{export}_1")):
                return channel
        return None


def _overlap(glob: str, other: str) -> bool:
    return glob == other or fnmatchcase(glob, other) or fnmatchcase(other, glob)


def led_name(key: str, value: object) -> str:
    """A name or a glob in /sys/class/leds, and perhaps one colour of it after a slash."""
    written = as_name(key, value)
    glob, slash, colour = written.removeprefix(f"{LEDS}/").rstrip("/").partition("/")
    usable = glob.isprintable() and 0 < len(glob.encode()) < 200 and glob not in (".", "..")
    if not usable or (slash and not re.fullmatch(r"[A-Za-z]{1,16}", colour)):
        raise InvalidArgs(
            f'{quote(written)} is no name in {LEDS}; give one such as "ACT" or "input*::capslock"'
        )
    return glob + slash + colour.lower()


class ChannelAllocator:
    """A chip while its channels are handed out."""

    def __init__(self, spec: ChipSpec, lines: Lines, leds: LedNames) -> None:
        self.spec = spec
        self.part = PARTS[spec.part]
        self.channels = {name: Channel(name) for name in self.part.channels}
        self._lines = lines
        self._leds = leds
        complete = all(spec.options[k] for k, o in self.part.options.items() if o.required)
        self.levels_ma = self.part.levels_ma(spec.options) if complete else ()

    def take(self, key: str, wanted: object, channel: Channel) -> Channel:
        if self.part.transport == "gpio":
            chip = None if self.spec.bus == ANY_GPIO_CHIP else self.spec.bus
            line = parse_line(key, wanted, chip)
            self._lines.take(line, f"light {quote(channel.light)}")
            channel = channel._replace(name=str(line.line), line=line)
        elif self.part.transport == "led-class":
            channel = channel._replace(name=led_name(key, wanted))
            self._leds.take(self.spec.name, channel)
        else:
            channel = channel._replace(name=self._name(key, wanted))
            if user := self.channels.get(channel.name, Channel("")).light:
                raise InvalidArgs(
                    f"{channel.name} is already used by light {quote(user)}; give each its own"
                )
        self.channels[channel.name] = channel
        return channel

    def _name(self, key: str, wanted: object) -> str:
        written = as_name(key, wanted)
        bare = re.sub(r"[\s_-]", "", written).upper()
        if re.match(r"-\s*\d", written):
            raise InvalidArgs(f"{written} is no channel; their numbers are not negative")
        if self.part.transport == "pwm-class":
            return str(values.whole(key, as_number(bare.removeprefix("PWM")), 0, 1023))
        for name in self.part.channels:
            if name.removeprefix("LED") == bare.removeprefix("LED"):
                return name
        names = self.part.channels
        listed = f"{names[0]} to {names[-1]}" if len(names) > 6 else ", ".join(names)
        raise InvalidArgs(f"the {self.spec.part} has no channel {quote(written)}; it has {listed}")

    def finished(self, table: Table) -> ChipSpec:
        used = sum(bool(channel.light) for channel in self.channels.values())
        budget_ma = self.spec.options.get("budget_ma")
        if budget_ma and self.levels_ma and used * self.levels_ma[0] > budget_ma + ROUNDING_MA:
            table.problem(
                "budget_ma",
                f"is too low for {used} channels; give at least {used * self.levels_ma[0]:.4g}",
            )
        return self.spec._replace(channels=tuple(self.channels.values()))
