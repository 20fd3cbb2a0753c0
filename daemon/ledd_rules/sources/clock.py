"""The local time, and an alarm on the wall clock for the windows that depend on it."""

import ctypes
import os
import time
from collections.abc import Iterable
from datetime import datetime
from math import floor

from ledd_rules.loop import Callback, Loop
from ledd_rules.sources.base import call_libc, drain
from ledd_rules.windows import DAY_S, Window, second_of_day

_TFD_TIMER_ABSTIME = 1
_TFD_TIMER_CANCEL_ON_SET = 2


def local_time(epoch_s: float) -> datetime:
    time.tzset()  # the time zone may have been changed
    return datetime.fromtimestamp(floor(epoch_s))


def seconds_to_next_look(local: datetime, windows: Iterable[Window]) -> int:
    """Until a window starts or ends, or else the next minute.

    No timer tells of DST or of a new time zone, so the clock is looked at every minute.
    """
    now_s = second_of_day(local)
    edges_s = [edge_s for window in windows for edge_s in (window.start_s, window.end_s)]
    return min([60 - local.second, *((edge_s - now_s) % DAY_S or DAY_S for edge_s in edges_s)])


class WallAlarm:
    """Unlike the loop's timers, it counts through a suspend, and rings when the clock is set."""

    def __init__(self, loop: Loop, callback: Callback) -> None:
        self._callback = callback
        self._timer = call_libc("timerfd_create", time.CLOCK_REALTIME, os.O_NONBLOCK | os.O_CLOEXEC)
        loop.add_reader(self._timer, self._ring)

    def set(self, epoch_s: int | None) -> None:
        """None turns it off."""
        flags = 0 if epoch_s is None else _TFD_TIMER_ABSTIME | _TFD_TIMER_CANCEL_ON_SET
        # A 32-bit system needs the call's other form for times after 2038.
        has_time64 = hasattr(ctypes.CDLL(None), "__timerfd_settime64")
        function = "__timerfd_settime64" if has_time64 else "timerfd_settime"
        field = ctypes.c_int64 if has_time64 else ctypes.c_long
        # A struct itimerspec: the interval and then the time, each in seconds and nanoseconds.
        setting = (field * 4)(0, 0, epoch_s or 0, 0)
        try:
            call_libc(function, self._timer, flags, setting, None)
        except OSError:  # ECANCELED: the clock was set since the timer was last read
            self._callback()

    def _ring(self) -> None:
        drain(self._timer)
        self._callback()
