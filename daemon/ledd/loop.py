"""The two kinds of GLib source that the daemon uses."""

import ctypes
import logging
import os
import time
from collections.abc import Callable

from gi.repository import GLib

from ledd.protocol.times import NEVER, SECOND

_TFD_TIMER_ABSTIME = 1
_Itimerspec = ctypes.c_long * 4  # the interval and the time, each as seconds and nanoseconds
_libc = ctypes.CDLL(None, use_errno=True)  # Python has timerfd only from 3.13


class Watch:
    """Calls back while a descriptor is readable or closed, or, if asked, writable."""

    def __init__(self, fd: int, callback: Callable[[], object], writable: bool = False) -> None:
        def dispatch(*_: object) -> bool:
            try:
                callback()
            except Exception:
                # An exception would make GLib drop the source, and the daemon deaf.
                logging.getLogger(__name__).exception("internal error")
            return True

        condition = GLib.IOCondition.OUT if writable else GLib.IOCondition.IN
        self._source = GLib.unix_fd_add_full(GLib.PRIORITY_DEFAULT, fd, condition, dispatch)

    def close(self) -> None:
        GLib.source_remove(self._source)


class Alarm:
    """A timer that is set again and again. Older PyGObject leaks memory with every new source."""

    def __init__(self, callback: Callable[[], None]) -> None:
        self._fd = _libc.timerfd_create(time.CLOCK_MONOTONIC, os.O_NONBLOCK | os.O_CLOEXEC)
        if self._fd < 0:
            raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
        self._callback = callback
        self._due_ns = NEVER
        self._watch = Watch(self._fd, self._ring)

    def set(self, due_ns: int) -> None:
        if due_ns != self._due_ns:
            self._due_ns = due_ns
            when = (0, 0) if due_ns >= NEVER else divmod(max(1, due_ns), SECOND)
            _libc.timerfd_settime(self._fd, _TFD_TIMER_ABSTIME, _Itimerspec(0, 0, *when), None)

    def _ring(self) -> None:
        try:
            os.read(self._fd, 8)
        except BlockingIOError:
            return  # set anew since it became readable
        self._due_ns = NEVER
        self._callback()

    def close(self) -> None:
        self._watch.close()
        os.close(self._fd)
