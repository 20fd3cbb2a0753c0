"""Outputs that a kernel driver runs: the LED class and the PWM class."""

import re
from collections.abc import Iterator
from contextlib import suppress

from ledd.basics.spec import Channel, ChipSpec, LineSpec
from ledd.chips import PARTS
from ledd.config.transports.base import (
    Device,
    InUse,
    Location,
    Transport,
    WrittenChannels,
    as_device,
    plain_channel_name,
)
from ledd_common import values
from ledd_common.errors import InvalidArgs, LeddError
from ledd_common.sysfs import LEDS, PWM_CHIPS
from ledd_common.text import quote
from ledd_service.config.table import Table, as_name, as_number


class LedClass(Transport):
    """Each LED is a folder in /sys/class/leds."""

    invertible = True
    kernel_leds = True

    def read_location(self, table: Table, enable: LineSpec | None) -> Location:
        return Location(LEDS)

    def complete_channels(self, written: WrittenChannels) -> WrittenChannels:
        """An LED that is named for several colours is multicolour, and gives each its own."""
        uses = [value for named in written.values() for value in named]

        def complete(key: str, value: object) -> object:
            with suppress(LeddError, ValueError):  # read_channel reports these
                name = as_led_name(key, value)
                if uses.count(value) > written[key].count(value) and "/" not in name:
                    return f"{name}/{key}"
            return value

        return {key: [complete(key, value) for value in named] for key, named in written.items()}

    def read_channel(
        self, key: str, value: object, channel: Channel, chip: ChipSpec, in_use: InUse
    ) -> Channel:
        channel = channel._replace(name=as_led_name(key, value))
        in_use.take_led(chip.name, channel)
        return channel

    def devices(self, chip: ChipSpec) -> Iterator[Device]:
        return (Device("led", channel.led_glob) for channel in chip.channels)


def as_led_name(key: str, value: object) -> str:
    """Read a name or a glob in /sys/class/leds, with perhaps one colour of it after a slash."""
    written = as_name(key, value)
    glob, slash, colour = written.removeprefix(f"{LEDS}/").rstrip("/").partition("/")
    usable = glob.isprintable() and 0 < len(glob.encode()) < 200 and glob not in (".", "..")
    if not usable or (slash and not re.fullmatch(r"[A-Za-z]{1,16}", colour)):
        raise InvalidArgs(
            f'{quote(written)} is no name in {LEDS}; give one such as "ACT" or "input*::capslock"'
        )
    return glob + slash + colour.lower()


class PwmClass(Transport):
    """Each LED is a numbered channel of a chip in /sys/class/pwm."""

    invertible = True

    def read_location(self, table: Table, enable: LineSpec | None) -> Location:
        return Location(table.get("pwmchip", _as_pwm_chip, 'its name, from "ledd --detect"') or "")

    def check_neighbour(self, chip: ChipSpec, other: ChipSpec, table: Table) -> None:
        if PARTS[other.part].transport == self.part.transport:
            table.problem(
                "pwmchip", f"chip {quote(other.name)} has it too; put their lights on one of them"
            )

    def read_channel(
        self, key: str, value: object, channel: Channel, chip: ChipSpec, in_use: InUse
    ) -> Channel:
        number = as_number(plain_channel_name(key, value).removeprefix("PWM"))
        return channel._replace(name=str(values.whole(key, number, 0, 1023)))

    def devices(self, chip: ChipSpec) -> Iterator[Device]:
        yield Device("pwm", chip.bus)


def _as_pwm_chip(key: str, value: object) -> str:
    written = value.rstrip("/") if isinstance(value, str) else value
    chip = as_device(key, written, "pwmchip", PWM_CHIPS)
    if "/" in chip and not re.fullmatch(f"{PWM_CHIPS}/pwmchip[0-9]+", chip):
        raise InvalidArgs(f'{quote(chip)} is neither "pwmchipN" nor a device\'s name')
    return chip
