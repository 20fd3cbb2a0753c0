"""The memory through which a claim's frames reach the timing processes.

dbus/org.ledd1.xml describes it under ShowFrames. It holds only the newest frame, so a sender never
waits and nothing queues up. Its size is sealed, so a reader can trust it whatever a sender does.
The sender makes it. In a reply that nobody reads, descriptors would make the bus stall ledd.
"""

import fcntl
import mmap
import os

from ledd_common.errors import InvalidArgs
from ledd_common.text import plural

PIXEL_BYTES = 3
# An update with any other key names something that frames would hide, and so ends them (law 4).
KEYS_THAT_KEEP_FRAMES = {"brightness", "brightness_step", "current_ma", "dimmer", "fade_ms"}
_MOST_TRIES = 3

# From linux/fcntl.h and memfd.h. A Python that was built for an old libc, as conda's is, has
# neither these names nor os.memfd_create.
_F_ADD_SEALS, _F_GET_SEALS = 1033, 1034
_F_SEAL_SHRINK, _F_SEAL_GROW = 0x2, 0x4
_MFD_CLOEXEC, _MFD_ALLOW_SEALING = 0x1, 0x2
_SIZE_SEALS = _F_SEAL_SHRINK | _F_SEAL_GROW


def has_sealed_size(memory: int) -> bool:
    return fcntl.fcntl(memory, _F_GET_SEALS) & _SIZE_SEALS == _SIZE_SEALS


def _new_memfd() -> int:
    import ctypes  # late, because only a sender needs it

    libc = ctypes.CDLL(None, use_errno=True)
    memory: int = libc.memfd_create(b"ledd-frames", _MFD_CLOEXEC | _MFD_ALLOW_SEALING)
    if memory < 0:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
    return memory


def check_length(length: int, size: int) -> None:
    if length != size:
        pixels = plural(size // PIXEL_BYTES, "pixel")
        raise InvalidArgs(f"a frame for {pixels} has {size} bytes, not {length}")


class FrameMemory:
    """One process's view of it. It has its own copies of the descriptors, until it is closed."""

    def __init__(self, memory: int, bell: int) -> None:
        # A read through a mapping takes no lock, which a sender that is preempted could hold.
        self._map = mmap.mmap(memory, 0, prot=mmap.PROT_READ)
        self.descriptors = os.dup(memory), os.dup(bell)
        self.size = len(self._map) // 2
        self.frame = bytes(self.size)  # the newest that was read

    @classmethod
    def starting_with(cls, frame: bytes) -> "FrameMemory":
        memory = _new_memfd()
        bell = os.eventfd(0, os.EFD_CLOEXEC | os.EFD_NONBLOCK)
        try:
            os.ftruncate(memory, 1 + 2 * len(frame))  # a count, and slots for even and odd ones
            fcntl.fcntl(memory, _F_ADD_SEALS, _SIZE_SEALS)
            (made := cls(memory, bell)).write(frame)
            return made
        finally:
            os.close(memory)
            os.close(bell)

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
