"""What all sources share. A source is a coroutine that reports some facts until it is cancelled."""

import asyncio
import os
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from math import inf
from time import monotonic

from ledctl.bus.connection import Connection
from ledd_rules.facts import Fact

# A polled change must show within 5 s. What has failed is tried again at the same pace.
POLL_S = 4.0
_MOST_MESSAGES = 1024  # in one turn, so that a flood does not hold up the loop


@dataclass(frozen=True)
class Job:
    """What one source is to read, and what it has for that."""

    facts: Collection[Fact]
    report: Callable[[Fact, object], None]  # takes a reading, which may be an Unknown
    connection: Connection

    def report_all(self, reading: object) -> None:
        for fact in self.facts:
            self.report(fact, reading)


class Wakeup(asyncio.Event):
    """Set whenever something may have changed. However often that is, it wakes its task once."""

    async def sleep(self, until_s: float = inf, merge_s: float = 0) -> None:
        """Wait until it is set or the time has come, and then for the rest of a burst."""
        with suppress(TimeoutError):
            async with asyncio.timeout_at(None if until_s == inf else until_s):
                await self.wait()
            await asyncio.sleep(merge_s)
        self.clear()


def next_poll_s() -> float:
    """All sources poll at the same instants, so that the process wakes once for all of them."""
    return (monotonic() // POLL_S + 1) * POLL_S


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
    is_whole = True
    for _ in range(_MOST_MESSAGES):
        try:
            messages.append(os.read(descriptor, 1 << 16))
        except BlockingIOError:
            break
        except OSError:
            is_whole = False
    return messages if is_whole else None
