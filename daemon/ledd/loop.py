"""The two kinds of GLib source that the daemon uses."""

import logging
import os
from collections.abc import Callable

from gi.repository import GLib

from ledd.ports.base import NEVER

_NEVER_READY = os.eventfd(0, os.EFD_CLOEXEC)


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
        number = GLib.unix_fd_add_full(GLib.PRIORITY_DEFAULT, fd, condition, dispatch)
        self._source = GLib.MainContext.default().find_source_by_id(number)

    def close(self) -> None:
        self._source.destroy()


class Alarm(Watch):
    """A timer that is set again and again. Older PyGObject leaks memory with every new source."""

    def __init__(self, callback: Callable[[], None]) -> None:
        def ring() -> None:
            self.set(NEVER)
            callback()

        super().__init__(_NEVER_READY, ring)
        self._due_ns = NEVER

    def set(self, due_ns: int) -> None:
        if due_ns != self._due_ns:
            self._due_ns = due_ns
            self._source.set_ready_time(-1 if due_ns >= NEVER else due_ns // 1000 + 1)
