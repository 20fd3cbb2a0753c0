"""The [light.NAME] tables of lights on a strip, each of which takes a row of its pixels."""

import re
from collections.abc import Iterable
from contextlib import suppress

from ledd.config.chips import ChannelAllocator
from ledd.config.wiring import Chips, Wire, Wiring
from ledd_common import values
from ledd_common.errors import InvalidArgs, LeddError, describe
from ledd_common.text import quote
from ledd_service.config.table import Table, as_list, as_name

PIXEL_RANGE = re.compile(r"\s*([0-9]{1,6})\s*(?:[-–]\s*([0-9]{1,6})\s*)?")


def strip_of(table: Table, chips: Chips) -> ChannelAllocator | None:
    """Return the light's chip if that is a strip. This reports no mistakes."""
    with suppress(LeddError):
        chip = chips[values.find("chip", as_name("chip", table.data.get("chip")), chips)]
        if chip and chip.transport.has_pixels:
            return chip
    return None


def read_row(table: Table, channel_keys: Iterable[str], strip: ChannelAllocator) -> Wiring | None:
    """Wire each of the strip's colours to the row. Return None after a mistake, here or there."""
    table.expect("chip")
    count = strip.spec.options["pixels"]
    if misplaced := [key for key in channel_keys if key in table.data]:
        table.problem(
            misplaced[0],
            f"is not for chip {quote(strip.spec.name)}, a strip whose lights take pixels; "
            'give pixels, such as 7 or "0-29"',
        )
    if misplaced or not count:
        return None

    row = tuple(range(count))
    if "pixels" in table.data:
        row = table.get("pixels", lambda _, value: _as_row(value, strip.spec.name, count)) or ()
    if not row:
        return None
    for channel in strip.channels.values():
        if shared := set(row).intersection(channel.pixels):
            why = "" if "pixels" in table.data else "is the whole strip by default, and "
            table.problem(
                "pixels",
                f"{why}pixel {min(shared)} is already used by light {quote(channel.light)}; "
                "give each its own",
            )
            return None
    colours = ["red", "green", "blue"]
    if "W" in strip.spec.options["order"]:
        colours.append("white")
    return Wiring(set(colours), [strip], [Wire(colour, strip, row) for colour in colours])


def _as_row(value: object, strip: str, count: int) -> tuple[int, ...]:
    """Read a pixel's number, a range in either direction, or a list of these."""
    row: dict[int, None] = {}
    for item in as_list(value):
        written = PIXEL_RANGE.fullmatch(str(item)) if isinstance(item, int | str) else None
        if not written:
            raise InvalidArgs(
                f'{describe(item)} is no pixel or range; give 7, "0-29", "29-0" or a list of these'
            )
        first, last = int(written[1]), int(written[2] or written[1])
        if max(first, last) >= count:
            raise InvalidArgs(
                f"pixel {max(first, last)} is past the end of chip {quote(strip)}, "
                f"whose pixels are 0 to {count - 1}"
            )
        step = 1 if last >= first else -1
        for pixel in range(first, last + step, step):
            if pixel in row:
                raise InvalidArgs(f"has pixel {pixel} twice; give each once")
            row[pixel] = None
    if not row:
        raise InvalidArgs("names no pixel; give at least one")
    return tuple(row)
