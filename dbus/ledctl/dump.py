"""A trace as a value change dump. Each channel is a wire for PulseView and a real for GTKWave."""

import io
import re
from collections.abc import Sequence

from vcd import VCDWriter

from ledctl.models import ChannelTrace


def to_vcd(channels: Sequence[ChannelTrace], length_ns: int) -> str:
    text = io.StringIO()
    changes = []
    taken: set[str] = set()
    with VCDWriter(text, timescale="1 us", version="ledctl trace") as writer:
        for number, channel in enumerate(channels):
            name = re.sub(r"\W", "_", f"{channel.light}_{channel.channel}", flags=re.ASCII)
            while name in taken:
                name += "_"
            taken.add(name)
            wire = writer.register_var("lit", name, "wire", size=1, init=0)
            real = writer.register_var("current", f"{name}_mA", "real") if channel.unit else None
            for time_ns, value in zip(channel.times_ns, channel.values, strict=True):
                changes.append((time_ns // 1000, number, wire, real, value))
        for time_us, _, wire, real, value in sorted(changes, key=lambda change: change[:2]):
            writer.change(wire, time_us, int(value > 0))
            if real:
                writer.change(real, time_us, value)
        writer.flush(length_ns // 1000)
    return text.getvalue()
