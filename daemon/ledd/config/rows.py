"""The key `pixels`, which makes a light a row: of a strip's pixels, or of any chip's channels.

Each reader returns None after a mistake, here or in a chip's table.
"""

import re
from collections.abc import Iterator, Sequence

from ledd.basics import limits
from ledd.config.chips import ChannelAllocator, Chips
from ledd.config.wiring import CHANNEL_KEYS, Wire, Wiring, read_chip, read_wiring
from ledd_common.errors import InvalidArgs, describe
from ledd_common.text import quote
from ledd_service.config.table import Table, as_list

_RANGE = re.compile(r"\s*([0-9]{1,6})\s*(?:[-–]\s*([0-9]{1,6})\s*)?")
_EXAMPLES = "[0, 1, 2] or [{ red = 0, green = 1, blue = 2 }]"


def _numbers(written: object) -> Sequence[int]:
    """Read a number, or a range in either direction. Anything else has no numbers."""
    if not (found := _RANGE.fullmatch(str(written))):
        return ()
    first, last = int(found[1]), int(found[2] or found[1])
    return range(first, last + 1) if first <= last else range(first, last - 1, -1)


def read_strip_row(table: Table, strip: ChannelAllocator) -> Wiring | None:
    """Wire each of the strip's colours to the row."""
    if misplaced := [key for key in CHANNEL_KEYS if key in table.data]:
        table.problem(
            misplaced[0],
            f"is not for chip {quote(strip.spec.name)}, a strip whose lights take pixels; "
            'give pixels, such as 7 or "0-29"',
        )
    elif strip.spec.options["pixels"]:
        with table.checking("pixels"):
            row = _free_pixels(table.raw("pixels"), strip)
            colours = ["red", "green", "blue"]
            if "W" in strip.spec.options["order"]:
                colours.append("white")
            return Wiring(strip, set(colours), [Wire(colour, strip, row) for colour in colours])
    return None


def _free_pixels(written: object, strip: ChannelAllocator) -> tuple[int, ...]:
    count = strip.spec.options["pixels"]
    row: dict[int, None] = {}
    for item in as_list(f"0-{count - 1}" if written is None else written):
        if not (pixels := _numbers(item)):
            raise InvalidArgs(
                f'{describe(item)} is no pixel or range; give 7, "0-29", "29-0" or a list of these'
            )
        if (highest := max(pixels[0], pixels[-1])) >= count:
            raise InvalidArgs(
                f"pixel {highest} is past the end of chip {quote(strip.spec.name)}, "
                f"whose pixels are 0 to {count - 1}"
            )
        if repeated := [pixel for pixel in pixels if pixel in row]:
            raise InvalidArgs(f"has pixel {repeated[0]} twice; give each once")
        row |= dict.fromkeys(pixels)
    if not row:
        raise InvalidArgs("names no pixel; give at least one")
    for channel in strip.channels.values():
        if shared := row.keys() & channel.pixels:
            why = "is the whole strip by default, and " if written is None else ""
            raise InvalidArgs(
                f"{why}pixel {min(shared)} is already used by light {quote(channel.light)}; "
                "give each its own"
            )
    return tuple(row)


def read_channel_row(table: Table, chip: ChannelAllocator | None, chips: Chips) -> Wiring | None:
    """Each pixel is wired as a light is."""
    reasons = dict.fromkeys(CHANNEL_KEYS, "names its channels in pixels")
    for key, why in (reasons | {"follow": "has no one level to follow"}).items():
        if table.data.get(key, False) is not False:
            table.problem(key, f"is not for a row, which {why}; remove it")
    if not table.is_sound() or ("chip" in table.data and not chip):
        return None
    row = Wiring(chip, set(), [])
    with table.checking("pixels"):
        for number, entry in enumerate(_entries(table.raw("pixels"), chip)):
            if number == limits.CHANNEL_PIXELS:
                raise InvalidArgs(f"has more than {limits.CHANNEL_PIXELS} pixels, the limit")
            if not (pixel := _read_pixel(table, entry, chip, chips)):
                return None
            if number and pixel.keys != row.keys:
                unlike = f"pixel {number} has other colours than pixel 0"
                raise InvalidArgs(f"{unlike}; give all the same, or make two lights")
            row.keys.update(pixel.keys)
            row.wires.extend(wire._replace(pixels=(number,)) for wire in pixel.wires)
        if not table.is_sound():
            return None
        if not row.wires:
            raise InvalidArgs(f"names no pixel; give a list such as {_EXAMPLES}")
        return row
    return None


def _entries(written: object, chip: ChannelAllocator | None) -> Iterator[object]:
    """Numbered channels may be given as a range, as the pixels of a strip are."""
    is_numbered = not (chip and chip.transport.kernel_leds)
    for entry in as_list(written):
        yield from (is_numbered and _numbers(entry)) or [entry]


def _read_pixel(
    light: Table, entry: object, chip: ChannelAllocator | None, chips: Chips
) -> Wiring | None:
    if isinstance(entry, list):
        advice = f"give a channel or a table for each pixel, as in {_EXAMPLES}"
        raise InvalidArgs(f"has a list inside it; {advice}")
    if not isinstance(entry, dict) or "channel" in entry:
        channel = entry if isinstance(entry, dict) else {"channel": entry}
        named = chips.get(str(channel.get("chip")), chip)
        is_rgb = named and named.transport.is_multicolour(channel["channel"])
        entry = dict.fromkeys(("red", "green", "blue") if is_rgb else ("channels",), entry)
    pixel = Table(entry, (*light.path, "pixels"), light.mistakes)
    pixel.expect("chip", *CHANNEL_KEYS)
    if not pixel.finish():
        return None
    if not entry.keys() - {"chip"}:
        raise InvalidArgs(f"has a pixel with no channel; give a list such as {_EXAMPLES}")
    return read_wiring(pixel, read_chip(pixel, chips, chip), chips)
