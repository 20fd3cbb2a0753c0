"""Writes a trace as a VCD file.

Each channel appears twice: as an on/off wire for PulseView, and as a real number for GTKWave.
"""

import re
from collections.abc import Iterator, Sequence
from itertools import groupby
from operator import itemgetter

from ledctl.models import ChannelTrace


def _changes(channel: ChannelTrace, number: int) -> Iterator[tuple[int, str]]:
    lit = None
    for time_ns, value in zip(channel.times_ns, channel.values, strict=True):
        if lit != (value > 0):
            lit = value > 0
            yield time_ns // 1000, f"{'1' if lit else '0'}w{number}"
        yield time_ns // 1000, f"r{value if channel.unit else 100 * value:.9g} r{number}"


def _scope(name: str, kind: str, variables: Sequence[str]) -> list[str]:
    declared = [f"$var {kind} {variable} $end" for variable in variables]
    return [f"$scope module {name} $end", *declared, "$upscope $end"]


def to_vcd(channels: Sequence[ChannelTrace], length_ns: int) -> str:
    wires, reals, changes = [], [], list[tuple[int, str]]()
    taken: set[str] = set()
    for number, channel in enumerate(channels):
        name = re.sub(r"\W|^(?=\d)", "_", f"{channel.light}_{channel.channel}", flags=re.ASCII)
        while name in taken:
            name += "_"
        taken.add(name)
        wires.append(f"w{number} {name}")
        reals.append(f"r{number} {name}_{channel.unit or 'percent'}")
        changes += _changes(channel, number)
    lines = [
        "$version ledctl trace $end",
        "$timescale 1 us $end",
        *_scope("lit", "wire 1", wires),
        *_scope("current", "real 64", reals),
        "$enddefinitions $end",
    ]
    by_time = itemgetter(0)
    for time_us, together in groupby(sorted(changes, key=by_time), by_time):
        lines += [f"#{time_us}", *(change for _, change in together)]
    return "\n".join([*lines, f"#{length_ns // 1000}\n"])
