"""Simulated I²C and SPI devices, GPIO lines and sysfs files. They take time, and can fail."""

import errno
from collections.abc import Callable, Collection
from typing import Any

from ledd.basics.spec import ChipSpec, LineSpec
from ledd.sim.model import KernelModel, Model, os_error
from ledd.transports.access import sysfs_port
from ledd.transports.base import Clock
from ledd.transports.gpio import gpio_fault
from ledd.transports.i2c import I2cPort, i2c_fault
from ledd.transports.spi import SpiPort, spi_fault

_NODE_ERRORS = {"missing": errno.ENOENT, "forbidden": errno.EACCES, "busy": errno.EBUSY}
_EDGE_NS = 3_500
_FILE_NS = 20_000
_STALL_NS = 300_000


class Socket:
    """A place on the simulated board, with the model that sits in it and its present fault."""

    def __init__(self, model: Model, clock: Clock, i2c_hz: int, bus: Collection["Socket"]) -> None:
        self.model = model
        self.clock = clock
        self.i2c_hz = i2c_hz
        self.bus = bus  # every socket that hears its frames
        self.fault = "none"
        self.edges = 0
        self.enable: LineSpec | None = None  # the line on its enable pin, which others may share
        # Tests replace this, to be told of each transfer, edge and file write.
        self.probe: Callable[[str, object], None] = lambda kind, detail: None


class _SimDevice:
    def close(self) -> None:
        """A simulated device holds nothing."""


class SimI2cPort(_SimDevice):
    def __init__(self, socket: Socket, spec: ChipSpec) -> None:
        self._socket = socket
        self._where = (spec.bus, spec.address or 0)

    def open(self) -> None:
        if code := _NODE_ERRORS.get(self._socket.fault):
            raise i2c_fault(os_error(code), *self._where, opening=True)

    def _transfer(self, *lengths: int) -> int:
        """Take the messages' time on the wire: nine clocks a byte, a start and a stop."""
        self.open()
        socket = self._socket
        answers = socket.fault != "nak" and socket.model.answers
        clocks = sum(9 * (1 + length) + 2 for length in (lengths if answers else (0,)))
        socket.clock.sleep_until(socket.clock.now_ns() + clocks * 10**9 // socket.i2c_hz)
        if not answers:
            socket.probe("nak", None)
            raise i2c_fault(os_error(errno.EREMOTEIO), *self._where, opening=False)
        return socket.clock.now_ns()

    def longest_frame(self) -> int:
        self.open()
        return 33 if self._socket.fault == "smbus-only" else 255

    def write(self, frame: bytes) -> None:
        if len(frame) > self.longest_frame():
            raise i2c_fault(os_error(errno.EOPNOTSUPP), *self._where, opening=False)
        for other in self._socket.bus:
            other.model.overhear(self._where[1], frame, other.clock.now_ns())
        self._socket.model.write(frame, self._transfer(len(frame)))
        self._socket.probe("write", frame)

    def read_register(self, register: int) -> int:
        value = self._socket.model.read_register(register, self._transfer(1, 1))
        self._socket.probe("read", register)
        return value

    def read(self, length: int) -> bytes | None:
        if self._socket.fault == "smbus-only":
            return None
        self._transfer(length)
        self._socket.probe("read", None)
        return self._socket.model.read(length)


class SimSpiPort(_SimDevice):
    def __init__(self, socket: Socket, spec: ChipSpec, hz: int) -> None:
        self._socket = socket
        self._path = spec.bus
        self._hz = hz

    def open(self) -> None:
        if code := _NODE_ERRORS.get(self._socket.fault):
            raise spi_fault(os_error(code), self._path)

    def write(self, frame: bytes) -> None:
        self.open()
        socket, clock = self._socket, self._socket.clock
        clock.sleep_until(clock.now_ns() + 8 * len(frame) * 10**9 // self._hz)
        socket.model.shift_in(frame, self._hz)
        socket.probe("write", frame)


class SimLine(_SimDevice):
    def __init__(self, socket: Socket, spec: LineSpec) -> None:
        self._socket = socket
        self._spec = spec

    def set(self, high: bool) -> None:
        socket, clock = self._socket, self._socket.clock
        if code := _NODE_ERRORS.get(socket.fault):
            raise gpio_fault(os_error(code), self._spec)
        socket.edges += 1
        stalled = socket.fault == "stall" and socket.edges % 3 == 0
        clock.spin_until(clock.now_ns() + (_STALL_NS if stalled else _EDGE_NS))
        sharing = [other for other in socket.bus if other.enable == self._spec]
        for wired in sharing or [socket]:
            wired.model.set_line(self._spec, high, clock.now_ns())
            wired.probe("line", (self._spec.line, high))


class SimSysfs:
    def __init__(self, socket: Socket, spec: ChipSpec) -> None:
        assert isinstance(socket.model, KernelModel)
        self._socket = socket
        self._model = socket.model
        self._model.plug_in(spec)

    @staticmethod
    def _below_class(path: str) -> list[str]:
        return path.split("/")[4:]

    def names(self, folder: str) -> list[str]:
        return sorted(self._model.names(self._below_class(folder)))

    def link(self, path: str) -> str:
        return self._model.link(self._below_class(path))

    def read(self, path: str) -> str:
        text = self._model.read_file(self._below_class(path))
        self._socket.probe("read", path)
        return text

    def write(self, path: str, text: str) -> None:
        socket, parts = self._socket, self._below_class(path)
        if code := _NODE_ERRORS.get(socket.fault):
            raise os_error(code)
        socket.clock.spin_until(socket.clock.now_ns() + _FILE_NS)
        self._model.write_file(parts, text, socket.clock.now_ns())
        socket.probe("file", ("/".join(parts), text))


# What stands in for each transport's port. It takes the socket before the port's own arguments.
SIMULATED: dict[object, Callable[..., Any]] = {
    I2cPort: SimI2cPort,
    SpiPort: SimSpiPort,
    sysfs_port: SimSysfs,
}
