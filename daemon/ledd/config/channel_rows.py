"""The key `pixels` on a chip that is no strip, which makes a row of its channels."""

from collections.abc import Collection, Iterator

from ledd.basics import limits
from ledd.config.chips import ChannelAllocator
from ledd.config.rows import PIXEL_RANGE
from ledd.config.wiring import Chips, Wiring, read_chip, read_wiring
from ledd_service.config.table import Table, as_list

_EXAMPLES = "[0, 1, 2] or [{ red = 0, green = 1, blue = 2 }]"


def read_channel_row(table: Table, keys: Collection[str], chips: Chips) -> Wiring | None:
    """Each pixel is wired as a light is. Return None after a mistake, here or in a chip's table."""
    table.expect("pixels")
    before = table.problems
    for key in (*keys, "follow"):
        if table.data.get(key, False) is not False:
            why = (
                "has no one level to follow" if key == "follow" else "names its channels in pixels"
            )
            table.problem(key, f"is not for a row, which {why}; remove it")
    own_chip = read_chip(table, chips)
    if table.problems > before or ("chip" in table.data and not own_chip):
        return None

    row = Wiring(set(), [own_chip] if own_chip else [], [])
    for number, entry in enumerate(_entries(table.data["pixels"], own_chip)):
        if number == limits.CHANNEL_PIXELS:
            table.problem("pixels", f"has more than {limits.CHANNEL_PIXELS} pixels, the limit")
        elif pixel := _read_pixel(table, entry, own_chip, keys, chips):
            if number and pixel.keys != row.keys:
                unlike = f"pixel {number} has other colours than pixel 0"
                table.problem("pixels", f"{unlike}; give all the same, or make two lights")
            row.keys.update(pixel.keys)
            row.chips.extend(chip for chip in pixel.chips if chip not in row.chips)
            row.wires.extend(wire._replace(pixels=(number,)) for wire in pixel.wires)
        if table.problems > before or not pixel:
            return None
    if not row.wires:
        table.problem("pixels", f"names no pixel; give a list such as {_EXAMPLES}")
        return None
    used = [chip for chip in row.chips if any(wire.chip is chip for wire in row.wires)]
    return row._replace(chips=used)


def _entries(value: object, chip: ChannelAllocator | None) -> Iterator[object]:
    """Numbered channels may be given as a range, as the pixels of a strip are."""
    for entry in as_list(value):
        written = PIXEL_RANGE.fullmatch(entry) if isinstance(entry, str) else None
        if written and written[2] and not (chip and chip.transport.kernel_leds):
            first, last = int(written[1]), int(written[2])
            step = 1 if last >= first else -1
            yield from range(first, last + step, step)
        else:
            yield entry


def _read_pixel(
    light: Table, entry: object, chip: ChannelAllocator | None, keys: Collection[str], chips: Chips
) -> Wiring | None:
    if isinstance(entry, list):
        advice = f"give a channel or a table for each pixel, as in {_EXAMPLES}"
        light.problem("pixels", f"has a list inside it; {advice}")
        return None
    if not isinstance(entry, dict) or "channel" in entry:
        written = entry["channel"] if isinstance(entry, dict) else entry
        named = chips.get(str(entry.get("chip")), chip) if isinstance(entry, dict) else chip
        is_rgb = named and named.transport.is_multicolour(written)
        entry = dict.fromkeys(("red", "green", "blue") if is_rgb else ("channels",), entry)
    fields = {"chip": chip.spec.name, **entry} if chip else entry
    pixel = Table(fields, (*light.path, "pixels"), light.mistakes)
    pixel.expect("chip", *keys)
    before = light.problems
    pixel.finish()
    if light.problems == before and not entry.keys() - {"chip"}:
        light.problem("pixels", f"has a pixel with no channel; give a list such as {_EXAMPLES}")
    return read_wiring(pixel, keys, chips) if light.problems == before else None
