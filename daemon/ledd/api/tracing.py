"""Collects a trace from the timing processes and answers the call that asked for it."""

from array import array
from collections.abc import Sequence
from functools import partial
from time import monotonic_ns
from typing import Any, NamedTuple

from ledd.api import variants
from ledd.api.inbox import Call
from ledd.basics import limits
from ledd.basics.mainloop import Alarm
from ledd.basics.spec import COMPONENTS
from ledd.basics.times import MS, NEVER
from ledd.chips import PARTS
from ledd.protocol.messages import TraceRecord
from ledd.supervisor.supervisor import Supervisor
from ledd_common.errors import InvalidArgs, LimitExceeded


class Tracer:
    def __init__(self, supervisor: Supervisor) -> None:
        self._supervisor = supervisor
        self._running: list[_Trace] = []
        # A trace is complete only when every process has sent what it had noted by its end.
        self._alarm = Alarm(lambda: supervisor.sync(partial(self._finish, monotonic_ns())))

    def start(self, duration_ms: int, call: Call) -> None:
        if not duration_ms:
            raise InvalidArgs("a trace needs a duration above 0").about("duration_ms")
        if duration_ms > limits.TRACE_MS:
            reason = f"a trace may last {limits.TRACE_MS // 1000} seconds at most"
            raise LimitExceeded(reason).about("duration_ms")
        if len(self._running) >= limits.TRACES:
            raise LimitExceeded(f"{limits.TRACES} traces are running already, the limit")
        self._running.append(_Trace(self._supervisor, duration_ms, call))
        self._set_alarm()

    def _finish(self, complete_until_ns: int) -> None:
        for trace in [trace for trace in self._running if trace.end_ns <= complete_until_ns]:
            self._running.remove(trace)
            trace.finish()
        self._set_alarm()

    def _set_alarm(self) -> None:
        self._alarm.set(min([trace.end_ns for trace in self._running], default=NEVER))


class _Series(NamedTuple):
    """One channel's changes."""

    times_ns: "array[int]"
    levels: "array[float]"


class _Trace:
    def __init__(self, supervisor: Supervisor, duration_ms: int, call: Call) -> None:
        self._supervisor = supervisor
        self._call = call
        self._chips = dict(supervisor.chips)
        self._series = {
            name: [_Series(array("q"), array("d")) for _ in spec.channels]
            for name, spec in supervisor.chips.items()
        }
        self._points = 0
        self._start_ns = monotonic_ns()
        self.end_ns = self._start_ns + duration_ms * MS
        supervisor.add_tracer(self._add)

    def _add(self, records: Sequence[TraceRecord]) -> None:
        for chip, time_ns, levels in records:
            if chip not in self._chips or self._supervisor.chips.get(chip) != self._chips[chip]:
                continue  # a reload has given it other channels
            for (times, values), level in zip(self._series[chip], levels, strict=False):
                # The first record gives the level at the start, and later ones only its changes.
                if not times or (level != values[-1] and self._start_ns < time_ns <= self.end_ns):
                    self._points += 1
                    if self._points <= limits.TRACE_POINTS:
                        times.append(time_ns - self._start_ns if times else 0)
                        values.append(level)

    def finish(self) -> None:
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
