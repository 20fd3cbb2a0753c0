"""What a driver needs from the world. Linux provides it, and so does the simulator."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

from ledd.protocol.spec import ChipSpec, LineSpec


class Clock(Protocol):
    """CLOCK_MONOTONIC in nanoseconds."""

    def now_ns(self) -> int: ...

    def cpu_ns(self) -> int:
        """Processor time that this process has used."""

    def sleep_until(self, deadline_ns: int, wake_on: int | None = None) -> bool:
        """Sleep; return True if the descriptor `wake_on` became readable first."""

    def spin_until(self, deadline_ns: int) -> None: ...


class I2cDevice(Protocol):
    """One address on one adapter. It opens on first use, also after `close`."""

    def open(self) -> None: ...

    def write(self, frame: bytes) -> None: ...

    def read_register(self, register: int) -> int: ...

    def read(self, length: int) -> bytes | None:
        """Read without writing first; None if the adapter can do only SMBus."""

    def close(self) -> None: ...


class Line(Protocol):
    """A GPIO output. The first `set` requests it at that level, so it never glitches."""

    def set(self, high: bool) -> None: ...

    def close(self) -> None: ...


class Wires(NamedTuple):
    """One chip's connections."""

    clock: Clock
    i2c: Callable[[], I2cDevice]
    line: Callable[[LineSpec], Line]


Connect = Callable[[ChipSpec], Wires]
