"""The local time, and an alarm on the wall clock for the windows that depend on it."""

import time
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import closing, contextmanager
from datetime import datetime
from math import floor

from ledd_rules.sources.base import listening
from ledd_rules.windows import DAY_S, Window, second_of_day
from ledd_service.timerfd import Timer


def local_time(epoch_s: float) -> datetime:
    time.tzset()  # the time zone may have been changed
    return datetime.fromtimestamp(floor(epoch_s))


def seconds_to_next_check(local: datetime, windows: Iterable[Window]) -> int:
    """Until a window starts or ends, or else the next minute.

    No timer tells of DST or of a new time zone, so the clock is read every minute.
    """
    now_s = second_of_day(local)
    edges_s = [edge_s for window in windows for edge_s in (window.start_s, window.end_s)]
    return min([60 - local.second, *((edge_s - now_s) % DAY_S or DAY_S for edge_s in edges_s)])


def next_check_ns(epoch_s: float, local: datetime, windows: Collection[Window]) -> int | None:
    return (floor(epoch_s) + seconds_to_next_check(local, windows)) * 10**9 if windows else None


@contextmanager
def wall_alarm(on_ring: Callable[[], object]) -> Iterator[Timer]:
    """Unlike the loop's timers, it counts through a suspend, and rings when the clock is set."""
    with (
        closing(Timer(time.CLOCK_REALTIME)) as timer,
        listening(timer.fileno(), lambda: timer.has_rung() and on_ring()),
    ):
        yield timer
