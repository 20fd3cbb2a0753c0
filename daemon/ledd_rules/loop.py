"""A small event loop. GLib's or asyncio's would take the process over its 25 MB."""

import select
from collections.abc import Callable
from math import inf
from time import monotonic

Callback = Callable[[], object]


class Loop:
    def __init__(self) -> None:
        self._poller = select.poll()
        self._readers: dict[int, Callback] = {}
        self._timers: dict[Callback, float] = {}

    def add_reader(self, descriptor: int, callback: Callback, events: int = select.POLLIN) -> None:
        self._readers[descriptor] = callback
        self._poller.register(descriptor, events)

    def remove_reader(self, descriptor: int) -> None:
        del self._readers[descriptor]
        self._poller.unregister(descriptor)

    def call_by(self, due_s: float, callback: Callback) -> None:
        """Call it once, at this monotonic time or at the earlier one that it already has."""
        self._timers[callback] = min(due_s, self._timers.get(callback, inf))

    def call_within(self, delay_s: float, callback: Callback) -> None:
        self.call_by(monotonic() + delay_s, callback)

    def cancel(self, callback: Callback) -> None:
        self._timers.pop(callback, None)

    def run_once(self, until_s: float = inf) -> None:
        """Wait for an event or a timer, and serve all that are ready."""
        due_s = min([until_s, *self._timers.values()])
        timeout_ms = None if due_s == inf else max(0, due_s - monotonic()) * 1000
        for descriptor, _ in self._poller.poll(timeout_ms):
            if reader := self._readers.get(descriptor):
                reader()
        now_s = monotonic()
        for callback in list(self._timers):
            # An earlier callback may have cancelled this one.
            if self._timers.get(callback, inf) <= now_s:
                del self._timers[callback]
                callback()
