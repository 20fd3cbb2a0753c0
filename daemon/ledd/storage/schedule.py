"""When the base state is written: soon after a lone change, but seldom, as flash wears out."""

from collections.abc import Callable

from ledd.basics.times import NEVER, SECOND

# A write waits until the changes pause for _QUIET_NS, but for no more than _LONGEST_WAIT_NS.
_QUIET_NS = 2 * SECOND
_LONGEST_WAIT_NS = 60 * SECOND
# A token bucket limits the rate. It holds _BURST writes, and gains one every _REFILL_NS.
_BURST = 3
_REFILL_NS = 60 * SECOND


class WriteSchedule:
    def __init__(self, now_ns: Callable[[], int]) -> None:
        self.due_ns = self._deadline_ns = NEVER
        self._now_ns = now_ns
        self._bucket_full_ns = 0

    @property
    def is_behind(self) -> bool:
        return self.due_ns != NEVER

    def changed(self, automatic: bool = False) -> None:
        """An `automatic` change, as by a kernel trigger, waits for a pause however long that is."""
        now_ns = self._now_ns()
        if not automatic:
            self._deadline_ns = min(self._deadline_ns, now_ns + _LONGEST_WAIT_NS)
        allowed_ns = self._bucket_full_ns - (_BURST - 1) * _REFILL_NS
        self.due_ns = max(min(now_ns + _QUIET_NS, self._deadline_ns), allowed_ns)

    def spend(self) -> None:
        """Note a write, or an attempt at one. A forced write cannot take the bucket below empty."""
        now_ns = self._now_ns()
        full_ns = max(self._bucket_full_ns, now_ns) + _REFILL_NS
        self._bucket_full_ns = min(full_ns, now_ns + _BURST * _REFILL_NS)

    def settled(self, saved: bool) -> None:
        self.due_ns = self._deadline_ns = NEVER if saved else self._now_ns() + _LONGEST_WAIT_NS
