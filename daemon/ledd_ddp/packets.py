"""Puts frames together from packets of DDP, the Distributed Display Protocol. Pure.

Senders differ in what they put in a header, so this takes what WLED takes.
"""

from struct import Struct

# Flags, a sequence number, the type of the data, its destination, and its offset and length.
_HEADER = Struct("!BxBBLH")
_VERSION_BITS, _VERSION_1 = 0xC0, 0x40
_PUSH, _QUERY, _REPLY, _STORAGE, _TIMECODE = 0x01, 0x02, 0x04, 0x08, 0x10
_TIMECODE_BYTES = 4
_TYPE_BITS, _RGBW = 0x38, 0x18
_NO_DISPLAYS = {246, 250, 251, 254}  # control, config, status and DMX


class BadPacket(Exception):
    """Its text is one of a few causes, and has nothing of the packet in it."""


class Assembler:
    """Pixels keep their bytes until a packet brings new ones. Those past the last are ignored."""

    def __init__(self, pixels: int) -> None:
        self.pixels = pixels
        self._width = 3  # bytes for each pixel, as they are sent
        self._received = bytearray(3 * pixels)
        self._has_news = False
        self._sender_pushes = False

    def take(self, packet: bytes) -> bytes | None:
        """Return a frame if the packet completes one. A bad packet changes nothing."""
        if len(packet) < _HEADER.size:
            raise BadPacket("cut short")
        flags, kind, destination, offset, length = _HEADER.unpack_from(packet)
        if flags & _VERSION_BITS != _VERSION_1:
            raise BadPacket("not DDP version 1")
        if flags & (_QUERY | _REPLY | _STORAGE) or destination in _NO_DISPLAYS:
            raise BadPacket("not pixels")
        start = _HEADER.size + (_TIMECODE_BYTES if flags & _TIMECODE else 0)
        if len(packet) < start + length:
            raise BadPacket("cut short")

        width = 4 if kind & _TYPE_BITS == _RGBW else 3
        if (fitting := min(length, width * self.pixels - offset)) > 0:
            if width != self._width:
                self._width, self._received = width, bytearray(width * self.pixels)
            self._received[offset : offset + fitting] = packet[start : start + fitting]
            self._has_news = True
        elif length and not self._has_news:
            raise BadPacket("past the last pixel")

        # Some senders never push, and each of their packets is shown.
        self._sender_pushes |= bool(flags & _PUSH)
        if not self._has_news or (self._sender_pushes and not flags & _PUSH):
            return None
        self._has_news = False
        return self.frame()

    def frame(self) -> bytes:
        """A white is added to the colours. ledd takes it out again for a light that has one."""
        if self._width == 3:
            return bytes(self._received)
        frame, whites = bytearray(3 * self.pixels), self._received[3::4]
        for primary in range(3):
            pairs = zip(self._received[primary::4], whites, strict=True)
            frame[primary::3] = [min(255, colour + white) for colour, white in pairs]
        return bytes(frame)
