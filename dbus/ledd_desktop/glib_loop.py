"""Runs the client on GLib's main loop, so that the window needs no thread."""

from collections.abc import Callable

from gi.repository import GLib

from ledctl.bus.loop import Callback, Loop


class _Once:
    """A source that fires once, unless it is cancelled first."""

    def __init__(self, add_source: Callable[[Callable[[], bool]], int], callback: Callback) -> None:
        self._callback = callback
        self._source = add_source(self._fire)

    def _fire(self) -> bool:
        self._source = 0
        self._callback()
        return False

    def cancel(self) -> None:
        if self._source:
            GLib.source_remove(self._source)
        self._source = 0


class GLibLoop(Loop):
    def __init__(self) -> None:
        self._readers: dict[int, int] = {}  # each descriptor's source

    def add_reader(self, fd: int, callback: Callback) -> None:
        def ready(*_: object) -> bool:
            callback()
            return True

        events = GLib.IOCondition.IN | GLib.IOCondition.HUP | GLib.IOCondition.ERR
        self._readers[fd] = GLib.io_add_watch(fd, GLib.PRIORITY_DEFAULT, events, ready)

    def remove_reader(self, fd: int) -> None:
        GLib.source_remove(self._readers.pop(fd))

    def call_later(self, delay_s: float, callback: Callback) -> _Once:
        return _Once(lambda fire: GLib.timeout_add(round(delay_s * 1000), fire), callback)

    def call_soon(self, callback: Callback) -> _Once:
        # This comes before the socket is read again, so that a reply is used before what follows.
        return _Once(lambda fire: GLib.idle_add(fire, priority=GLib.PRIORITY_HIGH), callback)
