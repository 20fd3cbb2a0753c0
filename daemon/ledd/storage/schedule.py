"""When the base state is written: soon after a lone change, but seldom, as flash wears out."""

from ledd.times import NEVER, SECOND

_QUIET_NS = 2 * SECOND  # a write waits for a pause this long
_LONGEST_WAIT_NS = 60 * SECOND  # but no longer than this
_BURST = 3  # so many writes are allowed in a row
_EARNED_IN_NS = 60 * SECOND  # and one more in each such time


class WriteSchedule:
    def __init__(self) -> None:
        self.due_ns = NEVER
        self._latest_ns = NEVER
        self._repaid_ns = 0  # when a whole burst is allowed again

    def changed(self, now_ns: int, restless: bool) -> None:
        """A `restless` source may never pause, and must not force writes."""
        if not restless:
            self._latest_ns = min(self._latest_ns, now_ns + _LONGEST_WAIT_NS)
        allowed_ns = self._repaid_ns - (_BURST - 1) * _EARNED_IN_NS
        self.due_ns = max(min(now_ns + _QUIET_NS, self._latest_ns), allowed_ns)

    def spend(self, now_ns: int) -> None:
        """Note a write, or an attempt at one. Those forced before their time run up no debt."""
        repaid_ns = max(self._repaid_ns, now_ns) + _EARNED_IN_NS
        self._repaid_ns = min(repaid_ns, now_ns + _BURST * _EARNED_IN_NS)

    def saved(self) -> None:
        self.due_ns = self._latest_ns = NEVER

    def failed(self, now_ns: int) -> None:
        self.due_ns = self._latest_ns = now_ns + _LONGEST_WAIT_NS
