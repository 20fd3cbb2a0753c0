"""A clock that moves only when somebody waits."""


class VirtualClock:
    def __init__(self, start_ns: int = 1_000_000_000_000) -> None:
        self.time_ns = start_ns

    def now_ns(self) -> int:
        return self.time_ns

    def cpu_ns(self) -> int:
        return 0

    def sleep(self, seconds: float, /) -> None:
        self.sleep_until(self.time_ns + round(seconds * 1e9))

    def sleep_until(self, deadline_ns: int, wake_on: int | None = None) -> bool:
        self.spin_until(deadline_ns)
        return False

    def spin_until(self, deadline_ns: int) -> None:
        self.time_ns = max(self.time_ns, deadline_ns)
