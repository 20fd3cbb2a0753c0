"""I²C through i2c-dev and smbus2."""

import errno
import os
from fcntl import ioctl

from smbus2 import I2cFunc, SMBus, i2c_msg
from smbus2 import smbus2 as uapi

from ledd.transports.faults import ChipFault, i2c_fault
from ledd_common.adapters import ADAPTERS, nodes_named

# The lengths of frames, each counting the register byte.
_WORD = 3
_LONGEST_BLOCK = 1 + uapi.I2C_SMBUS_BLOCK_MAX
_LONGEST_MESSAGE = 255


def adapter_path(bus: str, adapters: str = ADAPTERS) -> str:
    """Return the device node for a path or an adapter's name."""
    if bus.startswith("/"):
        return bus
    found = nodes_named(bus, adapters)
    if len(found) > 1:
        raise ChipFault(f"{' and '.join(found)} are both named {bus}", "give the bus by its path")
    if not found:
        raise OSError(errno.ENOENT, os.strerror(errno.ENOENT))
    return found[0]


class LinuxI2cDevice:
    def __init__(self, bus: str, address: int) -> None:
        self._name = bus
        self._address = address
        self._bus = SMBus()
        self._fd = -1
        self._calls: dict[bytes, uapi.i2c_smbus_ioctl_data] = {}

    def open(self) -> None:
        if self._fd >= 0:
            return
        try:
            self._bus.open(adapter_path(self._name))
            assert self._bus.fd is not None
            # I2C_RDWR would not notice a kernel driver on the address; I2C_SLAVE does.
            ioctl(self._bus.fd, uapi.I2C_SLAVE, self._address)
        except OSError as error:
            self._bus.close()
            raise i2c_fault(error, self._name, self._address, opening=True) from error
        self._fd = self._bus.fd

    def longest_frame(self) -> int:
        self.open()
        if self._bus.funcs & I2cFunc.I2C:
            return _LONGEST_MESSAGE
        return _LONGEST_BLOCK if self._bus.funcs & I2cFunc.SMBUS_WRITE_I2C_BLOCK else _WORD

    def write(self, frame: bytes) -> None:
        if self._fd < 0:
            self.open()
        try:
            if len(frame) > 2:
                self._write_long(frame)
            else:
                ioctl(self._fd, uapi.I2C_SMBUS, self._calls.get(frame) or self._prepare(frame))
        except OSError as error:
            raise self._fault(error) from error

    def _write_long(self, frame: bytes) -> None:
        if len(frame) == _WORD == self.longest_frame():  # the same on the wire as a block
            self._bus.write_word_data(self._address, frame[0], frame[1] | frame[2] << 8)
        elif len(frame) <= _LONGEST_BLOCK:
            self._bus.write_i2c_block_data(self._address, frame[0], list(frame[1:]))
        else:
            self._bus.i2c_rdwr(i2c_msg.write(self._address, frame))

    def _prepare(self, frame: bytes) -> uapi.i2c_smbus_ioctl_data:
        """Build the ioctl's argument once. smbus2's own methods would do so for every PWM edge."""
        size = uapi.I2C_SMBUS_BYTE if len(frame) == 1 else uapi.I2C_SMBUS_BYTE_DATA
        call = uapi.i2c_smbus_ioctl_data.create(uapi.I2C_SMBUS_WRITE, frame[0], size)
        call.data.contents.byte = frame[-1]
        self._calls[frame] = call
        return call

    def read_register(self, register: int) -> int:
        self.open()
        try:
            return self._bus.read_byte_data(self._address, register)
        except OSError as error:
            raise self._fault(error) from error

    def read(self, length: int) -> bytes | None:
        self.open()
        if not self._bus.funcs & I2cFunc.I2C:
            return None
        message = i2c_msg.read(self._address, length)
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
