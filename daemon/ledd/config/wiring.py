"""The channels that a [light.NAME] table names, each with the chip that it is on."""

from collections.abc import Sequence
from typing import NamedTuple

from ledd.basics.spec import COMPONENTS, SINGLE
from ledd.config.chips import ChannelAllocator, Chips
from ledd_service.config.table import Table, as_flag, as_list

# The keys that name a light's channels, each with its component.
CHANNEL_KEYS = {"channels" if n == SINGLE else key: n for n, key in enumerate(COMPONENTS)}


class Wire(NamedTuple):
    key: str  # of the light, such as "red"
    chip: ChannelAllocator
    written: object  # the channel's name or number, for the chip's transport; None if it is missing
    active_low: bool | None = None  # None if it is the light's
    pixels: tuple[int, ...] = ()  # in a row of channels, the one that it belongs to
    limit: Table | None = None  # the channel's table, if that has a max_ma of its own


class Wiring(NamedTuple):
    own_chip: ChannelAllocator | None
    keys: set[str]  # those that the light gives
    wires: list[Wire]

    @property
    def chips(self) -> list[ChannelAllocator]:
        """The first is the one that stands for the light."""
        used = dict.fromkeys(wire.chip for wire in self.wires) or filter(None, [self.own_chip])
        return sorted(used, key=lambda chip: chip is not self.own_chip)


def read_chip(
    table: Table, chips: Chips, default: ChannelAllocator | None = None
) -> ChannelAllocator | None:
    name = table.one_of("chip", "chip", chips)
    return chips.get(name or "") if "chip" in table.data else default


def read_wiring(table: Table, own_chip: ChannelAllocator | None, chips: Chips) -> Wiring | None:
    """Return None if a chip is not known. That has been reported, here or for the chip's table."""
    table.expect(*CHANNEL_KEYS)
    given = {key: as_list(table.data[key]) for key in CHANNEL_KEYS if key in table.data}
    entries = [(key, entry) for key, named in given.items() for entry in named]
    each_has_a_chip = entries and all(isinstance(e, dict) and "chip" in e for _, e in entries)
    if not own_chip and ("chip" in table.data or not each_has_a_chip):
        table.raw("chip", required="the name of a [chip.NAME] table")
        return None
    if own_chip and not given:
        entries = [("channels", name) for name in own_chip.part.channels]

    found = [_read_wire(table, key, entry, own_chip, chips) for key, entry in entries]
    if None in found:
        return None
    for key, named in (given or {"channels": entries}).items():
        if not named:
            table.problem(key, "names no channel; give at least one")
    return Wiring(own_chip, set(given), _split_multicolour(list(filter(None, found))))


def _read_wire(
    light: Table, key: str, entry: object, chip: ChannelAllocator | None, chips: Chips
) -> Wire | None:
    """Read a channel, or a table such as { chip = "b", channel = 0, active_low = true }."""
    if not isinstance(entry, dict):
        return Wire(key, chip, entry) if chip else None
    table = Table(entry, (*light.path, key), light.mistakes)
    chip = read_chip(table, chips, chip)
    active_low = table.get("active_low", as_flag)
    if active_low and chip and not chip.transport.invertible:
        cure = "give its chip the right output" if "output" in chip.part.options else "remove it"
        table.problem("active_low", f"cannot be set for one channel of a {chip.spec.part}; {cure}")
    table.expect("channel", "max_ma")
    # An unknown key is most likely this one misspelt, which is then no second mistake.
    written = table.raw("channel", "its name or number on the chip" if table.finish() else "")
    limit = table if "max_ma" in entry else None
    return Wire(key, chip, written, active_low, limit=limit) if chip else None


def _split_multicolour(wires: Sequence[Wire]) -> list[Wire]:
    """Give each colour its own part of an LED that the light names for several."""
    colours: dict[tuple[ChannelAllocator, str], set[str]] = {}
    for wire in wires:
        colours.setdefault((wire.chip, repr(wire.written)), set()).add(wire.key)
    return [
        wire._replace(written=wire.chip.transport.one_colour_of(wire.key, wire.written))
        if len(colours[wire.chip, repr(wire.written)]) > 1
        else wire
        for wire in wires
    ]
