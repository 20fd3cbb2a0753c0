"""The [chip.NAME] tables."""

import re
from functools import partial
from typing import Any

from ledd import limits
from ledd.parts import PARTS
from ledd.parts.options import Option
from ledd.parts.part import Part
from ledd.spec import ChipSpec, LineSpec
from ledd_common import values
from ledd_common.config.table import Table, as_duration_ms, as_flag, as_name, as_number
from ledd_common.errors import InvalidArgs
from ledd_common.sysfs import LEDS, PWM_CHIPS
from ledd_common.text import quote

ANY_GPIO_CHIP = "gpio"  # stands for the bus of lines that are known by name alone

_FIRST_ADDRESS, _LAST_ADDRESS = 0x08, 0x77
_HEXADECIMAL = re.compile(r"(?:0x|\$)([0-9a-f]{1,4})|([0-9a-f]{1,4})h")


class Lines:
    """The GPIO lines in use, as far as the config alone can tell them apart."""

    def __init__(self) -> None:
        self._users: list[tuple[LineSpec, str]] = []

    def take(self, line: LineSpec, user: str) -> None:
        for other, other_user in self._users:
            if other.line == line.line and (
                other.chip == line.chip or not (other.chip and line.chip)
            ):
                raise InvalidArgs(f"{line} is already used by {other_user}; give each its own")
        self._users.append((line, user))


def read_chips(top: Table, lines: Lines) -> dict[str, ChipSpec | None]:
    """The chips, as yet without channels. None stands for one whose driver is unknown."""
    chips: dict[str, ChipSpec | None] = {}
    section = top.section("chip")
    for name, table in section.tables("chip", limits.CHIPS):
        spec = _chip(name, table, lines)
        if spec and spec.bus:
            _check_neighbours(spec, table, [o for o in chips.values() if o and o.bus == spec.bus])
        chips[name] = spec
    if len({spec.bus for spec in chips.values() if spec}) > limits.BUSES:
        section.problem(None, f"uses more than {limits.BUSES} buses, the limit")
    return chips


def _check_neighbours(spec: ChipSpec, table: Table, others: list[ChipSpec]) -> None:
    for other in others:
        if spec.address and other.address == spec.address:
            table.problem(
                "address",
                f"chip {quote(other.name)} is also at 0x{spec.address:02x} on {spec.bus}; "
                "put one of them on another bus",
            )
        for one, two in ((spec, other), (other, spec)):
            if two.address and PARTS[one.part].also_answers == two.address:
                table.note(
                    "address",
                    f"chip {quote(one.name)} also answers at 0x{two.address:02x}, where chip "
                    f"{quote(two.name)} is, from power-on until ledd sets it up; after a "
                    "brown-out each can upset the other, so another bus is safer",
                )
        if PARTS[spec.part].transport == PARTS[other.part].transport == "pwm-class":
            table.problem(
                "pwmchip", f"chip {quote(other.name)} has it too; put their lights on one of them"
            )


def _chip(name: str, table: Table, lines: Lines) -> ChipSpec | None:
    driver = table.choice("driver", PARTS, required=f"one of {', '.join(PARTS)}")
    if driver is None:
        return None
    part = PARTS[driver]

    def take_enable(key: str, value: object) -> LineSpec | None:
        line = _enable(table, value)
        if line:
            lines.take(line, f"chip {quote(name)}")
        return line

    enable = None
    if part.enable != "none":
        needed = 'the line on its EN pin, such as "GPIO17"' if part.enable == "required" else ""
        enable = table.get("enable", take_enable, needed)
    address = None
    if part.transport == "i2c":
        bus = table.get("bus", _bus, required="the I²C bus, such as 1") or ""
        asked = "" if part.address else "the one that its address pins set, such as 0x15"
        address = table.get("address", partial(_address, part), asked) or part.address
    elif part.transport == "gpio":
        bus = table.get("gpiochip", _gpio_chip) or ANY_GPIO_CHIP
    elif part.transport == "led-class":
        bus = LEDS
    elif part.transport == "pwm-class":
        bus = table.get("pwmchip", _pwm_chip, 'its name, from "ledd --detect"') or ""
    else:
        bus = (enable and enable.chip) or ANY_GPIO_CHIP
    options = {key: _option(table, key, option) for key, option in part.options.items()}
    if (options.get("budget_ma") or 0) > part.rated_total_ma:
        options["budget_ma"] = part.rated_total_ma
        table.note(
            "budget_ma", f"is held to {part.rated_total_ma:g} mA, which the {driver} is rated for"
        )
    table.finish()
    return ChipSpec(name, driver, bus, address, enable, options, ())


def _option(table: Table, key: str, option: Option) -> Any:
    def interval(key: str, value: object) -> int:
        checked = as_duration_ms(key, value)
        if 0 < checked < option.low:
            raise InvalidArgs(f"must be at least {option.low:g}ms, or 0 for never")
        return checked

    value: object
    if option.kind == "number":
        value = table.number(key, option.low, option.high, option.unit, option.required)
    elif option.kind == "choice":
        value = table.choice(key, option.choices, option.required)
    else:
        value = table.get(key, as_flag if option.kind == "flag" else interval)
    return option.default if value is None else value


def _device(key: str, value: object, node: str, folder: str = "/dev") -> str:
    """The path for a number or a node's name; other text is a path, a label or a name."""
    if not isinstance(value, str):
        return f"{folder}/{node}{values.whole(key, value, 0, 65535)}"
    text = value.strip()
    if numbered := re.fullmatch(rf"(?:(?:{folder}/)?{node})?([0-9]{{1,5}})", text, re.IGNORECASE):
        return f"{folder}/{node}{int(numbered[1])}"
    if not text or not text.isprintable() or len(text) > 255:
        raise InvalidArgs(f"{quote(text)} is no number, path or name of a device")
    return text


def _bus(key: str, value: object) -> str:
    return _device(key, value, "i2c-")


def _gpio_chip(key: str, value: object) -> str:
    return _device(key, value, "gpiochip")


def _pwm_chip(key: str, value: object) -> str:
    chip = _device(
        key, value.rstrip("/") if isinstance(value, str) else value, "pwmchip", PWM_CHIPS
    )
    if "/" in chip and not re.fullmatch(f"{PWM_CHIPS}/pwmchip[0-9]+", chip):
        raise InvalidArgs(f'{quote(chip)} is neither "pwmchipN" nor a device\'s name')
    return chip


def _address(part: Part, key: str, value: object) -> int:
    usual = part.address
    hexadecimal = isinstance(value, str) and _HEXADECIMAL.fullmatch(value.strip().lower())
    number = int(hexadecimal[1] or hexadecimal[2], 16) if hexadecimal else as_number(value)
    address = values.whole(key, number, 0, 0xFF)
    if address >> 1 == usual or address > 0x7F:
        raise InvalidArgs(
            f"0x{address:02x} is an 8-bit address, as datasheets print it; "
            f"the 7-bit address is 0x{address >> 1:02x}"
        )
    too_low = address < part.lowest_address
    as_meant = int(str(address), 16)
    if not hexadecimal and (as_meant == usual or (too_low and as_meant >= part.lowest_address)):
        raise InvalidArgs(f"{address} is decimal; did you mean 0x{address}?")
    cure = f"this part is usually at 0x{usual:02x}" if usual else "set its pins to another"
    if not _FIRST_ADDRESS <= address <= _LAST_ADDRESS:
        raise InvalidArgs(f"0x{address:02x} is reserved; {cure}")
    if too_low:
        raise InvalidArgs(f"0x{address:02x} is lower than its pins can set; {cure}")
    if address == part.also_answers:
        raise InvalidArgs(f"0x{address:02x} is where every such chip answers at power-on; {cure}")
    return address


def parse_line(key: str, value: object, chip: str | None) -> LineSpec:
    line: int | str
    if isinstance(value, str) and not re.fullmatch(r"\s*[0-9]+\s*", value):
        line = values.name("line", as_name(key, value))
    else:
        line = values.whole(key, as_number(value), 0, 65535)
        if chip is None:
            raise InvalidArgs(
                f'line {line} of which GPIO chip? Name the chip, or the line: "GPIO{line}"'
            )
    return LineSpec(chip, line)


def _enable(chip_table: Table, value: object) -> LineSpec | None:
    if not isinstance(value, dict):
        return parse_line("enable", value, None)
    table = chip_table.section("enable")
    chip = table.get("chip", _gpio_chip)
    line = table.get("line", lambda key, value: parse_line(key, value, chip), "an offset or a name")
    table.finish()
    return line
