"""What a driver needs from the world. Linux provides it, and so does the simulator."""

from collections.abc import Callable
from typing import NamedTuple, ParamSpec, Protocol, TypeVar

from ledd.basics.spec import ChipSpec, LineSpec

P = ParamSpec("P")
T = TypeVar("T")


class Clock(Protocol):
    """CLOCK_MONOTONIC in nanoseconds."""

    def now_ns(self) -> int: ...

    def cpu_ns(self) -> int:
        """Return the processor time that this process has used."""

    def sleep(self, seconds: float, /) -> None:
        """The cheapest way to wait. It watches no descriptor."""

    def sleep_until(self, deadline_ns: int, wake_on: int | None = None) -> bool:
        """Sleep; return True if the descriptor `wake_on` became readable first."""

    def spin_until(self, deadline_ns: int) -> None: ...


class Line(Protocol):
    """A GPIO output. The first `set` requests it at that level, so it never glitches."""

    def set(self, high: bool) -> None: ...

    def close(self) -> None: ...


class OpenPort(Protocol):
    """Makes a transport's port from its arguments, or the simulator's port in its place."""

    def __call__(self, port: Callable[P, T], /, *args: P.args, **kwargs: P.kwargs) -> T: ...


class Wires(NamedTuple):
    """Everything that a driver can be connected to. It calls for only those that its chip has."""

    clock: Clock
    open: OpenPort  # as in wires.open(I2cPort, spec)
    line: Callable[[LineSpec], Line]  # a chip on any transport may have an enable line


Connect = Callable[[ChipSpec], Wires]
