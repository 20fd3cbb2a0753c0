"""What the sources that ask another service on the bus share."""

import asyncio
from collections.abc import Callable, Coroutine
from contextlib import closing
from typing import Any

from ledctl.aio import Signal, Watch
from ledd_common.errors import Failed
from ledd_rules.facts import Unknown
from ledd_rules.sources.base import Job, Wakeup


class Peer:
    """Another service, which may come, go, hang or be replaced."""

    def __init__(
        self,
        job: Job,
        name: str,
        subject: str,
        patience_s: float,
        on_signal: Callable[[Signal], None],
    ) -> None:
        """`subject` completes "cannot …" in the reason for an unknown reading."""
        self._job, self._subject, self._patience_s = job, subject, patience_s
        self._new_owner = Wakeup()
        self.watch = Watch(job.connection, name, lambda _: self._new_owner.set(), on_signal)

    async def serve(
        self, follow: Callable[[], Coroutine[Any, Any, None]], grace_s: float = 0
    ) -> None:
        """Run `follow` afresh for each owner. What is known outlasts an owner by `grace_s`."""
        loop = asyncio.get_running_loop()
        with closing(self.watch):
            await self._new_owner.sleep()
            keep_s = 0.0
            while True:
                if self.watch.owner:
                    async with asyncio.TaskGroup() as tasks:
                        following = tasks.create_task(follow())
                        await self._new_owner.sleep()
                        following.cancel()
                    keep_s = grace_s
                else:
                    await self._new_owner.sleep(loop.time() + keep_s)
                    if not self.watch.owner:
                        self.report_failure("it is not on the bus")
                        await self._new_owner.sleep()

    async def ask(self, message: Any, signature: str) -> Any:
        """Return the answer, or raise LeddError. While it is overdue, the facts are not known.

        The call is not made again meanwhile: the bus lets a connection have only 128 calls
        unanswered, and the claims need their share.
        """
        reply = self._job.connection.call(message, timeout_s=None)
        overdue = f"it gave no answer in {self._patience_s:g} s"
        timer = asyncio.get_running_loop().call_later(
            self._patience_s, self.report_failure, overdue
        )
        try:
            answer = await reply
        finally:
            timer.cancel()
        if answer.signature != signature:
            raise Failed("its answer has the wrong type")
        return answer.body[0]

    def report_failure(self, cause: object) -> None:
        self._job.report_all(Unknown(f"cannot {self._subject}: {cause}"))
