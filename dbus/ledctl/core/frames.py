"""Sends a claim's frames. Only the first is a call; the others go through shared memory."""

import os
import select
import weakref
from collections.abc import Awaitable, Callable
from threading import RLock

from ledctl.bus.connection import Reply
from ledd_common.errors import InvalidArgs, describe
from ledd_common.frames import FrameMemory

Frame = bytes | bytearray | memoryview


def as_bytes(frame: Frame) -> bytes:
    """Take any buffer, such as an array of NumPy, but not a number, as `bytes` would."""
    try:
        return memoryview(frame).tobytes()
    except TypeError:
        raise InvalidArgs(
            f"a frame is bytes, three for each pixel, not {describe(frame)}"
        ) from None


class FrameSender:
    """What ShowFrames has returned. Its descriptors are closed when it is dropped."""

    def __init__(self, reply: Reply) -> None:
        memory, bell, hang_up = reply.body
        with memory, bell:
            self._memory = FrameMemory(memory.fileno(), bell.fileno())
        self._hang_up = select.poll()
        self._hang_up.register(pipe := hang_up.to_raw_fd())
        self._lock = RLock()  # since threads may share a claim
        weakref.finalize(self, self._memory.close)
        weakref.finalize(self, os.close, pipe)

    @classmethod
    async def open(
        cls, exchange: Callable[..., Awaitable[Reply]], claim_id: int, first_frame: Frame
    ) -> "FrameSender":
        return cls(await exchange("ShowFrames", "uay", claim_id, as_bytes(first_frame)))

    @property
    def is_open(self) -> bool:
        with self._lock:
            return not self._hang_up.poll(0)

    def send(self, frame: Frame) -> bool:
        """Return False if ledd no longer takes frames this way. It never waits."""
        with self._lock:
            if self._hang_up.poll(0):
                return False
            self._memory.write(frame if isinstance(frame, bytes) else as_bytes(frame))
        return True
