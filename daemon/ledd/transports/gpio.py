"""LEDs and chips on GPIO lines, and any chip's enable line, through gpiod."""

import errno
import os
import re
import struct
from collections.abc import Iterator
from fcntl import ioctl
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING

from ledd.basics.spec import Channel, ChipSpec, LineSpec
from ledd.transports.faults import FORBIDDEN, ChipFault, forbidden
from ledd.transports.transport import Transport, as_device, as_text, as_whole
from ledd_common.errors import InvalidArgs
from ledd_common.findings import Finding
from ledd_common.text import quote

if TYPE_CHECKING:
    import gpiod

    from ledd.transports.machine import Machine
    from ledd_service.config.table import Table

CONSUMER = "ledd"  # the name under which it holds lines
_ANY_GPIO_CHIP = "gpio"  # stands for the bus of lines that are known by name alone

# GPIO_V2_LINE_SET_VALUES_IOCTL, and its bits and mask for a request of one line. gpiod's own
# set_value builds these anew for every PWM edge.
_SET_VALUES = 0xC010B40F
_LOW, _HIGH = bytearray(struct.pack("QQ", 0, 1)), bytearray(struct.pack("QQ", 1, 1))
_GPIOD_ERRORS = (OSError, ValueError, NotImplementedError)


class Gpio(Transport):
    """Each LED has a line of its own. The devices of any chip's enable line are found here too."""

    kind = "gpio"
    nodes = "gpiochip*"
    invertible = True

    def read_bus(self, table: "Table", enable: LineSpec | None) -> str | None:
        gpio_chip = table.get("gpiochip", _as_gpio_chip)
        return gpio_chip if "gpiochip" in table.data else _ANY_GPIO_CHIP

    def read_channel(self, key: str, value: object, channel: Channel, chip: ChipSpec) -> Channel:
        line = _as_line(key, value, None if chip.bus == _ANY_GPIO_CHIP else chip.bus)
        return channel._replace(name=str(line.line), line=line)

    def devices(self, chip: ChipSpec) -> list[str]:
        """An empty name stands for any GPIO chip."""
        lines = (chip.enable, *(channel.line for channel in chip.channels))
        return [line.chip or "" for line in lines if line]

    def examine(self, chip: ChipSpec, machine: "Machine") -> Iterator[Finding]:
        for name in dict.fromkeys(self.devices(chip)):
            # Only opening a GPIO chip would tell its label, so a label stands for them all.
            every = sorted(machine.path("/dev").glob(self.nodes))
            nodes = [machine.path(name)] if name.startswith("/") else every
            cure = '"gpiodetect" lists the GPIO chips'
            yield from machine.examine_nodes(name or "/dev/gpiochip*", nodes, cure)


class Pulses(Gpio):
    """The chip counts edges on its enable line."""

    invertible = False

    def read_bus(self, table: "Table", enable: LineSpec | None) -> str | None:
        return (enable and enable.chip) or _ANY_GPIO_CHIP


def read_enable(chip_table: "Table", value: object) -> LineSpec | None:
    """Read a chip's `enable`, which is a line's name or a table of `chip` and `line`."""
    if not isinstance(value, dict):
        return _as_line("enable", value, None)
    table = chip_table.section("enable")
    chip = table.get("chip", _as_gpio_chip)
    line = table.get("line", partial(_as_line, chip=chip), "an offset or a name")
    table.finish()
    return line


def _as_gpio_chip(key: str, value: object) -> str:
    return as_device(key, value, "gpiochip")


def _as_line(key: str, value: object, chip: str | None) -> LineSpec:
    if isinstance(value, str) and not re.fullmatch(r"\s*[0-9]+\s*", value):
        from ledd_common import values

        return LineSpec(chip, values.name("line", as_text(key, value)))
    offset = as_whole(key, value, 65535)
    if chip is None:
        raise InvalidArgs(
            f'line {offset} of which GPIO chip? Name the chip, or the line: "GPIO{offset}"'
        )
    return LineSpec(chip, offset)


def _os_error(error: Exception) -> OSError:
    """gpiod raises EINVAL and EOPNOTSUPP as errors of other types."""
    if isinstance(error, OSError):
        return error
    code = errno.EINVAL if isinstance(error, ValueError) else errno.EOPNOTSUPP
    return OSError(code, os.strerror(code))


def locate(spec: LineSpec) -> tuple[str, int]:
    """Find a line's device node and offset. This is done each time, because chip numbers move."""
    from pathlib import Path

    import gpiod

    if spec.chip is not None and spec.chip.startswith("/"):
        paths, label = [spec.chip], None
    else:
        # Raspberry Pi OS links the old gpiochip4 to gpiochip0.
        nodes = [node for node in Path("/dev").glob("gpiochip*") if not node.is_symlink()]
        paths, label = sorted(map(str, nodes)) or ["/dev/gpiochip0"], spec.chip

    found: list[tuple[str, int]] = []
    failure = OSError(errno.ENOENT, os.strerror(errno.ENOENT))
    for path in paths:
        try:
            with gpiod.Chip(path) as chip:
                if label in (None, chip.get_info().label):
                    found += [(path, offset) for offset in _offsets(chip, spec.line)]
        except FileNotFoundError:
            continue
        except _GPIOD_ERRORS as error:
            failure = _os_error(error)
    if len(found) > 1:
        places = " and ".join(f"line {offset} of {path}" for path, offset in found[:2])
        if len(found) > 2:
            places += ", or others"
        raise ChipFault(
            f"GPIO {spec} could be {places}",
            "give the GPIO chip's path and the line's offset in the config",
        )
    if not found:
        raise failure
    return found[0]


def _offsets(chip: "gpiod.Chip", line: int | str) -> list[int]:
    """Names need not be unique, and gpiod's own look-up stops at the first."""
    offsets = range(chip.get_info().num_lines)
    if isinstance(line, int):
        return [line] if line in offsets else []
    return [offset for offset in offsets if chip.get_line_info(offset).name == line]


class GpioLine:
    """An output. The first `set` requests it at that level, so it never glitches."""

    def __init__(self, spec: LineSpec) -> None:
        import_module("gpiod")  # now, since it would make the first edge late
        self._spec = spec
        self._request: gpiod.LineRequest | None = None
        self._fd = -1

    def set(self, high: bool) -> None:
        try:
            if self._request is None:
                self._acquire(high)
            else:
                ioctl(self._fd, _SET_VALUES, _HIGH if high else _LOW)
        except _GPIOD_ERRORS as error:
            self.close()
            raise gpio_fault(_os_error(error), self._spec) from error

    def _acquire(self, high: bool) -> None:
        import gpiod
        from gpiod.line import Direction, Value

        path, offset = locate(self._spec)
        level = Value.ACTIVE if high else Value.INACTIVE
        settings = gpiod.LineSettings(direction=Direction.OUTPUT, output_value=level)
        with gpiod.Chip(path) as chip:
            try:
                self._request = chip.request_lines({offset: settings}, consumer=CONSUMER)
            except _GPIOD_ERRORS as error:
                consumer = chip.get_line_info(offset).consumer or ""
                raise gpio_refusal(_os_error(error), self._spec, consumer) from error
        self._fd = self._request.fd

    def close(self) -> None:
        request, self._request = self._request, None
        if request is not None:
            request.release()


def gpio_fault(error: OSError, line: LineSpec) -> ChipFault:
    """Explain an error in finding a line, or in setting one that ledd holds."""
    if error.errno in FORBIDDEN:
        return forbidden(error, f"use GPIO {line}")
    if error.errno in (errno.ENOENT, errno.ENODEV, errno.ENXIO, errno.ENOTTY):
        return ChipFault(f"GPIO {line} does not exist", '"gpioinfo" lists the chips and lines')
    if error.errno == errno.EINVAL:  # an older kernel's answer to version 2 of the interface
        return ChipFault(
            f"the kernel refuses GPIO {line}", "it must be Linux 5.10 or later; see dmesg"
        )
    return ChipFault(f"cannot set GPIO {line}: {error.strerror}", "check the config and dmesg")


def gpio_refusal(error: OSError, line: LineSpec, consumer: str) -> ChipFault:
    """Explain an error in requesting a line that exists."""
    if error.errno == errno.EINVAL:  # from a pin controller that keeps each pin to one function
        return ChipFault(
            f"GPIO {line} is held by another function, such as a UART, SPI or PWM",
            'turn that off in the device tree, or use another pin; "dmesg" names the holder',
        )
    if error.errno != errno.EBUSY:
        return gpio_fault(error, line)
    if consumer == CONSUMER:
        return ChipFault(
            f"GPIO {line} is busy: ledd itself holds it",
            "look for the same line under another name or number in the config, or a second ledd",
        )
    return ChipFault(
        f"GPIO {line} is busy" + (f": {quote(consumer)} holds it" if consumer else ""),
        'stop the program or driver that "gpioinfo" shows holding it',
    )
