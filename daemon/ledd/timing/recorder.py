"""Notes each change of a chip's currents while a trace runs."""

from collections.abc import Sequence

from ledd.drivers.base import Driver
from ledd.ports.base import Clock
from ledd.protocol.messages import TraceRecord


class Recorder:
    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._latest: dict[Driver, Sequence[float]] = {}
        self._records: list[TraceRecord] = []

    def restart(self) -> None:
        """Make the next note of each chip count as a change, so that a trace has a first value."""
        self._latest.clear()

    def note(self, driver: Driver) -> None:
        time_ns, flowing_ma = self._clock.now_ns(), driver.flowing_ma()
        if flowing_ma != self._latest.get(driver):
            self._latest[driver] = flowing_ma
            self._records.append((driver.spec.name, time_ns, flowing_ma))

    def take(self) -> list[TraceRecord]:
        records, self._records = self._records, []
        return records
