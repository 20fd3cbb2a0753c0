"""Active-low enable lines that several chips of one timing process are wired to."""

from collections.abc import Callable

from ledd.basics.spec import LineSpec
from ledd.transports.base import Line

SharedLines = dict[LineSpec, list["SharedLine"]]  # the views of each line


class SharedLine:
    """One chip's view of a line, which is low for as long as any chip wants it low."""

    def __init__(self, lines: SharedLines, connect: Callable[[LineSpec], Line], spec: LineSpec):
        self._views = lines.setdefault(spec, [])
        # The kernel gives a line to only one request, so chips that share one must share that.
        self._line: Line = self._views[0]._line if self._views else connect(spec)
        self._wants_low = self._closed = False
        self._views.append(self)

    def set(self, high: bool) -> None:
        self._wants_low = not high
        self._line.set(not any(view._wants_low for view in self._views))

    def close(self) -> None:
        self._closed = True
        if all(view._closed for view in self._views):
            self._views.clear()
            self._line.close()
        elif not self._wants_low:
            # A chip that is left lit keeps its say, or the next one to stop would darken it.
            self._views.remove(self)
