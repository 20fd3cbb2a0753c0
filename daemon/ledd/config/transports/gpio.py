"""LEDs and chips on GPIO lines, and the enable line that other chips may have."""

import re
from functools import partial

from ledd.basics.spec import Channel, ChipSpec, LineSpec
from ledd.config.transports.base import InUse, Location, Transport, as_device
from ledd_common import values
from ledd_common.errors import InvalidArgs
from ledd_common.text import quote
from ledd_service.config.table import Table, as_name, as_number

_ANY_GPIO_CHIP = "gpio"  # stands for the bus of lines that are known by name alone


class Gpio(Transport):
    """Each LED has a line of its own."""

    invertible = True

    def read_location(self, table: Table, enable: LineSpec | None) -> Location:
        gpio_chip = table.get("gpiochip", _as_gpio_chip) or ""
        return Location(gpio_chip if "gpiochip" in table.data else _ANY_GPIO_CHIP)

    def read_channel(
        self, key: str, value: object, channel: Channel, chip: ChipSpec, in_use: InUse
    ) -> Channel:
        line = _as_line(key, value, None if chip.bus == _ANY_GPIO_CHIP else chip.bus)
        if chip.bus:  # otherwise it has a mistake, and the line could be any chip's
            in_use.take_line(line, f"light {quote(channel.light)}")
        return channel._replace(name=str(line.line), line=line)


class Pulses(Transport):
    """The chip counts edges on its enable line."""

    def read_location(self, table: Table, enable: LineSpec | None) -> Location:
        return Location((enable and enable.chip) or _ANY_GPIO_CHIP)


def read_enable(chip_table: Table, value: object) -> LineSpec | None:
    """Read a chip's `enable`, which is a line's name or a table of `chip` and `line`."""
    if not isinstance(value, dict):
        return _as_line("enable", value, None)
    table = chip_table.section("enable")
    chip = table.get("chip", _as_gpio_chip)
    line = table.get("line", partial(_as_line, chip=chip), "an offset or a name")
    table.finish()
    return line


def _as_gpio_chip(key: str, value: object) -> str:
    return as_device(key, value, "gpiochip")


def _as_line(key: str, value: object, chip: str | None) -> LineSpec:
    if isinstance(value, str) and not re.fullmatch(r"\s*[0-9]+\s*", value):
        return LineSpec(chip, values.name("line", as_name(key, value)))
    offset = values.whole(key, as_number(value), 0, 65535)
    if chip is None:
        raise InvalidArgs(
            f'line {offset} of which GPIO chip? Name the chip, or the line: "GPIO{offset}"'
        )
    return LineSpec(chip, offset)
