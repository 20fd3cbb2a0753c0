"""Collects a trace from the timing processes and answers the call that asked for it."""

from array import array
from collections.abc import Sequence
from time import monotonic_ns
from typing import Any

from ledd.api.inbox import Call
from ledd.basics import limits
from ledd.basics.mainloop import Alarm
from ledd.basics.spec import COMPONENTS, Channel, ChipSpec
from ledd.basics.times import MS
from ledd.chips import PARTS
from ledd.protocol.messages import TraceRecord
from ledd.supervisor.supervisor import Supervisor
from ledd_common.errors import InvalidArgs, LimitExceeded


def _empty_series(chip: ChipSpec, channel: Channel) -> dict[str, Any]:
    part = PARTS[chip.part]
    return {
        "chip": chip.name,
        "channel": channel.name,
        "light": channel.light,
        "component": COMPONENTS[channel.component],
        "unit": part.unit,
        "averaged": part.averaged,
        "carrier_hz": float(part.carrier_hz(chip.options)),
        "times_ns": array("q"),
        "values": array("d"),
    }


def trace(supervisor: Supervisor, duration_ms: int, call: Call) -> None:
    if not duration_ms:
        raise InvalidArgs("a trace needs a duration above 0").about("duration_ms")
    if duration_ms > limits.TRACE_MS:
        reason = f"a trace may last {limits.TRACE_MS // 1000} seconds at most"
        raise LimitExceeded(reason).about("duration_ms")
    if len(supervisor.tracers) >= limits.TRACES:
        raise LimitExceeded(f"{limits.TRACES} traces are running already, the limit")
    chips = supervisor.chips
    series = {name: [_empty_series(chip, c) for c in chip.channels] for name, chip in chips.items()}
    points, start_ns = 0, monotonic_ns()
    end_ns = start_ns + duration_ms * MS

    def add(records: Sequence[TraceRecord]) -> None:
        nonlocal points
        for chip, time_ns, levels in records:
            if chip not in chips or supervisor.chips.get(chip) != chips[chip]:
                continue  # a reload has given it other channels
            for channel, level in zip(series[chip], levels, strict=False):
                times, values = channel["times_ns"], channel["values"]
                # The first record gives the level at the start, and later ones only its changes.
                if not times or (level != values[-1] and start_ns < time_ns <= end_ns):
                    points += 1
                    if points <= limits.TRACE_POINTS:
                        times.append(time_ns - start_ns if times else 0)
                        values.append(level)

    def finish() -> None:
        alarm.close()
        supervisor.remove_tracer(add)
        if points > limits.TRACE_POINTS:
            call.refuse(LimitExceeded(f"over {limits.TRACE_POINTS} changes; trace for less time"))
        else:
            call.reply([each for of_chip in series.values() for each in of_chip if each["light"]])

    # It is complete only when every process has sent what it had noted by the end.
    alarm = Alarm(lambda: supervisor.sync(finish))
    alarm.set(end_ns)
    supervisor.add_tracer(add)
