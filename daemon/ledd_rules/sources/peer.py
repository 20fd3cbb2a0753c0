"""What the sources that ask another service on the bus share."""

import asyncio
from abc import ABC, abstractmethod
from math import inf
from typing import Any

from ledctl import LeddError
from ledctl.aio import Signal, Watch
from ledd_common.errors import Failed
from ledd_rules.sources.base import MERGE_S, Job, next_poll_s
from ledd_service.wakeup import Wakeup

_HAS_LEFT = ("NoReply", "ServiceUnknown", "NameHasNoOwner")


class Peer(ABC):
    """Another service, which may come, go, hang or be replaced."""

    patience_s = 4
    grace_s = 0  # how long what is known outlasts the service's process

    def __init__(self, job: Job, name: str, subject: str) -> None:
        """`subject` completes "cannot …" in the reason for an unknown reading."""
        self.job, self._cannot = job, f"cannot {subject}:"
        self.changed = Wakeup()
        self.watch = Watch(job.connection, name, lambda _: self.start_afresh(), self.on_signal)
        self._following: asyncio.Task[None] | None = None

    @abstractmethod
    async def follow(self) -> None:
        """Report the facts, and again at each change. After an error it is called anew."""

    @abstractmethod
    def on_signal(self, signal: Signal) -> None: ...

    async def run(self) -> None:
        try:
            await asyncio.Future()
        finally:
            self.watch.close()
            self.pause()

    def pause(self) -> None:
        if self._following:
            self._following.cancel()

    def start_afresh(self) -> None:
        self.pause()
        # At the first call nothing is known yet, so there is nothing to keep.
        grace_s = self.grace_s if self._following else 0
        self._following = asyncio.create_task(self._follow_owner(grace_s))

    async def ask(self, message: Any, signature: str) -> Any:
        call = self.job.connection.call(message, timeout_s=None)
        reply = await self.job.wait_for(call, self.patience_s, f"{self._cannot} it")
        if reply.signature != signature:
            raise Failed("its answer has the wrong type")
        return reply.body[0]

    async def wait_for_change(self, *, poll: bool = False) -> None:
        await self.changed.sleep(next_poll_s() if poll else inf, MERGE_S)

    async def _follow_owner(self, grace_s: float) -> None:
        while self.watch.owner:
            try:
                await self.follow()
            except Exception as error:  # An answer may have any shape.
                # A process that leaves drops the calls that wait, and that error can arrive first.
                has_left = isinstance(error, LeddError) and error.name in _HAS_LEFT
                if not (has_left and self.grace_s):
                    self.job.report_unknown(f"{self._cannot} {error}")
            await self.wait_for_change(poll=True)
        await asyncio.sleep(grace_s)
        self.job.report_unknown(f"{self._cannot} it is not on the bus")
