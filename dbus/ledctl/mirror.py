"""The blocking client's mirror, for programs that `select` or poll."""

import os
import select
from typing import Self

from ledctl.bus.blocking import BlockingLoop
from ledctl.bus.connection import Connection
from ledctl.bus.loop import Condition, sleep
from ledctl.core.mirror import Changes
from ledctl.core.mirror import Mirror as CoreMirror
from ledctl.errors import NotRunning

__all__ = ["Changes", "Mirror"]


class Mirror:
    """It is empty while the service is down. What it holds changes only in `update`."""

    def __init__(self, loop: BlockingLoop, core: CoreMirror, connection: Connection) -> None:
        self._loop, self._core = loop, core
        self._connection = connection
        self._news = Condition(loop)
        self._unreported: Changes | None = None
        # Any call on the client may read the signals, which then no longer make its socket
        # readable. So `fileno` stands for the socket and for this flag together.
        self._flag = os.eventfd(0, os.EFD_CLOEXEC | os.EFD_NONBLOCK)
        self._either = select.epoll()
        with loop.turn():
            for fd in (self._flag, connection.fileno()):
                self._either.register(fd, select.EPOLLIN)
            core.on_change = self._note
            self._copy_state()
            self.manager, self.lights, self.chips, self.claims, self.scenes = self._latest

    @property
    def running(self) -> bool:
        return self.manager is not None

    def fileno(self) -> int:
        """For select: when it is readable, call `update`."""
        return self._either.fileno()

    def update(self, timeout_s: float | None = 0) -> Changes:
        """Take in what has changed, waiting up to `timeout_s` if nothing has.

        Raise NotRunning if the connection to the bus is lost.
        """
        return self._loop.run(self._update(timeout_s))

    async def _update(self, timeout_s: float | None) -> Changes:
        await sleep(self._loop, 0)  # reads what has arrived
        await self._news.wait_for(lambda: self._unreported or self._connection.failure, timeout_s)
        await self._core.settled(timeout_s)
        if self._connection.failure:
            raise NotRunning(str(self._connection.failure))
        if not (changes := self._unreported):
            return Changes()
        self._unreported = None
        os.eventfd_read(self._flag)
        self.manager, self.lights, self.chips, self.claims, self.scenes = self._latest
        return changes

    def _note(self, changes: Changes) -> None:
        if self._unreported:
            self._unreported.add(changes)
        else:
            self._unreported = changes
            os.eventfd_write(self._flag, 1)
        self._copy_state()
        self._news.notify()

    def _copy_state(self) -> None:
        core = self._core
        lights, chips, scenes = dict(core.lights), dict(core.chips), dict(core.scenes)
        self._latest = core.manager, lights, chips, core.claims, scenes

    def close(self) -> None:
        with self._loop.turn():
            if not self._either.closed:
                self._core.close()
                self._either.close()
                os.close(self._flag)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
