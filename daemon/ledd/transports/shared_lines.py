"""Active-low enable lines that several chips of one timing process are wired to."""

from collections.abc import Callable

from ledd.basics.spec import LineSpec
from ledd.transports.base import Line


class _SharedLine:
    def __init__(self, line: Line) -> None:
        self.line = line
        self.users: set[_LineUser] = set()
        self.pulling_low: set[_LineUser] = set()


class _LineUser:
    """One chip's view of the line, which is low for as long as any chip wants it low."""

    def __init__(self, shared: _SharedLine) -> None:
        self._shared = shared
        shared.users.add(self)

    def set(self, high: bool) -> None:
        shared = self._shared
        if high:
            shared.pulling_low.discard(self)
        else:
            shared.pulling_low.add(self)
        shared.line.set(not shared.pulling_low)

    def close(self) -> None:
        # A chip that is left lit at a stop stays in `pulling_low`, or the next would darken it.
        shared = self._shared
        shared.users.discard(self)
        if not shared.users:
            shared.pulling_low.clear()
            shared.line.close()


class SharedLines:
    """The kernel gives a line to only one request, so chips that share one must share that."""

    def __init__(self) -> None:
        self._lines: dict[LineSpec, _SharedLine] = {}

    def open(self, connect: Callable[[LineSpec], Line], spec: LineSpec) -> Line:
        if spec not in self._lines or not self._lines[spec].users:
            self._lines[spec] = _SharedLine(connect(spec))
        return _LineUser(self._lines[spec])
