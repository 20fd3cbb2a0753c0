"""Signals, file descriptors and timers, as sources of GLib's main loop."""

import ctypes
import logging
import os
import signal
import time
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from typing import Any

import gi
from gi.repository import GLib

from ledd.basics.times import NEVER, SECOND

_TFD_TIMER_ABSTIME = 1
# Python has timerfd only from 3.13, and on i386 it then takes no time beyond 32 bits.
_libc = ctypes.CDLL(None, use_errno=True)
# A 32-bit libc has this entry point for 64-bit times, with the nanoseconds padded to match.
# The plain name goes on taking a long, whatever time_t is to the compiler.
_settime64 = getattr(_libc, "__timerfd_settime64", None)


def _unix_function(*names: str) -> Any:
    """GLib 2.80 put these in GLibUnix, where their names vary, and later took them from GLib."""
    with suppress(ImportError, ValueError):
        gi.require_version("GLibUnix", "2.0")
        unix = import_module("gi.repository.GLibUnix")
        for name in names:
            if hasattr(unix, name):
                return getattr(unix, name)
    return getattr(GLib, f"unix_{names[0]}")


_add_fd = _unix_function("fd_add_full")
_add_signal = _unix_function("signal_add", "signal_add_full")


def _as_source_callback(callback: Callable[[], object]) -> Callable[..., bool]:
    def dispatch(*_: object) -> bool:
        try:
            callback()
        except Exception:
            # GLib would drop a source whose callback raises, and never call it again.
            logging.getLogger(__name__).exception("internal error")
        return True

    return dispatch


def on_signal(number: int, callback: Callable[[], object]) -> None:
    # While Python's handler is in place, PyGObject would install its own for SIGINT.
    signal.signal(number, signal.SIG_DFL)
    _add_signal(GLib.PRIORITY_HIGH, number, _as_source_callback(callback), None)


class Watch:
    """Calls back while a descriptor is readable or closed, or, if asked, writable."""

    def __init__(self, fd: int, callback: Callable[[], object], writable: bool = False) -> None:
        condition = GLib.IOCondition.OUT if writable else GLib.IOCondition.IN
        self._source = _add_fd(
            GLib.PRIORITY_DEFAULT, fd, condition, _as_source_callback(callback), None
        )

    def close(self) -> None:
        GLib.source_remove(self._source)


def _checked(result: int) -> int:
    if result < 0:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
    return result


def _set_timer(fd: int, due_ns: int) -> None:
    """A `due_ns` of 0 stops the timer."""
    field = ctypes.c_int64 if _settime64 else ctypes.c_long
    seconds, nanoseconds = divmod(due_ns, SECOND)
    itimerspec = (field * 4)(0, 0, seconds, nanoseconds)  # The interval is 0, so it fires once.
    call = _settime64 or _libc.timerfd_settime
    _checked(call(fd, _TFD_TIMER_ABSTIME, itimerspec, None))


class Alarm:
    """A timer that is set again and again. Older PyGObject leaks memory with every new source."""

    def __init__(self, callback: Callable[[], None]) -> None:
        flags = os.O_NONBLOCK | os.O_CLOEXEC
        self._fd = _checked(_libc.timerfd_create(time.CLOCK_MONOTONIC, flags))
        self._callback = callback
        self._due_ns = NEVER
        self._watch = Watch(self._fd, self._ring)

    def set(self, due_ns: int) -> None:
        if due_ns != self._due_ns:
            _set_timer(self._fd, 0 if due_ns >= NEVER else max(1, due_ns))
            self._due_ns = due_ns

    def _ring(self) -> None:
        try:
            os.read(self._fd, 8)
        except BlockingIOError:
            return  # The timer was set again after it became readable.
        self._due_ns = NEVER
        self._callback()

    def close(self) -> None:
        self._watch.close()
        os.close(self._fd)
