"""Signals, file descriptors and timers for the daemon's loop.

They all hang on one epoll descriptor, which GLib's loop watches. So they can be used before GLib
is loaded, which takes longer than the first light should.
"""

import logging
import os
import select
import signal
from collections.abc import Callable, Mapping

from ledd.basics.times import NEVER
from ledd_service.timerfd import Timer

_epoll = select.epoll()
_callbacks: dict[int, Callable[[], object]] = {}  # by descriptor


def fileno() -> int:
    """Call `dispatch` when this is readable."""
    return _epoll.fileno()


def dispatch(timeout_s: float = 0) -> None:
    for fd, _events in _epoll.poll(timeout_s):
        try:
            if callback := _callbacks.get(fd):  # An earlier callback may have closed its watch.
                callback()
        except Exception:
            logging.getLogger(__name__).exception("internal error")


class Watch:
    """Calls back while a descriptor is readable or closed."""

    def __init__(self, fd: int, callback: Callable[[], object]) -> None:
        self.fd = fd
        self._includes_writable = False
        _epoll.register(fd, select.EPOLLIN)
        _callbacks[fd] = callback

    def include_writable(self, included: bool) -> None:
        if included != self._includes_writable:
            self._includes_writable = included
            _epoll.modify(self.fd, select.EPOLLIN | (select.EPOLLOUT if included else 0))

    def close(self) -> None:
        _epoll.unregister(self.fd)
        del _callbacks[self.fd]


def on_signals(callbacks: Mapping[int, Callable[[], object]]) -> None:
    """Have the loop call these, so that none runs in the middle of other work."""
    readable, writable = os.pipe2(os.O_NONBLOCK | os.O_CLOEXEC)
    signal.set_wakeup_fd(writable)  # Python writes the number of each signal to it.
    for number in callbacks:
        signal.signal(number, lambda *_: None)
    Watch(readable, lambda: callbacks[ord(os.read(readable, 1))]())


class Alarm:
    """A timer that is set again and again."""

    def __init__(self, callback: Callable[[], None]) -> None:
        self.timer = Timer()
        self._callback = callback
        self._due_ns = NEVER
        self._watch = Watch(self.timer.fileno(), self._ring)

    def set(self, due_ns: int) -> None:
        if due_ns != self._due_ns:
            self.timer.set(None if due_ns >= NEVER else due_ns)
            self._due_ns = due_ns

    def _ring(self) -> None:
        if self.timer.has_rung():
            self._due_ns = NEVER
            self._callback()

    def close(self) -> None:
        self._watch.close()
        self.timer.close()
