"""The real clock."""

import select
import time

from ledd.basics.times import NEVER


class MonotonicClock:
    now_ns = staticmethod(time.monotonic_ns)
    cpu_ns = staticmethod(time.process_time_ns)
    sleep = staticmethod(time.sleep)

    def sleep_until(self, deadline_ns: int, wake_on: int | None = None) -> bool:
        # Unlike poll and epoll, select takes a timeout finer than a millisecond.
        watched = () if wake_on is None else (wake_on,)
        if deadline_ns >= NEVER:
            return bool(select.select(watched, (), ())[0])
        left_ns = deadline_ns - time.monotonic_ns()
        return bool(select.select(watched, (), (), left_ns / 1e9 if left_ns > 0 else 0)[0])

    def spin_until(self, deadline_ns: int) -> None:
        now_ns = time.monotonic_ns
        while now_ns() < deadline_ns:
            pass
