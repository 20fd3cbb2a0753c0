"""The channels that a [light.NAME] table names, each with the chip that it is on."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from ledd.basics.spec import Channel, ChipSpec
from ledd.config.chips import ChannelAllocator
from ledd_common import values
from ledd_service.config.table import Table, as_flag, as_list, as_name

Chips = Mapping[str, ChannelAllocator | None]  # None for a chip whose driver is unknown


class Wire(NamedTuple):
    key: str  # of the light, such as "red"
    chip: ChannelAllocator
    written: object  # the channel's name or number, which only the chip's transport understands
    active_low: bool | None = None  # None if it is the light's
    pixels: tuple[int, ...] = ()  # in a row of channels, the one that it belongs to
    limit: Table | None = None  # the channel's table, if that has a max_ma of its own


class Wiring(NamedTuple):
    keys: set[str]  # those that the light gives
    chips: list[ChannelAllocator]  # the first is the one that stands for the light
    wires: list[Wire]


def read_wiring(table: Table, keys: Collection[str], chips: Chips) -> Wiring | None:
    """Return None if a chip is not known. That has been reported, here or for the chip's table."""
    table.expect(*keys)
    given = {key: as_list(table.data[key]) for key in keys if key in table.data}
    entries = [(key, entry) for key, named in given.items() for entry in named]
    each_has_a_chip = all(isinstance(entry, dict) and "chip" in entry for _, entry in entries)
    required = "" if entries and each_has_a_chip else "the name of a [chip.NAME] table"
    own_chip = read_chip(table, chips, required)
    if not own_chip and (required or "chip" in table.data):
        return None

    wires, used = [], []
    for key, entry in entries:
        chip, written, active_low, limit = own_chip, entry, None, None
        if isinstance(entry, dict):
            own = Table(entry, (*table.path, key), table.mistakes)
            chip, written, active_low = _read_channel_table(own, own_chip, chips)
            limit = own if "max_ma" in entry else None
        used.append(chip)
        if chip and written is not None:
            wires.append(Wire(key, chip, written, active_low, limit=limit))
    if None in used:
        return None
    if own_chip and not given:
        wires = [Wire("channels", own_chip, name) for name in own_chip.part.channels]
    empty_keys = [key for key, named in given.items() if not named]
    if not (given or wires):
        empty_keys = ["channels"]
    for key in empty_keys:
        table.problem(key, "names no channel; give at least one")
    in_order = sorted(dict.fromkeys(used or [own_chip]), key=lambda chip: chip is not own_chip)
    return Wiring(set(given), [chip for chip in in_order if chip], _split_multicolour(wires))


def read_chip(table: Table, chips: Chips, required: str = "") -> ChannelAllocator | None:
    return table.get(
        "chip", lambda key, value: chips[values.find("chip", as_name(key, value), chips)], required
    )


def _read_channel_table(
    table: Table, default: ChannelAllocator | None, chips: Chips
) -> tuple[ChannelAllocator | None, object, bool | None]:
    """Read one such as { chip = "b", channel = 0, active_low = true }."""
    chip = read_chip(table, chips) if "chip" in table.data else default
    active_low = table.get("active_low", as_flag)
    if active_low and chip and not chip.transport.invertible:
        cure = "give its chip the right output" if "output" in chip.part.options else "remove it"
        table.problem("active_low", f"cannot be set for one channel of a {chip.spec.part}; {cure}")
    before = table.problems
    table.expect("chip", "channel", "max_ma")
    table.finish()
    # An unknown key is most likely this one misspelt, which is then no second mistake.
    required = "its name or number on the chip" if table.problems == before else ""
    return chip, table.get("channel", lambda _, value: value, required), active_low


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


def with_partners(chip: ChipSpec, chips: Sequence[ChipSpec]) -> ChipSpec:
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
