"""SPI through spidev."""

import errno
import os
import struct
from fcntl import ioctl

from ledd.transports.faults import spi_fault

# From linux/spi/spidev.h.
_WRITE_MODE = 0x40016B01
_WRITE_BITS_PER_WORD = 0x40016B03
_WRITE_MAX_SPEED_HZ = 0x40046B04
_MODE_0 = 0  # the clock rests low, data is read on its rising edge, and the top bit goes first


class LinuxSpiDevice:
    def __init__(self, path: str, hz: int) -> None:
        self._path = path
        self._hz = hz
        self._fd = -1

    def open(self) -> None:
        if self._fd >= 0:
            return
        try:
            self._fd = os.open(self._path, os.O_RDWR | os.O_NOCTTY | os.O_NONBLOCK)
            ioctl(self._fd, _WRITE_MODE, struct.pack("B", _MODE_0))
            ioctl(self._fd, _WRITE_BITS_PER_WORD, struct.pack("B", 8))
            ioctl(self._fd, _WRITE_MAX_SPEED_HZ, struct.pack("I", self._hz))
        except OSError as error:
            self.close()
            raise spi_fault(error, self._path) from error

    def write(self, frame: bytes) -> None:
        self.open()
        try:
            if os.write(self._fd, frame) != len(frame):
                raise OSError(errno.EIO, os.strerror(errno.EIO))
        except OSError as error:
            self.close()  # A device that was unplugged comes back as a new node.
            raise spi_fault(error, self._path, len(frame)) from error

    def close(self) -> None:
        if self._fd >= 0:
            os.close(self._fd)
            self._fd = -1
