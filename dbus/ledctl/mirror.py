"""The blocking client's mirror, for programs that `select` or poll."""

import os
import select
from typing import Self

from ledctl.bus.blocking import BlockingLoop
from ledctl.core.client import Client
from ledctl.core.mirror import Changes

__all__ = ["Changes", "Mirror"]


class Mirror:
    """It is empty while the service is down. What it holds changes only in `update`."""

    def __init__(self, loop: BlockingLoop, client: Client, *, claims: bool, scenes: bool) -> None:
        self._loop, self._client = loop, client
        self._core = loop.run(client.mirror(claims=claims, scenes=scenes))
        self._unreported = Changes()
        # Any call on the client may read the signals, which then no longer make its socket
        # readable. So `fileno` stands for the socket and for this flag together.
        self._flag = os.eventfd(0, os.EFD_CLOEXEC | os.EFD_NONBLOCK)
        self._either = select.epoll()
        with loop.turn():
            for fd in (self._flag, client.connection.fileno()):
                self._either.register(fd, select.EPOLLIN)
            self._core.on_change = self._note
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
        connection = self._client.connection
        await self._client.sleep(0)  # reads what has arrived
        await connection.news.wait_for(lambda: self._unreported or connection.failure, timeout_s)
        await self._core.settled(timeout_s)
        connection.check()
        changes, self._unreported = self._unreported, Changes()
        if changes:
            os.eventfd_read(self._flag)
            self.manager, self.lights, self.chips, self.claims, self.scenes = self._latest
        return changes

    def _note(self, changes: Changes) -> None:
        self._unreported.add(changes)
        self._copy_state()
        os.eventfd_write(self._flag, 1)
        self._client.connection.news.notify()

    def _copy_state(self) -> None:
        """By the next `update`, a restart that is yet to be reported may have emptied the core."""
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
