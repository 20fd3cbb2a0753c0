"""When to try again after a failure. Timing processes load this, so it imports next to nothing."""

from time import monotonic_ns


class Backoff:
    """The wait doubles while failures keep coming, and starts afresh after `calm_s` without one."""

    def __init__(self, first_s: float = 0.02, longest_s: float = 2, calm_s: float = 10) -> None:
        self._first_ns = round(first_s * 1e9)
        self._longest_ns = round(longest_s * 1e9)
        self._calm_ns = calm_s * 1e9
        self._wait_ns = 0
        self._failed_ns = 0

    def retry_ns(self, now_ns: int) -> int:
        """Note a failure, and return the instant for the next try."""
        if now_ns - self._failed_ns >= self._calm_ns:
            self.reset()
        self._wait_ns = min(2 * self._wait_ns, self._longest_ns) or self._first_ns
        self._failed_ns = now_ns
        return now_ns + self._wait_ns

    def wait_s(self) -> float:
        """Note a failure, and return how long to sleep before the next try."""
        now_ns = monotonic_ns()
        return (self.retry_ns(now_ns) - now_ns) / 1e9

    def reset(self) -> None:
        self._wait_ns = 0
