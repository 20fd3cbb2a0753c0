"""Strips of pixels on an SPI bus."""

import re
from collections.abc import Iterator

from ledd.basics.spec import Channel, ChipSpec, LineSpec
from ledd.chips.strip import IDLE_MA
from ledd.config.transports.base import Device, InUse, Location, Transport
from ledd_common import values
from ledd_common.errors import InvalidArgs
from ledd_common.spidev import buffer_cure
from ledd_common.text import plural, quote
from ledd_service.config.table import Table

USUAL_BUFFER_BYTES = 4096  # the default of spidev's bufsiz, which is the most that one write takes
_NODE = re.compile(r"(?:(?:/dev/)?spidev|spi)?([0-9]{1,5})\.([0-9]{1,3})", re.IGNORECASE)


class Spi(Transport):
    """The pixels have a data line and a clock."""

    has_pixels = True
    most_colours = 3

    def read_location(self, table: Table, enable: LineSpec | None) -> Location:
        return Location(table.get("spi", _as_node, 'its bus and chip select, such as "0.0"') or "")

    def shares_bus(self, chip: ChipSpec, other: ChipSpec) -> bool:
        ours, theirs = _NODE.fullmatch(chip.bus), _NODE.fullmatch(other.bus)
        return ours[1] == theirs[1] if ours and theirs else chip.bus == other.bus

    def check_neighbour(self, chip: ChipSpec, other: ChipSpec, table: Table) -> None:
        table.problem(
            "spi",
            f"chip {quote(other.name)} is on this bus too, and pixels have no chip select; "
            "use another bus, or join the strips into one",
        )

    def check_options(self, chip: ChipSpec, table: Table) -> None:
        pixels, budget_ma = chip.options["pixels"], chip.options["budget_ma"]
        if len(chip.options["order"]) > self.most_colours:
            table.problem("order", f'has a white, which the {chip.part} lacks; try "BGR"')
        if not pixels:
            return
        if budget_ma and budget_ma <= pixels * IDLE_MA:
            table.problem(
                "budget_ma",
                f"is used up by the idle current of {plural(pixels, 'pixel')}; "
                f"give more than {pixels * IDLE_MA:g}",
            )
        if (length := self.part.frame_bytes(chip.options)) > USUAL_BUFFER_BYTES:
            table.note(
                "pixels",
                f"a frame takes {length} bytes, and spidev's buffer has {USUAL_BUFFER_BYTES} "
                f"by default; unless that is raised already, {buffer_cure(length)}",
            )

    def read_channel(
        self, key: str, value: object, channel: Channel, chip: ChipSpec, in_use: InUse
    ) -> Channel:
        if not isinstance(value, tuple):  # A row is one, and nothing in TOML is.
            raise InvalidArgs(
                f"chip {quote(chip.name)} is a strip, which has no channels to share with another "
                "chip; give it a light of its own, with pixels, and join the two in a group"
            )
        first_range, *others = as_ranges(value)
        return channel._replace(name=f"{first_range}{'+' if others else ''}/{key}", pixels=value)

    def devices(self, chip: ChipSpec) -> Iterator[Device]:
        yield Device("spi", chip.bus, self.part.frame_bytes(chip.options))


class OneWireSpi(Spi):
    """The pixels have only a data line, so the bus's rate is their timing."""

    most_colours = 4

    def devices(self, chip: ChipSpec) -> Iterator[Device]:
        return (device._replace(needs_steady_clock=True) for device in super().devices(chip))


def _as_node(key: str, value: object) -> str:
    # Without quotes, TOML reads 0.0 as a number.
    text = str(value) if isinstance(value, float) else values.text(key, value).strip()
    if numbered := _NODE.fullmatch(text):
        return f"/dev/spidev{int(numbered[1])}.{int(numbered[2])}"
    if not (text.startswith("/") and text.isprintable() and len(text) <= 255):
        raise InvalidArgs(f'{quote(text)} is no SPI device; give one such as "0.0", or a path')
    return text


def as_colour_order(key: str, value: object) -> str:
    order = values.text(key, value).strip().upper()
    if sorted(order) not in (sorted("RGB"), sorted("RGBW")):
        raise InvalidArgs(
            f'{quote(order)} is no order; give R, G, B and perhaps W once each, as in "GRB"'
        )
    return order


def as_ranges(pixels: tuple[int, ...]) -> list[str]:
    """Spell pixels as the config does."""
    ranges = [(pixels[0], pixels[0])]
    for pixel in pixels[1:]:
        first, last = ranges[-1]
        if abs(pixel - last) == 1:
            ranges[-1] = (first, pixel)
        else:
            ranges.append((pixel, pixel))
    return [str(first) if first == last else f"{first}-{last}" for first, last in ranges]
