"""A timer that any loop can watch as a file descriptor.

Python has timerfd only from 3.13, and on i386 it then takes no time beyond 32 bits.
"""

import ctypes
import errno
import os
import time

_TFD_TIMER_ABSTIME = 1
_TFD_TIMER_CANCEL_ON_SET = 2

_libc = ctypes.CDLL(None, use_errno=True)
# A 32-bit libc has this entry point for 64-bit times, with the nanoseconds padded to match.
# The plain name goes on taking a long, whatever time_t is to the compiler.
_settime64 = getattr(_libc, "__timerfd_settime64", None)
_settime = _settime64 or _libc.timerfd_settime
_Itimerspec = (ctypes.c_int64 if _settime64 else ctypes.c_long) * 4


class Timer:
    """On CLOCK_REALTIME it counts through a suspend, and also rings when the clock is set."""

    def __init__(self, clock: int = time.CLOCK_MONOTONIC) -> None:
        self._descriptor = checked(_libc.timerfd_create(clock, os.O_NONBLOCK | os.O_CLOEXEC))
        self._flags = _TFD_TIMER_ABSTIME
        if clock == time.CLOCK_REALTIME:
            self._flags |= _TFD_TIMER_CANCEL_ON_SET

    def fileno(self) -> int:
        return self._descriptor

    def set(self, due_ns: int | None) -> None:
        """Ring once at this instant, in place of any that was set before. None stops the timer."""
        flags, due_ns = (0, 0) if due_ns is None else (self._flags, max(1, due_ns))
        setting = _Itimerspec(0, 0, *divmod(due_ns, 1_000_000_000))
        try:
            checked(_settime(self._descriptor, flags, setting, None))
        except OSError as error:
            if error.errno != errno.ECANCELED:
                raise
            self.set(0)  # The clock was set a moment ago, and this call has swallowed the ring.

    def has_rung(self) -> bool:
        """Call this when the descriptor is readable. False means that it was set again since."""
        try:
            os.read(self._descriptor, 8)
        except OSError as error:
            return error.errno == errno.ECANCELED
        return True

    def close(self) -> None:
        os.close(self._descriptor)


def checked(result: int) -> int:
    """Return what a function of libc returned, or raise its errno."""
    if result < 0:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
    return result
