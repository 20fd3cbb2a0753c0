"""Sends a claim's frames. Only the first is a call; the others go through shared memory."""

import os
import select
import weakref
from collections.abc import Awaitable, Callable
from threading import RLock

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
    """Its descriptors are closed when it is dropped."""

    def __init__(self, first_frame: Frame, hang_up: int) -> None:
        weakref.finalize(self, os.close, hang_up)
        self._memory = FrameMemory.starting_with(as_bytes(first_frame))
        weakref.finalize(self, self._memory.close)
        self._hang_up = select.poll()
        self._hang_up.register(hang_up)
        self._lock = RLock()  # since threads may share a claim

    @classmethod
    async def open(
        cls, call: Callable[..., Awaitable[object]], claim_id: int, first_frame: Frame
    ) -> "FrameSender":
        our_end, ledds_end = os.pipe()
        try:
            sender = cls(first_frame, our_end)
            await call("ShowFrames", "uhhh", claim_id, *sender._memory.descriptors, ledds_end)
        finally:
            os.close(ledds_end)
        return sender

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
