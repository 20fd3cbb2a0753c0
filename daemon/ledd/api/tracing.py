"""Collects a trace from the timing processes and answers the call that asked for it."""

from array import array
from collections.abc import Sequence
from time import monotonic_ns
from typing import Any, NamedTuple

from ledd.api import variants
from ledd.api.inbox import Call
from ledd.basics import limits
from ledd.basics.mainloop import Alarm
from ledd.basics.spec import COMPONENTS
from ledd.basics.times import MS
from ledd.chips import PARTS
from ledd.protocol.messages import TraceRecord
from ledd.supervisor.supervisor import Supervisor
from ledd_common.errors import InvalidArgs, LimitExceeded


class _Series(NamedTuple):
    """One channel's changes."""

    times_ns: "array[int]"
    levels: "array[float]"


class Trace:
    """It runs from when it is made, and answers the call at its end."""

    def __init__(self, supervisor: Supervisor, duration_ms: int, call: Call) -> None:
        if not duration_ms:
            raise InvalidArgs("a trace needs a duration above 0").about("duration_ms")
        if duration_ms > limits.TRACE_MS:
            reason = f"a trace may last {limits.TRACE_MS // 1000} seconds at most"
            raise LimitExceeded(reason).about("duration_ms")
        if len(supervisor.tracers) >= limits.TRACES:
            raise LimitExceeded(f"{limits.TRACES} traces are running already, the limit")
        self._supervisor = supervisor
        self._call = call
        self._chips = dict(supervisor.chips)
        self._series = {
            name: [_Series(array("q"), array("d")) for _ in spec.channels]
            for name, spec in supervisor.chips.items()
        }
        self._points = 0
        self._start_ns = monotonic_ns()
        self._end_ns = self._start_ns + duration_ms * MS
        # It is complete only when every process has sent what it had noted by the end.
        self._alarm = Alarm(lambda: supervisor.sync(self._finish))
        self._alarm.set(self._end_ns)
        supervisor.add_tracer(self._add)

    def _add(self, records: Sequence[TraceRecord]) -> None:
        for chip, time_ns, levels in records:
            if chip not in self._chips or self._supervisor.chips.get(chip) != self._chips[chip]:
                continue  # a reload has given it other channels
            for (times, values), level in zip(self._series[chip], levels, strict=False):
                # The first record gives the level at the start, and later ones only its changes.
                if not times or (level != values[-1] and self._start_ns < time_ns <= self._end_ns):
                    self._points += 1
                    if self._points <= limits.TRACE_POINTS:
                        times.append(time_ns - self._start_ns if times else 0)
                        values.append(level)

    def _finish(self) -> None:
        self._alarm.close()
        self._supervisor.remove_tracer(self._add)
        if self._points > limits.TRACE_POINTS:
            self._call.refuse(
                LimitExceeded(f"over {limits.TRACE_POINTS} changes; trace for less time")
            )
        else:
            self._call.reply(self._channels())

    def _channels(self) -> list[dict[str, Any]]:
        return [
            {
                "chip": name,
                "channel": channel.name,
                "light": channel.light,
                "component": COMPONENTS[channel.component],
                "unit": PARTS[spec.part].unit,
                "averaged": PARTS[spec.part].averaged,
                "carrier_hz": float(PARTS[spec.part].carrier_hz(spec.options)),
                "times_ns": variants.packed("ax", series.times_ns.tobytes()),
                "values": variants.packed("ad", series.levels.tobytes()),
            }
            for name, spec in self._chips.items()
            for channel, series in zip(spec.channels, self._series[name], strict=True)
            if channel.light
        ]
