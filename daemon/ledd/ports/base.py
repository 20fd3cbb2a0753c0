"""What a driver needs from the world. Linux provides it, and so does the simulator."""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple, Protocol

from ledd.spec import ChipSpec, LineSpec

if TYPE_CHECKING:  # most timing processes have no use for it
    from ledd_common.sysfs import Sysfs

Memo = dict[str, str]


class Clock(Protocol):
    """CLOCK_MONOTONIC in nanoseconds."""

    def now_ns(self) -> int: ...

    def cpu_ns(self) -> int:
        """Processor time that this process has used."""

    def sleep(self, seconds: float, /) -> None:
        """The cheapest way to wait. It watches no descriptor."""

    def sleep_until(self, deadline_ns: int, wake_on: int | None = None) -> bool:
        """Sleep; return True if the descriptor `wake_on` became readable first."""

    def spin_until(self, deadline_ns: int) -> None: ...


class I2cDevice(Protocol):
    """One address on one adapter. It opens on first use, also after `close`."""

    def open(self) -> None: ...

    def longest_frame(self) -> int:
        """In bytes: 3 or more."""

    def write(self, frame: bytes) -> None: ...

    def read_register(self, register: int) -> int: ...

    def read(self, length: int) -> bytes | None:
        """Read without writing first; None if the adapter can do only SMBus."""

    def close(self) -> None: ...


class Line(Protocol):
    """A GPIO output. The first `set` requests it at that level, so it never glitches."""

    def set(self, high: bool) -> None: ...

    def close(self) -> None: ...


class Memos(Protocol):
    """What a driver must still know after a crash."""

    def names(self) -> list[str]: ...

    def get(self, name: str) -> Memo | None: ...

    def put(self, name: str, memo: Memo) -> bool:
        """False if it will not outlast the process."""

    def drop(self, name: str) -> None: ...


class Wires(NamedTuple):
    """One chip's connections."""

    clock: Clock
    i2c: Callable[[], I2cDevice]
    line: Callable[[LineSpec], Line]
    sysfs: Callable[[ChipSpec], "Sysfs"]  # given the spec in force
    memos: Callable[[], Memos]


Connect = Callable[[ChipSpec], Wires]
