"""When to try again after a failure."""

from ledd.basics.times import MS, NEVER, SECOND

_FIRST_NS = 20 * MS
_LONGEST_NS = 2 * SECOND
_RESET_AFTER_NS = 10 * SECOND


class Backoff:
    def __init__(self) -> None:
        self._delay_ns = 0
        self._failed_ns = -NEVER

    def retry_ns(self, now_ns: int) -> int:
        """Note a failure. The wait doubles for as long as failures keep coming."""
        recent = now_ns - self._failed_ns < _RESET_AFTER_NS
        self._delay_ns = min(2 * self._delay_ns, _LONGEST_NS) if recent else _FIRST_NS
        self._failed_ns = now_ns
        return now_ns + self._delay_ns
