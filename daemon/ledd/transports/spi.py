"""Strips of pixels on an SPI bus, through spidev."""

import errno
import os
import re
import struct
from collections.abc import Callable, Iterator, Mapping
from fcntl import ioctl
from math import ceil
from typing import TYPE_CHECKING, Any

from ledd.basics.spec import ChipSpec, LineSpec
from ledd.transports.base import Wires
from ledd.transports.faults import FORBIDDEN, ChipFault, forbidden
from ledd.transports.transport import Transport, as_text
from ledd_common.errors import InvalidArgs
from ledd_common.findings import Finding
from ledd_common.text import quote
from ledd_service.sysfs_files import LinuxSysfs

if TYPE_CHECKING:
    from ledd.transports.machine import Machine
    from ledd_service.config.table import Table

_NODE = re.compile(r"(?:(?:/dev/)?spidev|spi)?([0-9]{1,5})\.([0-9]{1,3})", re.IGNORECASE)
_BUFFER_SIZE = "/sys/module/spidev/parameters/bufsiz"  # the most that one write takes
_USUAL_BUFFER_BYTES = 4096
_ENABLE_SPI = 'enable SPI (Raspberry Pi: "sudo raspi-config nonint do_spi 0")'
_SUN4I_TOP_HZ = 12_000_000  # half of the 24 MHz crystal that clocks that controller

# From linux/spi/spidev.h.
_WRITE_MODE = 0x40016B01
_WRITE_BITS_PER_WORD = 0x40016B03
_WRITE_MAX_SPEED_HZ = 0x40046B04
_MODE_0 = 0  # the clock rests low, data is read on its rising edge, and the top bit goes first


class Spi(Transport):
    """`frame_bytes` takes a chip's options. Pixels with `one_wire` are timed by the bus's rate."""

    kind = "spi"
    nodes = "spidev*"
    has_pixels = True

    def __init__(self, hz: int, frame_bytes: Callable[[Mapping[str, Any]], int], one_wire: bool):
        self._hz = hz
        self._frame_bytes = frame_bytes
        self._one_wire = one_wire

    def read_bus(self, table: "Table", enable: LineSpec | None) -> str | None:
        return table.get("spi", _as_node, 'its bus and chip select, such as "0.0"')

    def check_neighbour(
        self, chip: ChipSpec, other: ChipSpec, other_transport: Transport, table: "Table"
    ) -> None:
        ours, theirs = _NODE.fullmatch(chip.bus), _NODE.fullmatch(other.bus)
        if ours[1] == theirs[1] if ours and theirs else chip.bus == other.bus:
            table.problem(
                "spi",
                f"chip {quote(other.name)} is on this bus too, and pixels have no chip select; "
                "use another bus, or join the strips into one",
            )

    def open_port(self, chip: ChipSpec, wires: Wires) -> "SpiPort":
        return wires.open(SpiPort, chip, self._hz)

    def examine(self, chip: ChipSpec, machine: "Machine") -> Iterator[Finding]:
        from ledd.transports import raspberry_pi

        yield from machine.examine_nodes(chip.bus, [machine.path(chip.bus)], _ENABLE_SPI)
        length, size = self._frame_bytes(chip.options), (machine.text(_BUFFER_SIZE) or "").strip()
        if size.isdecimal() and int(size) < length:
            text = f"a frame for {chip.bus} takes {length} bytes, and spidev's buffer has {size}"
            yield Finding("problem", "device", text, _buffer_cure(length))
        if self._one_wire:
            yield from raspberry_pi.examine_spi(_bus_number(machine.path(chip.bus)), machine)


def note_long_frame(length: int, table: "Table") -> None:
    if length > _USUAL_BUFFER_BYTES:
        table.note(
            "pixels",
            f"a frame takes {length} bytes, and spidev's buffer has {_USUAL_BUFFER_BYTES} "
            f"by default; unless that is raised already, {_buffer_cure(length)}",
        )


def _as_node(key: str, value: object) -> str:
    # Without quotes, TOML reads 0.0 as a number.
    text = str(value) if isinstance(value, float) else as_text(key, value)
    if numbered := _NODE.fullmatch(text):
        return f"/dev/spidev{int(numbered[1])}.{int(numbered[2])}"
    if not (text.startswith("/") and text.isprintable() and len(text) <= 255):
        raise InvalidArgs(f'{quote(text)} is no SPI device; give one such as "0.0", or a path')
    return text


def _bus_number(path: "str | os.PathLike[str]") -> int | None:
    """The path may be a link that a udev rule has made."""
    numbered = _NODE.fullmatch(os.path.realpath(path).rpartition("/")[2])
    return int(numbered[1]) if numbered else None


def rate_to_ask(path: str, hz: int) -> int:
    """Return the rate to ask of the kernel, so that the bus runs no faster than `hz`.

    Controllers round a rate down to one that they can make. But older kernels round it up on an
    Allwinner A10 or A20, where 3.05 MHz would become 4. That one is asked for an exact rate.
    """
    driver = LinuxSysfs().link(f"/sys/class/spi_master/spi{_bus_number(path)}/device/driver")
    return _SUN4I_TOP_HZ // ceil(_SUN4I_TOP_HZ / hz) if driver == "sun4i-spi" else hz


class SpiPort:
    """One SPI device, in mode 0. It opens on first use, also after `close`."""

    def __init__(self, spec: ChipSpec, hz: int) -> None:
        self._path = spec.bus
        self._hz = hz
        self._fd = -1

    def open(self) -> None:
        if self._fd >= 0:
            return
        try:
            hz = rate_to_ask(self._path, self._hz)
            self._fd = os.open(self._path, os.O_RDWR | os.O_NOCTTY | os.O_NONBLOCK)
            ioctl(self._fd, _WRITE_MODE, struct.pack("B", _MODE_0))
            ioctl(self._fd, _WRITE_BITS_PER_WORD, struct.pack("B", 8))
            ioctl(self._fd, _WRITE_MAX_SPEED_HZ, struct.pack("I", hz))
        except OSError as error:
            self.close()
            raise spi_fault(error, self._path) from error

    def write(self, frame: bytes) -> None:
        """Send a frame in one transfer, and block until it is out."""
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


def spi_fault(error: OSError, path: str, frame_bytes: int = 0) -> ChipFault:
    if error.errno in FORBIDDEN:
        return forbidden(error, f"open {path}")
    if error.errno in (errno.ENOENT, errno.ENODEV, errno.ENXIO, errno.ESHUTDOWN):
        return ChipFault(f"SPI device {path} does not exist", _ENABLE_SPI)
    if error.errno in (errno.ENOTTY, errno.EISDIR):
        return ChipFault(f"{path} is not an SPI device", '"ls /dev/spidev*" lists those that are')
    if error.errno == errno.EMSGSIZE:
        return ChipFault(
            f"a frame of {frame_bytes} bytes is too long for spidev's buffer, and cannot be split",
            _buffer_cure(frame_bytes),
        )
    return ChipFault(f"cannot write to {path}: {error.strerror}", "check the spi key and dmesg")


def _buffer_cure(frame_bytes: int) -> str:
    size = 1 << (frame_bytes - 1).bit_length()
    return (
        f"add spidev.bufsiz={size} to the kernel's command line (Raspberry Pi: cmdline.txt), "
        "and reboot"
    )
