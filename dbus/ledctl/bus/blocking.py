"""The loop beneath the blocking client. It runs only while somebody waits for a result."""

from __future__ import annotations

import os
import select
from collections import deque
from collections.abc import Awaitable, Iterator
from contextlib import contextmanager
from threading import RLock
from time import monotonic
from typing import TypeVar

from ledctl.bus.loop import Callback, Loop, Task

T = TypeVar("T")

_LONGEST_POLL_S = 3600  # poll() refuses a timeout of weeks


class _Timer:
    def __init__(self, timers: set[_Timer], due_s: float, callback: Callback) -> None:
        self.due_s, self.callback, self._timers = due_s, callback, timers
        timers.add(self)

    def cancel(self) -> None:
        self._timers.discard(self)


class BlockingLoop(Loop):
    """Any number of threads may be in `run` at once.

    Every coroutine and callback runs under one lock, so none of them need know of threads. A thread
    lets go of the lock only to sleep. Whichever wakes first does the work that is due, for all of
    them, and then wakes the others to see whether their results have come.
    """

    def __init__(self) -> None:
        self._lock = RLock()  # re-entrant, since a signal handler may use the client too
        self._readers: dict[int, Callback] = {}
        self._writers: dict[int, Callback] = {}
        self._timers: set[_Timer] = set()
        self._soon: deque[Callback] = deque()
        self._sleepers: set[int] = set()  # an eventfd for each thread that waits

    def add_reader(self, fd: int, callback: Callback) -> None:
        self._readers[fd] = callback

    def remove_reader(self, fd: int) -> None:
        self._readers.pop(fd, None)

    def add_writer(self, fd: int, callback: Callback) -> None:
        self._writers[fd] = callback

    def remove_writer(self, fd: int) -> None:
        self._writers.pop(fd, None)

    def call_later(self, delay_s: float, callback: Callback) -> _Timer:
        return _Timer(self._timers, monotonic() + delay_s, callback)

    def call_soon(self, callback: Callback) -> None:
        self._soon.append(callback)

    @contextmanager
    def turn(self) -> Iterator[None]:
        """Give this thread the sole use of all that runs on the loop."""
        with self._lock:
            try:
                yield
            finally:
                self._finish_turn()

    def run(self, awaitable: Awaitable[T]) -> T:
        """Block until the result has come."""

        async def wait() -> T:
            return await awaitable

        with self._lock:
            wake_up = os.eventfd(0, os.EFD_CLOEXEC | os.EFD_NONBLOCK)
            task = Task(self, wait())
            task.on_done = lambda: None  # This says that its errors are for us.
        try:
            with self._lock:
                self._finish_turn()
                self._sleepers.add(wake_up)
            while not task.done():
                events = self._sleep(wake_up)
                with self._lock:
                    if events.pop(wake_up, 0):
                        os.eventfd_read(wake_up)
                    self._do_what_is_due(events)
            return task.result()
        finally:
            with self._lock:
                self._sleepers.discard(wake_up)
                os.close(wake_up)
                if not task.done():  # Ctrl-C has cut the wait short
                    self._run_callbacks()
                    task.cancel()
                    self._finish_turn()

    def _sleep(self, wake_up: int) -> dict[int, int]:
        poller = select.poll()
        with self._lock:
            for fd in (wake_up, *self._readers):
                poller.register(fd, select.POLLIN | (select.POLLOUT if fd in self._writers else 0))
            pause_s = min((t.due_s - monotonic() for t in self._timers), default=None)
        timeout_ms = None if pause_s is None else max(0, min(pause_s, _LONGEST_POLL_S)) * 1000
        return dict(poller.poll(timeout_ms))

    def _do_what_is_due(self, events: dict[int, int]) -> None:
        for fd, flags in events.items():
            if flags & select.POLLOUT and fd in self._writers:
                self._writers[fd]()
            if flags & ~select.POLLOUT and fd in self._readers:
                self._readers[fd]()
        now_s = monotonic()
        due = [timer for timer in self._timers if timer.due_s <= now_s]
        # What has arrived is handled first, so that an answer that is here cannot time out.
        self._run_callbacks()
        for timer in due:
            if timer in self._timers:
                timer.cancel()
                timer.callback()
        if events or due:
            self._finish_turn()

    def _run_callbacks(self) -> None:
        while self._soon:
            self._soon.popleft()()

    def _finish_turn(self) -> None:
        self._run_callbacks()
        for wake_up in self._sleepers:
            os.eventfd_write(wake_up, 1)
