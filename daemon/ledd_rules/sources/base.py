"""What all sources share. A source is a coroutine that reports some facts until it is cancelled."""

import asyncio
import os
from collections.abc import Awaitable, Callable, Collection, Iterable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from functools import partial
from threading import Thread
from time import monotonic
from typing import NamedTuple, TypeVar

from ledctl.bus.connection import Connection
from ledd_rules.facts import Fact, Unknown
from ledd_service.sysfs_files import located

T = TypeVar("T")

# A polled change must show within 5 s. What has failed is tried again at the same pace.
POLL_S = 4.0
PATIENCE_S = 3  # how long a file may take to answer
MERGE_S = 0.005  # for the rest of a burst of events
_TAKE_OVER_S = 0.05
_MOST_MESSAGES = 1024  # in one turn, so that a flood does not hold up the loop


class Job(NamedTuple):
    """What one source is to read, and what it has for that."""

    facts: Collection[Fact]
    report: Callable[[Fact, object], None]  # takes a reading, which may be an Unknown
    connection: Connection

    def report_unknown(self, reason: str) -> None:
        for fact in self.facts:
            self.report(fact, Unknown(reason))

    async def wait_for(self, answer: Awaitable[T], patience_s: float, who: str) -> T:
        """While the answer is overdue, the facts are not known.

        Nothing is asked again meanwhile, since threads and unanswered calls are limited.
        """
        overdue = f"{who} gave no answer in {patience_s:g} s"
        timer = asyncio.get_running_loop().call_later(patience_s, self.report_unknown, overdue)
        try:
            return await answer
        finally:
            timer.cancel()


def next_poll_s() -> float:
    """All sources poll at the same instants, so that the process wakes once for all of them."""
    return (monotonic() // POLL_S + 1) * POLL_S


def real_path(path: str) -> str:
    return located(path) if f"{path}/".startswith("/sys/") else path


def in_thread(read: Callable[[], T]) -> asyncio.Future[T]:
    """A driver or a mount may hang. With an executor, the process could then not exit."""
    future = Future[T]()
    Thread(target=_fulfil, args=(future, read), daemon=True).start()
    return asyncio.wrap_future(future)


async def read_in_turn(read: Callable[[Fact], T], facts: Iterable[Fact]) -> dict[Fact, Future[T]]:
    """One thread reads them all. If it is slow, another takes over those that it has not begun.

    So each future that is returned is either done, or has a thread to itself.
    """
    futures = {fact: Future[T]() for fact in facts}
    not_begun = iter(futures)

    def read_the_rest() -> None:
        for fact in not_begun:
            _fulfil(futures[fact], partial(read, fact))

    while True:
        done, _ = await asyncio.wait([in_thread(read_the_rest)], timeout=_TAKE_OVER_S)
        if done:
            return futures


def _fulfil(future: Future[T], read: Callable[[], T]) -> None:
    if future.set_running_or_notify_cancel():
        try:
            future.set_result(read())
        except Exception as error:  # The source's task raises it.
            future.set_exception(error)


@contextmanager
def listening(descriptor: int, on_readable: Callable[[], object]) -> Iterator[None]:
    loop = asyncio.get_running_loop()
    loop.add_reader(descriptor, on_readable)
    try:
        yield
    finally:
        loop.remove_reader(descriptor)


def drain(descriptor: int) -> list[bytes] | None:
    """All that waits at a non-blocking descriptor, or None if the kernel had to drop some."""
    messages = []
    try:
        for _ in range(_MOST_MESSAGES):
            messages.append(os.read(descriptor, 1 << 16))
    except OSError as error:
        return messages if isinstance(error, BlockingIOError) else None
    return messages
