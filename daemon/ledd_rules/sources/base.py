"""What all sources of facts share."""

import ctypes
import os
import select
from collections.abc import Callable, Collection
from contextlib import ExitStack
from dataclasses import dataclass
from time import monotonic

from ledd_rules.facts import Fact
from ledd_rules.loop import Callback, Loop

# A polled change must show within 5 s. What has failed is tried again at the same pace.
POLL_S = 4.0


@dataclass(frozen=True)
class Context:
    loop: Loop
    report: Callable[[Fact, object], None]  # takes a reading, which may be an Unknown
    session: bool  # whether ledd is on the session bus


class Source:
    """Reports some facts from when it is started until it is closed."""

    def __init__(self, context: Context, facts: Collection[Fact]) -> None:
        self.context = context
        self.facts = facts
        self.loop = context.loop
        self.report = context.report
        self.resources = ExitStack()
        self.resources.callback(self.loop.cancel, self.read)

    def start(self) -> None:
        self.read()

    def read(self) -> None:
        raise NotImplementedError

    def read_at_next_poll(self) -> None:
        self.loop.call_by(next_poll_s(), self.read)

    def report_all(self, reading: object) -> None:
        for fact in self.facts:
            self.report(fact, reading)

    def listen(self, descriptor: int, callback: Callback, events: int = select.POLLIN) -> None:
        """Takes the descriptor over, and closes it with the source."""
        self.resources.callback(os.close, descriptor)
        self.loop.add_reader(descriptor, callback, events)
        self.resources.callback(self.loop.remove_reader, descriptor)

    def close(self) -> None:
        self.resources.close()


def next_poll_s() -> float:
    """All sources poll at the same instants, so that the process wakes once for all of them."""
    return (monotonic() // POLL_S + 1) * POLL_S


def drain(descriptor: int) -> list[bytes] | None:
    """All that waits at a non-blocking descriptor, or None if the kernel had to drop some."""
    messages = []
    is_whole = True
    for _ in range(1024):  # a flood must not hold up the loop
        try:
            messages.append(os.read(descriptor, 1 << 16))
        except BlockingIOError:
            break
        except OSError:
            is_whole = False
    return messages if is_whole else None


_LIBC = ctypes.CDLL(None, use_errno=True)


def call_libc(function: str, *arguments: object) -> int:
    """For the system calls that Python 3.11 lacks."""
    result: int = getattr(_LIBC, function)(*arguments)
    if result < 0:
        number = ctypes.get_errno()
        raise OSError(number, os.strerror(number))
    return result
