"""GPIO outputs through the character device and gpiod."""

import errno
import os
import struct
from fcntl import ioctl
from pathlib import Path

import gpiod
from gpiod.line import Direction, Value

from ledd.basics.spec import LineSpec
from ledd.transports.faults import CONSUMER, ChipFault, gpio_fault, gpio_refusal

# GPIO_V2_LINE_SET_VALUES_IOCTL, and its bits and mask for a request of one line. gpiod's own
# set_value builds these anew for every PWM edge.
_SET_VALUES = 0xC010B40F
_LOW, _HIGH = bytearray(struct.pack("QQ", 0, 1)), bytearray(struct.pack("QQ", 1, 1))
_GPIOD_ERRORS = (OSError, ValueError, NotImplementedError)


def _os_error(error: Exception) -> OSError:
    """gpiod raises EINVAL and EOPNOTSUPP as errors of other types."""
    if isinstance(error, OSError):
        return error
    code = errno.EINVAL if isinstance(error, ValueError) else errno.EOPNOTSUPP
    return OSError(code, os.strerror(code))


def locate(spec: LineSpec) -> tuple[str, int]:
    """Find a line's device node and offset. This is done each time, because chip numbers move."""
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


def _offsets(chip: gpiod.Chip, line: int | str) -> list[int]:
    """Names need not be unique, and gpiod's own look-up stops at the first."""
    offsets = range(chip.get_info().num_lines)
    if isinstance(line, int):
        return [line] if line in offsets else []
    return [offset for offset in offsets if chip.get_line_info(offset).name == line]


def _consumer(path: str, offset: int) -> str:
    try:
        with gpiod.Chip(path) as chip:
            return chip.get_line_info(offset).consumer or ""
    except _GPIOD_ERRORS:
        return ""


class LinuxLine:
    def __init__(self, spec: LineSpec) -> None:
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
        path, offset = locate(self._spec)
        level = Value.ACTIVE if high else Value.INACTIVE
        settings = gpiod.LineSettings(direction=Direction.OUTPUT, output_value=level)
        try:
            self._request = gpiod.request_lines(path, {offset: settings}, consumer=CONSUMER)
        except _GPIOD_ERRORS as error:
            consumer = _consumer(path, offset)
            raise gpio_refusal(_os_error(error), self._spec, consumer) from error
        self._fd = self._request.fd

    def close(self) -> None:
        request, self._request = self._request, None
        if request is not None:
            request.release()
