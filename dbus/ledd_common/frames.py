"""The memory through which a claim's frames reach the timing processes.

dbus/org.ledd1.xml describes it under ShowFrames. It holds only the newest frame, so a sender never
waits and nothing queues up. Its size is sealed, so a reader can trust it whatever a sender does.
"""

import mmap
import os

from ledd_common.errors import InvalidArgs
from ledd_common.text import plural

PIXEL_BYTES = 3
# An update with any other key names something that frames would hide, and so ends them (law 4).
KEYS_THAT_KEEP_FRAMES = {"brightness", "brightness_step", "current_ma", "dimmer", "fade_ms"}
_MOST_TRIES = 3


def check_length(length: int, size: int) -> None:
    if length != size:
        pixels = plural(size // PIXEL_BYTES, "pixel")
        raise InvalidArgs(f"a frame for {pixels} has {size} bytes, not {length}")


def memory_size(frame_size: int) -> int:
    """There is a byte that counts the frames, and then a slot for even counts and one for odd."""
    return 1 + 2 * frame_size


class FrameMemory:
    """One process's view of it. It has its own copies of the descriptors, until it is closed."""

    def __init__(self, memory: int, bell: int) -> None:
        # A read through a mapping takes no lock, which a sender that is preempted could hold.
        self._map = mmap.mmap(memory, 0, prot=mmap.PROT_READ)
        self.descriptors = os.dup(memory), os.dup(bell)
        self.size = len(self._map) // 2
        self.frame = bytes(self.size)  # the newest that was read

    def write(self, frame: bytes) -> None:
        check_length(len(frame), self.size)
        memory, bell = self.descriptors
        count = (self._map[0] + 1) % 256
        os.pwrite(memory, frame, 1 + count % 2 * self.size)
        os.pwrite(memory, bytes([count]), 0)
        os.eventfd_write(bell, 1)

    def read(self) -> bytes:
        """Return the newest whole frame. If the count moves meanwhile, the slot may be in use."""
        for _ in range(_MOST_TRIES):
            count = self._map[0]
            start = 1 + count % 2 * self.size
            frame = self._map[start : start + self.size]
            if self._map[0] == count:
                self.frame = frame
                break
        return self.frame

    def close(self) -> None:
        self._map.close()
        for descriptor in self.descriptors:
            os.close(descriptor)
