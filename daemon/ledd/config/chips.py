"""The [chip.NAME] tables, and the handing out of each chip's channels to lights."""

from collections.abc import Mapping, Sequence
from typing import Any

from ledd.basics import limits
from ledd.basics.spec import Channel, ChipSpec, pixel_ranges
from ledd.chips import PARTS, process_of
from ledd.chips.part import Option
from ledd.config.in_use import InUse
from ledd.transports.gpio import read_enable
from ledd.transports.transport import plain_channel_name
from ledd_common import values
from ledd_common.errors import InvalidArgs
from ledd_common.text import quote
from ledd_service.config.table import Table, as_duration_ms, as_flag, as_name, as_number

ROUNDING_MA = 1e-6

Chips = Mapping[str, "ChannelAllocator | None"]  # None for a chip whose driver is unknown


def read_chips(top: Table, in_use: InUse) -> Chips:
    chips: dict[str, ChipSpec | None] = {}
    section = top.section("chip")
    for name, table in section.tables("chip", limits.CHIPS):
        chip, before = _read_chip(name, table, in_use), len(top.mistakes.problems)
        for other in chips.values():
            if chip and other and chip.bus and len(top.mistakes.problems) == before:
                ours, theirs = PARTS[chip.part].transport, PARTS[other.part].transport
                ours.check_neighbour(chip, other, theirs, table)
        chips[name] = chip
    if len({process_of(chip) for chip in chips.values() if chip}) > limits.BUSES:
        section.problem(None, f"uses more than {limits.BUSES} buses, the limit")
    return {name: chip and ChannelAllocator(chip, in_use) for name, chip in chips.items()}


def _read_driver(table: Table) -> str | None:
    # Listing the choices imports every family, which a name that is spelt right need not wait for.
    if isinstance(written := table.data.get("driver"), str) and written in PARTS:
        return table.choice("driver", [written])
    return table.choice("driver", PARTS, required=f"one of {', '.join(PARTS)}")


def _read_chip(name: str, table: Table, in_use: InUse) -> ChipSpec | None:
    driver = _read_driver(table)
    if driver is None:
        return None
    part = PARTS[driver]

    enable = None
    if part.enable != "none":
        required = 'the line on its EN pin, such as "GPIO17"' if part.enable == "required" else ""
        enable = table.get("enable", lambda _, value: read_enable(table, value), required)
    bus, address = part.transport.read_bus(table, enable) or "", part.transport.read_address(table)
    options = {key: _read_option(table, key, option) for key, option in part.options.items()}
    if not table.finish() and "address" not in table.data:
        address = None  # An unknown key may be a misspelt address, so the usual one may not hold.
    chip = ChipSpec(name, driver, bus, address, enable, options, ())
    chip = chip._replace(options=options | part.driver.check_options(chip, table))
    with table.checking("enable"):
        return chip._replace(enable=in_use.take_enable(chip))
    return chip


def _read_option(table: Table, key: str, option: Option) -> Any:
    def convert(key: str, value: object) -> object:
        if option.kind == "flag":
            return as_flag(key, value)
        if option.kind == "letters":
            return values.text(key, value).strip().upper()
        if option.kind == "count":
            return values.whole(key, as_number(value), int(option.low), int(option.high))
        if option.kind == "number":
            return values.number(key, as_number(value, option.unit), option.low, option.high)
        if 0 < (interval_ms := as_duration_ms(key, value)) < option.low:
            raise InvalidArgs(f"must be at least {option.low:g}ms, or 0 for never")
        return interval_ms

    if option.kind == "choice":
        return table.choice(key, option.choices, option.required) or option.default
    value = table.get(key, convert, option.required)
    return option.default if value is None else value


class ChannelAllocator:
    """Hands one chip's channels out to the lights that name them."""

    def __init__(self, spec: ChipSpec, in_use: InUse) -> None:
        self.spec = spec
        self.part = PARTS[spec.part]
        self.transport = self.part.transport
        self.channels = {name: Channel(name) for name in self.part.channels}
        self._in_use = in_use
        required = [key for key, option in self.part.options.items() if option.required]
        complete = all(spec.options[key] for key in required)
        self.levels_ma = self.part.levels_ma(spec.options) if complete else ()

    def take(self, key: str, value: object, channel: Channel) -> Channel:
        """Give a light the channel that `value` names, with the settings of `channel`."""
        if self.transport.has_pixels:
            channel = self._on_row(key, value, channel)
        elif self.part.channels:
            channel = channel._replace(name=self._listed_name(key, value))
        else:
            channel = self.transport.read_channel(key, value, channel, self.spec)
        # A chip with no bus has a mistake there, and its line could be any GPIO chip's.
        if channel.line and self.spec.bus:
            self._in_use.take_line(channel.line, f"light {quote(channel.light)}")
        if self.transport.kernel_leds:
            self._in_use.take_led(self.spec.name, channel)
        if (taken := self.channels.get(channel.name)) and taken.light:
            raise InvalidArgs(
                f"{channel.name} is already used by light {quote(taken.light)}; give each its own"
            )
        self.channels[channel.name] = channel
        return channel

    def step_within(self, limit_ma: float) -> float:
        """Return the highest current that it can set within a limit, or else its lowest."""
        within = (ma for ma in self.levels_ma if ma <= limit_ma + ROUNDING_MA)
        return max(within, default=self.levels_ma[0])

    def _listed_name(self, key: str, value: object) -> str:
        names, wanted = self.part.channels, plain_channel_name(key, value).removeprefix("LED")
        for name in names:
            if name.removeprefix("LED") == wanted:
                return name
        listed = f"{names[0]} to {names[-1]}" if len(names) > 6 else ", ".join(names)
        written = quote(as_name(key, value))
        raise InvalidArgs(f"the {self.spec.part} has no channel {written}; it has {listed}")

    def _on_row(self, key: str, value: object, channel: Channel) -> Channel:
        # Only read_row gives a tuple. Any other value is from a light that names a strip as the
        # chip of one channel.
        if not isinstance(value, tuple):
            raise InvalidArgs(
                f"chip {quote(self.spec.name)} is a strip, which has no channels to share with "
                "another chip; give it a light of its own, with pixels, and join the two in a group"
            )
        first_range, *others = pixel_ranges(value)
        return channel._replace(name=f"{first_range}{'+' if others else ''}/{key}", pixels=value)

    def finished(self, table: Table) -> ChipSpec:
        """Return the chip with its channels, once every light has been read."""
        used = [channel for channel in self.channels.values() if channel.light]
        least_ma = len(used) * min(self.levels_ma, default=0.0)
        budget_ma = self.spec.options.get("budget_ma")
        if budget_ma and least_ma > budget_ma + ROUNDING_MA:
            table.problem(
                "budget_ma", f"is too low for {len(used)} channels; give at least {least_ma:.4g}"
            )
        return self.spec._replace(channels=tuple(self.channels.values()))


def finish_chips(top: Table, chips: Chips) -> tuple[ChipSpec, ...]:
    section = top.within("chip")
    specs = [chip.finished(section.within(name)) for name, chip in chips.items() if chip]
    return tuple(_with_partners(chip, specs) for chip in specs)


def _with_partners(chip: ChipSpec, chips: Sequence[ChipSpec]) -> ChipSpec:
    """Tell a chip what it must know of the others, for lights that are on several."""
    own = set(chip.lights)
    others = [other for other in chips if other is not chip]
    limiting = [other for other in others if other.may_dim and own.intersection(other.lights)]
    # How far a chip dims one light depends on all its lights.
    needed = own.union(*(other.lights for other in limiting))
    partners = [
        other._replace(
            channels=tuple(c if c.light in needed else Channel(c.name) for c in other.channels)
        )
        for other in others
        if needed.intersection(other.lights)
    ]
    return chip._replace(partners=tuple(partners))
