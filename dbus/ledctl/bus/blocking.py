"""The loop beneath the blocking client. It runs only while somebody waits for a result."""

from __future__ import annotations

import os
import select
from collections import deque
from collections.abc import Coroutine, Iterator
from contextlib import contextmanager
from threading import RLock
from time import monotonic
from typing import Any

from ledctl.bus.loop import Callback, Loop, T, Task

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
        self._timers: set[_Timer] = set()
        self._soon: deque[Callback] = deque()
        self._sleepers: set[int] = set()  # an eventfd for each thread that waits

    def add_reader(self, fd: int, callback: Callback) -> None:
        self._readers[fd] = callback

    def remove_reader(self, fd: int) -> None:
        self._readers.pop(fd, None)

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

    def run(self, coroutine: Coroutine[Any, Any, T]) -> T:
        """Block until the result has come."""
        # This does without `turn`, in whose frames Ctrl-C could strike with the lock left held.
        with self._lock:
            task = Task(self, coroutine)
            task.on_done = lambda: None  # This says that its errors are for us.
        try:
            with self._lock:
                self._finish_turn()
            while not task.done():
                self._do_what_is_due(self._sleep(task))
            return task.result()
        finally:
            if not task.done():  # Ctrl-C has cut the wait short
                with self._lock:
                    self._run_callbacks()
                    task.cancel()
                    self._finish_turn()

    def _sleep(self, task: Task[Any]) -> set[int]:
        """Return the descriptors that have become readable."""
        poller, wake_up = select.poll(), os.eventfd(0, os.EFD_CLOEXEC)
        try:
            with self._lock:
                self._sleepers.add(wake_up)
                for fd in (wake_up, *self._readers):
                    poller.register(fd, select.POLLIN)
                pause_s = min(
                    (t.due_s - monotonic() for t in self._timers), default=_LONGEST_POLL_S
                )
            # Another thread may have finished the task before this one could be woken.
            timeout_ms = 0 if task.done() else max(0, min(pause_s, _LONGEST_POLL_S)) * 1000
            return {fd for fd, _ in poller.poll(timeout_ms)} - {wake_up}
        finally:
            with self._lock:
                self._sleepers.discard(wake_up)
                os.close(wake_up)

    def _do_what_is_due(self, readable: set[int]) -> None:
        with self._lock:
            due = [timer for timer in self._timers if timer.due_s <= monotonic()]
            if readable or due:
                for fd in readable & self._readers.keys():
                    self._readers[fd]()
                # What has arrived is handled first, so that an answer that is here cannot time out.
                self._run_callbacks()
                for timer in due:
                    if timer in self._timers:
                        timer.cancel()
                        timer.callback()
                self._finish_turn()

    def _finish_turn(self) -> None:
        self._run_callbacks()
        for wake_up in self._sleepers:
            os.eventfd_write(wake_up, 1)

    def _run_callbacks(self) -> None:
        while self._soon:
            self._soon.popleft()()
