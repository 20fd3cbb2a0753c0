"""Chips with registers at an address on an I²C bus, through i2c-dev and smbus2."""

import errno
import os
import re
from collections.abc import Iterator
from fcntl import ioctl
from functools import partial
from typing import TYPE_CHECKING

from ledd.basics.spec import ChipSpec, LineSpec
from ledd.transports.base import Wires
from ledd.transports.faults import FORBIDDEN, ChipFault, forbidden
from ledd.transports.transport import Transport, as_device, as_whole
from ledd_common.errors import InvalidArgs
from ledd_common.findings import Finding
from ledd_common.text import quote

if TYPE_CHECKING:
    from smbus2.smbus2 import i2c_smbus_ioctl_data

    from ledd.transports.machine import Machine
    from ledd_service.config.table import Table

_ADAPTERS = "/sys/class/i2c-dev"
_FIRST_ADDRESS, _LAST_ADDRESS = 0x08, 0x77
_HEXADECIMAL = r"(?:0x|\$)([0-9a-f]{1,4})|([0-9a-f]{1,4})h"

_I2C_SMBUS = 0x0720  # from linux/i2c-dev.h; a PWM edge has no time to look it up in smbus2
# The lengths of frames, each counting the register byte.
_WORD = 3
_LONGEST_BLOCK = 33
_LONGEST_MESSAGE = 255


class I2c(Transport):
    """A part with no `usual_address` needs the key. Its pins can set one of `addresses`."""

    kind = "i2c"
    nodes = "i2c-*"

    def __init__(
        self,
        usual_address: int | None = None,
        addresses: range = range(0x80),
        also_answers: int | None = None,
        reset_address: int | None = None,
    ) -> None:
        self._usual_address = usual_address
        self._addresses = addresses
        self._reset_address = reset_address
        self.also_answers = also_answers

    def read_bus(self, table: "Table", enable: LineSpec | None) -> str | None:
        return table.get("bus", partial(as_device, node="i2c-"), "the I²C bus, such as 1")

    def read_address(self, table: "Table") -> int | None:
        example = f"0x{self._addresses.start or 0x15:02x}"
        required = f"the one that its address pins set, such as {example}"
        address = table.get("address", self._as_address, "" if self._usual_address else required)
        # A wrong address must not become the usual one, which could then seem to clash.
        return address if "address" in table.data else self._usual_address

    def _as_address(self, key: str, value: object) -> int:
        """Read a 7-bit address, and explain the usual ways of getting one wrong."""
        usual, lowest = self._usual_address, self._addresses.start
        hexadecimal = isinstance(value, str) and re.fullmatch(_HEXADECIMAL, value.strip().lower())
        number = int(hexadecimal[1] or hexadecimal[2], 16) if hexadecimal else value
        address = as_whole(key, number, 0xFF)
        if address >> 1 == usual or address > 0x7F:
            raise InvalidArgs(
                f"0x{address:02x} is an 8-bit address, as datasheets print it; "
                f"the 7-bit address is 0x{address >> 1:02x}"
            )
        too_low = address < lowest
        as_meant = int(str(address), 16)
        if not hexadecimal and (as_meant == usual or (too_low and as_meant >= lowest)):
            raise InvalidArgs(f"{address} is decimal; did you mean 0x{address}?")
        cure = f"this part is usually at 0x{usual:02x}" if usual else "set its pins to another"
        if not _FIRST_ADDRESS <= address <= _LAST_ADDRESS:
            raise InvalidArgs(f"0x{address:02x} is reserved; {cure}")
        if address not in self._addresses:
            beyond = "lower" if too_low else "higher"
            raise InvalidArgs(f"0x{address:02x} is {beyond} than its pins can set; {cure}")
        if address == self._reset_address:
            raise InvalidArgs(f"0x{address:02x} is kept for resetting every such chip; {cure}")
        if address == self.also_answers:
            raise InvalidArgs(
                f"0x{address:02x} is where every such chip answers at power-on; {cure}"
            )
        return address

    def check_neighbour(
        self, chip: ChipSpec, other: ChipSpec, other_transport: Transport, table: "Table"
    ) -> None:
        if chip.bus != other.bus:
            return
        if chip.address and other.address == chip.address:
            table.problem(
                "address",
                f"chip {quote(other.name)} is also at 0x{chip.address:02x} on {chip.bus}; "
                "put one of them on another bus",
            )
        for intruder, transport, owner in ((chip, self, other), (other, other_transport, chip)):
            if owner.address and transport.also_answers == owner.address:
                table.note(
                    "address",
                    f"chip {quote(intruder.name)} also answers at 0x{owner.address:02x}, where "
                    f"chip {quote(owner.name)} is, from power-on until ledd sets it up; after a "
                    "brown-out each can upset the other, so another bus is safer",
                )

    def open_port(self, chip: ChipSpec, wires: Wires) -> "I2cPort":
        return wires.open(I2cPort, chip)

    def examine(self, chip: ChipSpec, machine: "Machine") -> Iterator[Finding]:
        if machine.path(_ADAPTERS).is_dir():
            yield Finding("ok", "module", "i2c-dev is loaded")
        else:
            yield Finding("problem", "module", "i2c-dev is not loaded", '"sudo modprobe i2c-dev"')
        cure = 'enable I²C (Raspberry Pi: "sudo raspi-config nonint do_i2c 0")'
        yield from machine.examine_nodes(chip.bus, map(machine.path, _nodes_of(chip.bus)), cure)


def _nodes_of(bus: str) -> list[str]:
    """Return the device nodes for a path or an adapter's name."""
    if bus.startswith("/"):
        return [bus]
    from ledd_service.sysfs_files import LinuxSysfs

    files = LinuxSysfs()
    adapters = files.names(_ADAPTERS)
    return [f"/dev/{name}" for name in adapters if files.read(f"{_ADAPTERS}/{name}/name") == bus]


def adapter_path(bus: str) -> str:
    found = _nodes_of(bus)
    if len(found) > 1:
        raise ChipFault(f"{' and '.join(found)} are both named {bus}", "give the bus by its path")
    if not found:
        raise OSError(errno.ENOENT, os.strerror(errno.ENOENT))
    return found[0]


class I2cPort:
    """One address on one adapter. It opens on first use, also after `close`."""

    def __init__(self, spec: ChipSpec) -> None:
        from smbus2 import smbus2

        assert spec.address is not None
        self._smbus2 = smbus2
        self._name = spec.bus
        self._address = spec.address
        self._bus = smbus2.SMBus()
        self._fd = -1
        self._calls: dict[bytes, i2c_smbus_ioctl_data] = {}

    def open(self) -> None:
        if self._fd >= 0:
            return
        try:
            self._bus.open(adapter_path(self._name))
            assert self._bus.fd is not None
            # I2C_RDWR would not notice a kernel driver on the address; I2C_SLAVE does.
            ioctl(self._bus.fd, self._smbus2.I2C_SLAVE, self._address)
        except OSError as error:
            self._bus.close()
            raise i2c_fault(error, self._name, self._address, opening=True) from error
        self._fd = self._bus.fd

    def longest_frame(self) -> int:
        """Return the most bytes that the adapter can send at once, which is 3 or more."""
        self.open()
        if self._bus.funcs & self._smbus2.I2cFunc.I2C:
            return _LONGEST_MESSAGE
        has_blocks = self._bus.funcs & self._smbus2.I2cFunc.SMBUS_WRITE_I2C_BLOCK
        return _LONGEST_BLOCK if has_blocks else _WORD

    def write(self, frame: bytes) -> None:
        if self._fd < 0:
            self.open()
        try:
            if len(frame) > 2:
                self._write_long(frame)
            else:
                ioctl(self._fd, _I2C_SMBUS, self._calls.get(frame) or self._prepare(frame))
        except OSError as error:
            raise self._fault(error) from error

    def _write_long(self, frame: bytes) -> None:
        if len(frame) == _WORD == self.longest_frame():  # the same on the wire as a block
            self._bus.write_word_data(self._address, frame[0], frame[1] | frame[2] << 8)
        elif len(frame) <= _LONGEST_BLOCK:
            self._bus.write_i2c_block_data(self._address, frame[0], list(frame[1:]))
        else:
            self._bus.i2c_rdwr(self._smbus2.i2c_msg.write(self._address, frame))

    def _prepare(self, frame: bytes) -> "i2c_smbus_ioctl_data":
        """Build the ioctl's argument once. smbus2's own methods would do so for every PWM edge."""
        uapi = self._smbus2
        size = uapi.I2C_SMBUS_BYTE if len(frame) == 1 else uapi.I2C_SMBUS_BYTE_DATA
        call = uapi.i2c_smbus_ioctl_data.create(uapi.I2C_SMBUS_WRITE, frame[0], size)
        call.data.contents.byte = frame[-1]
        return self._calls.setdefault(frame, call)

    def read_register(self, register: int) -> int:
        self.open()
        try:
            return self._bus.read_byte_data(self._address, register)
        except OSError as error:
            raise self._fault(error) from error

    def read(self, length: int) -> bytes | None:
        """Read without writing first. Return None if the adapter can do only SMBus."""
        self.open()
        if not self._bus.funcs & self._smbus2.I2cFunc.I2C:
            return None
        message = self._smbus2.i2c_msg.read(self._address, length)
        try:
            self._bus.i2c_rdwr(message)
        except OSError as error:
            if error.errno == errno.EOPNOTSUPP:
                return None
            raise self._fault(error) from error
        return bytes(message)

    def _fault(self, error: OSError) -> ChipFault:
        self.close()  # an adapter that was unplugged may come back under another number
        return i2c_fault(error, self._name, self._address, opening=False)

    def close(self) -> None:
        self._fd = -1
        self._bus.close()


def i2c_fault(error: OSError, bus: str, address: int, *, opening: bool) -> ChipFault:
    where = f"0x{address:02x} on {bus}"
    if error.errno in FORBIDDEN:
        return forbidden(error, f"open {bus}")
    # These codes mean one thing on opening, and another in a transfer.
    if opening and error.errno == errno.EBUSY:
        return ChipFault(
            f"a kernel driver holds address {where}",
            "unbind that driver or remove its device tree overlay",
        )
    if opening and error.errno in (errno.ENOENT, errno.ENODEV, errno.ENXIO):
        return ChipFault(
            f"I²C adapter {bus} does not exist",
            'enable I²C and load the i2c-dev module; "i2cdetect -l" lists the adapters',
        )
    if opening and error.errno in (errno.ENOTTY, errno.EISDIR):
        return ChipFault(f"{bus} is not an I²C adapter", '"i2cdetect -l" lists the adapters')
    if error.errno in (errno.EREMOTEIO, errno.ENXIO, errno.ENODEV, errno.EIO):
        return ChipFault(f"no answer from {where}", "check the chip's power, wiring and address")
    if error.errno in (errno.ETIMEDOUT, errno.EAGAIN, errno.EBUSY):
        return ChipFault(
            f"the bus is stuck or busy at {where}", "check the pull-ups, and SDA and SCL for shorts"
        )
    if error.errno == errno.EOPNOTSUPP:
        return ChipFault(
            f"{bus} cannot send the frames that this chip needs", "use another adapter"
        )
    return ChipFault(f"cannot reach {where}: {error.strerror}", "check the bus key and dmesg")
