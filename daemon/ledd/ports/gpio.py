"""GPIO outputs through the character device and gpiod."""

import errno
import os
from pathlib import Path

import gpiod
from gpiod.line import Direction, Value

from ledd.ports.faults import ChipFault, gpio_fault
from ledd.protocol.spec import LineSpec

_LEVELS = (Value.INACTIVE, Value.ACTIVE)


def locate(spec: LineSpec) -> tuple[str, int]:
    """The device node and offset of a line, looked up afresh because chip numbers move."""
    if spec.chip is not None and spec.chip.startswith("/"):
        paths, label = [spec.chip], None
    else:
        # Raspberry Pi OS links the old gpiochip4 to gpiochip0.
        nodes = [node for node in Path("/dev").glob("gpiochip*") if not node.is_symlink()]
        paths, label = sorted(map(str, nodes)) or ["/dev/gpiochip0"], spec.chip

    found = []
    failure = OSError(errno.ENOENT, os.strerror(errno.ENOENT))
    for path in paths:
        try:
            with gpiod.Chip(path) as chip:
                if label in (None, chip.get_info().label):
                    found.append((path, chip.line_offset_from_id(spec.line)))
        except (FileNotFoundError, ValueError):  # no such name; no such offset
            continue
        except OSError as error:
            failure = error
    if len(found) > 1:
        both = " and ".join(path for path, _ in found)
        raise ChipFault(f"GPIO {spec} is on both {both}", "name the GPIO chip in the config")
    if not found:
        raise failure
    return found[0]


class LinuxLine:
    def __init__(self, spec: LineSpec) -> None:
        self._spec = spec
        self._request: gpiod.LineRequest | None = None
        self._offset = 0

    def set(self, high: bool) -> None:
        try:
            if self._request is None:
                self._acquire(high)
            else:
                self._request.set_value(self._offset, _LEVELS[high])
        except OSError as error:
            self.close()
            raise gpio_fault(error, self._spec) from error

    def _acquire(self, high: bool) -> None:
        path, self._offset = locate(self._spec)
        settings = gpiod.LineSettings(direction=Direction.OUTPUT, output_value=_LEVELS[high])
        self._request = gpiod.request_lines(path, {self._offset: settings}, consumer="ledd")

    def close(self) -> None:
        request, self._request = self._request, None
        if request is not None:
            request.release()
