"""What a driver needs from the world. Linux provides it, and so does the simulator."""

import operator
import select
import time
from collections.abc import Callable
from typing import NamedTuple, ParamSpec, Protocol, TypeVar

from ledd.basics.spec import ChipSpec, LineSpec
from ledd.basics.times import NEVER

P = ParamSpec("P")
T = TypeVar("T")


class Clock:
    """CLOCK_MONOTONIC in nanoseconds."""

    now_ns = staticmethod(time.monotonic_ns)
    cpu_ns = staticmethod(time.process_time_ns)
    sleep = staticmethod(time.sleep)  # The cheapest way to wait. It watches no descriptor.

    def sleep_until(self, deadline_ns: int, wake_on: int | None = None) -> bool:
        """Sleep; return True if the descriptor `wake_on` became readable first."""
        # Unlike poll and epoll, select takes a timeout finer than a millisecond.
        watched = () if wake_on is None else (wake_on,)
        if deadline_ns >= NEVER:
            return bool(select.select(watched, (), ())[0])
        left_ns = deadline_ns - time.monotonic_ns()
        return bool(select.select(watched, (), (), left_ns / 1e9 if left_ns > 0 else 0)[0])

    def spin_until(self, deadline_ns: int) -> None:
        now_ns = time.monotonic_ns
        while now_ns() < deadline_ns:
            pass


class Line(Protocol):
    """A GPIO output. The first `set` requests it at that level, so it never glitches."""

    def set(self, high: bool) -> None: ...

    def close(self) -> None: ...


class OpenPort(Protocol):
    """Makes a transport's port from its arguments, or the simulator's port in its place."""

    def __call__(self, port: Callable[P, T], /, *args: P.args, **kwargs: P.kwargs) -> T: ...


def _gpio_line(spec: LineSpec) -> Line:
    from ledd.transports.gpio import GpioLine  # late, since most chips have no line

    return GpioLine(spec)


class Wires(NamedTuple):
    """Everything that a driver can be connected to. The defaults are the real devices."""

    clock: Clock = Clock()
    open: OpenPort = operator.call  # as in wires.open(I2cPort, spec)
    line: Callable[[LineSpec], Line] = _gpio_line  # a chip on any transport may have an enable line


Connect = Callable[[ChipSpec], Wires]
