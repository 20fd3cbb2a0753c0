"""Pixels that are not rounded, for a row of channels. Each channel's driver has its own steps."""

from array import array
from collections.abc import Sequence
from math import sqrt


class FloatPixels:
    """A `PixelFormat`. `pack` and `unpack` take whole pictures too."""

    def pack(self, levels: Sequence[float]) -> bytes:
        return array("d", levels).tobytes()

    def unpack(self, pixel: bytes) -> list[float]:
        return array("d", pixel).tolist()

    def dimmed(self, picture: bytes, gain: float) -> bytes:
        return self.pack([level * gain for level in self.unpack(picture)])

    def mixed(self, old: bytes, new: bytes, progress: float) -> bytes:
        """Mix the levels' square roots, which is about even to the eye."""
        pairs, left = zip(self.unpack(old), self.unpack(new), strict=True), 1 - progress
        return self.pack([(sqrt(a) * left + sqrt(b) * progress) ** 2 for a, b in pairs])

    def blended(self, old: bytes, new: bytes, share: float) -> bytes:
        pairs = zip(self.unpack(old), self.unpack(new), strict=True)
        return self.pack([a * (1 - share) + b * share for a, b in pairs])

    def fading(self, levels: Sequence[float], count: int, ends: tuple[bytes, bytes]) -> bytes:
        return self.pack(levels) * count
