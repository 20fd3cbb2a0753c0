"""Checks the descriptors that a sender of frames passes, and keeps them while its frames last."""

import os
from collections.abc import Collection
from pathlib import Path

from ledd.timeline.feed import FrameSource
from ledd_common.errors import InvalidArgs
from ledd_common.frames import FrameMemory, has_sealed_size


def _check_kind(name: str, descriptor: int, link_start: str, kind: str) -> None:
    """This goes by the link, since any call on a file of a foreign file system might block."""
    if not str(Path(f"/proc/self/fd/{descriptor}").readlink()).startswith(link_start):
        raise InvalidArgs(f"must be {kind}", name)


def checked_frame_size(memory: int, bell: int, hang_up: int) -> int:
    """Raise unless they are of the kinds with which no sender can block or crash a reader."""
    _check_kind("memory", memory, "/memfd:", "a memfd")
    _check_kind("bell", bell, "anon_inode:[eventfd]", "an eventfd")
    _check_kind("hang_up", hang_up, "pipe:", "the writing end of a pipe")
    if not has_sealed_size(memory):
        raise InvalidArgs("must have the seals F_SEAL_SHRINK and F_SEAL_GROW", "memory")
    size, count_bytes = divmod(os.fstat(memory).st_size, 2)
    if not count_bytes:
        raise InvalidArgs("must have one byte for the count, and then two frames", "memory")
    return size


class Feeds:
    def __init__(self) -> None:
        self._hang_ups: dict[FrameMemory, int] = {}

    def open(self, memory: int, bell: int, hang_up: int) -> FrameMemory:
        """It keeps copies of the descriptors."""
        try:
            source = FrameMemory(memory, bell)
        except OSError as error:
            raise InvalidArgs(f"cannot be mapped: {error.strerror}", "memory") from error
        self._hang_ups[source] = os.dup(hang_up)
        return source

    def close_all_but(self, in_use: Collection[FrameSource]) -> None:
        for source in [source for source in self._hang_ups if source not in in_use]:
            os.close(self._hang_ups.pop(source))
            source.close()
