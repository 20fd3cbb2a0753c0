"""Makes the memory for a claim's frames, and takes it away when they end."""

import fcntl
import os
from collections.abc import Collection
from contextlib import ExitStack

from ledd.timeline.feed import FrameSource
from ledd_common.frames import FrameMemory, memory_size

_SEALS = fcntl.F_SEAL_SHRINK | fcntl.F_SEAL_GROW | fcntl.F_SEAL_SEAL


class Feeds:
    """ledd makes every descriptor itself, so that no timing process has to trust a client's."""

    def __init__(self) -> None:
        self._open: dict[FrameSource, ExitStack] = {}

    def open(self, first_frame: bytes) -> tuple[FrameMemory, int]:
        """Return new memory, and a pipe that hangs up when that is closed."""
        with ExitStack() as lasting, ExitStack() as passing:
            memory = os.memfd_create("ledd-frames", os.MFD_CLOEXEC | os.MFD_ALLOW_SEALING)
            passing.callback(os.close, memory)
            bell = os.eventfd(0, os.EFD_CLOEXEC | os.EFD_NONBLOCK)
            passing.callback(os.close, bell)
            os.ftruncate(memory, memory_size(len(first_frame)))
            fcntl.fcntl(memory, fcntl.F_ADD_SEALS, _SEALS)
            source = FrameMemory(memory, bell)
            lasting.callback(source.close)
            source.write(first_frame)
            hang_up, _ = ends = os.pipe()
            for end in ends:
                lasting.callback(os.close, end)
            self._open[source] = lasting.pop_all()
        return source, hang_up

    def close_all_but(self, in_use: Collection[FrameSource]) -> None:
        for source in [source for source in self._open if source not in in_use]:
            self._open.pop(source).close()
