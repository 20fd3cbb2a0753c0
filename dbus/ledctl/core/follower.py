"""What a mirror and a keeper share: they hear ledd's signals, and catch up in the background."""

from abc import ABC, abstractmethod
from math import inf
from typing import Any

from ledctl.bus.watch import Signal, Watch
from ledctl.core.service import Service
from ledd_common.names import BUS_NAME

RETRY_S = 2.0


class Follower(ABC):
    """It works in rounds, one at a time, and never starts ledd."""

    def __init__(self, service: Service) -> None:
        self._service, self._loop = service, service.connection.loop
        self._news = service.connection.news
        self._has_work = self._is_working = False
        self._process = ""  # the ledd for which the present round of work is meant
        self._watch = Watch(service.connection, BUS_NAME, self._on_owner, self._on_signal)

    @abstractmethod
    def _on_owner(self, owner: str) -> None: ...

    @abstractmethod
    def _on_signal(self, signal: Signal) -> None: ...

    @abstractmethod
    async def _do_round(self) -> None: ...

    @abstractmethod
    def _report(self) -> None:
        """Call `on_change`. This runs apart from the work, which an error in it must not stop."""

    @property
    def is_settled(self) -> bool:
        """Whether it has done what it can about every signal that has come."""
        return self._watch.is_known and not self._is_working

    async def settled(self, timeout_s: float | None = None) -> bool:
        """Return False if the time ran out first."""
        return await self._news.wait_for(lambda: self.is_settled, timeout_s)

    def _work_soon(self) -> None:
        self._has_work = True
        if not self._is_working:
            self._is_working = True
            self._loop.create_task(self._work())

    async def _work(self) -> None:
        while self._has_work:
            self._has_work, self._process = False, self._watch.owner
            await self._do_round()
        self._is_working = False
        # Whoever awaits `settled` goes first, and so may deal with a problem before it is reported.
        self._news.notify()
        self._loop.call_soon(self._report)

    async def _call(self, method: str, signature: str = "", *body: object, **how: Any) -> Any:
        """There is no timeout, since a ledd that hangs answers in the end or is killed."""
        # A ledd that has come in the middle of a round must get a whole round of its own.
        if not (process := self._watch.owner) or process != self._process:
            raise self._service.absent()
        return await self._service.call(
            method, signature, *body, process=process, timeout_s=inf, **how
        )
