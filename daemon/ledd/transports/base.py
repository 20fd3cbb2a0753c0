"""What a driver needs from the world. Linux provides it, and so does the simulator."""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple, Protocol

from ledd.basics.spec import ChipSpec, LineSpec

if TYPE_CHECKING:  # most timing processes have no use for these
    from ledd_common.sysfs import Sysfs
    from ledd_service.runtime_store import RuntimeStore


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


class I2cDevice(Protocol):
    """One address on one adapter. It opens on first use, also after `close`."""

    def open(self) -> None: ...

    def longest_frame(self) -> int:
        """Return the most bytes that the adapter can send at once, which is 3 or more."""

    def write(self, frame: bytes) -> None: ...

    def read_register(self, register: int) -> int: ...

    def read(self, length: int) -> bytes | None:
        """Read without writing first. Return None if the adapter can do only SMBus."""

    def close(self) -> None: ...


class Line(Protocol):
    """A GPIO output. The first `set` requests it at that level, so it never glitches."""

    def set(self, high: bool) -> None: ...

    def close(self) -> None: ...


class SpiDevice(Protocol):
    """One SPI device, in mode 0. It opens on first use, also after `close`."""

    def open(self) -> None: ...

    def write(self, frame: bytes) -> None:
        """Send a frame in one transfer, and block until it is out."""

    def close(self) -> None: ...


class Wires(NamedTuple):
    """Everything that a driver can be connected to. It calls for only those that its chip has."""

    clock: Clock
    i2c: Callable[[], I2cDevice]
    line: Callable[[LineSpec], Line]
    sysfs: Callable[[ChipSpec], "Sysfs"]  # it takes the spec, for the simulator to make those LEDs
    saved_leds: Callable[[], "RuntimeStore"]
    spi: Callable[[int], SpiDevice]  # it takes the clock rate in Hz


Connect = Callable[[ChipSpec], Wires]
