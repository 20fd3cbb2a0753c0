"""Checks now and then that a chip still holds what was written to it."""

from collections.abc import Iterator

from ledd.drivers.base import Driver
from ledd.times import MS, NEVER
from ledd.timing.scheduler import Task


class ReadBack:
    """`task` must call `step`. Its timer stands still in a pause, so short uses add up."""

    def __init__(self, driver: Driver, task: Task) -> None:
        self.task = task
        self._driver = driver
        self._clock = driver.clock
        self._left_ns = NEVER
        self._reads: Iterator[bool] | None = None

    def resume(self) -> None:
        if self.task.due_ns == NEVER and (interval_ms := self._driver.read_back_ms):
            self.task.due_ns = self._clock.now_ns() + min(self._left_ns, interval_ms * MS)
            self._left_ns = NEVER

    def pause(self) -> None:
        if self.task.due_ns != NEVER:
            self._left_ns = max(0, self.task.due_ns - self._clock.now_ns())
        self.task.due_ns, self._reads = NEVER, None

    def step(self) -> bool | None:
        """Make one transfer, which fits between two edges. After the last, whether all is well."""
        self._reads = self._reads or self._driver.read_back()
        intact = next(self._reads, None)
        if intact:
            self.task.due_ns = self._clock.now_ns()
            return None
        self._reads = None
        return intact is None
