"""How pixels are packed into bytes. A *picture* is many of them, and a dark one is all zeros."""

from array import array
from collections.abc import Sequence
from functools import lru_cache
from math import sqrt

from ledd.chips.strip import FULL_CODE, pixel_ranks

_GAIN_STEPS = 4 * FULL_CODE
_DITHERED_BELOW = 64  # From this code up, a step is under 0.4 in L*.
# Numbers with two bytes for each code, so that one multiplication scales them all.
_EVERY_CODE = int.from_bytes(b"".join(code.to_bytes(2) for code in range(FULL_CODE + 1)))
_HALVES = int.from_bytes(b"\0\x80" * 256)
_ROOTS = [sqrt(code) for code in range(FULL_CODE + 1)]


@lru_cache(maxsize=_GAIN_STEPS)
def _gain_table(gain: int) -> bytes:
    half = _GAIN_STEPS // 2
    return bytes([(code * gain + half) // _GAIN_STEPS for code in range(FULL_CODE + 1)])


def _share_table(share: float) -> bytes:
    """That share of each code. A picture that moves needs a new table for most frames."""
    products = _EVERY_CODE * round(share * 256) + _HALVES
    return products.to_bytes(2 * 256)[::2]


@lru_cache(maxsize=64)
def _thresholds(count: int) -> tuple[bytes, float]:
    """How many 256ths of the way to the next step each pixel takes it, and the least lit level."""
    thresholds = bytes(int(rank * 256) for rank in pixel_ranks(count))
    return thresholds, (min(thresholds) + 1.5) / 256 / FULL_CODE


class Pixels:
    """Levels that are not rounded, for a row of channels, whose drivers have their own steps."""

    def pack(self, levels: Sequence[float]) -> bytes:
        return array("d", levels).tobytes()

    def unpack(self, picture: bytes) -> list[float]:
        return array("d", picture).tolist()

    def dimmed(self, picture: bytes, gain: float) -> bytes:
        return self.pack([level * gain for level in self.unpack(picture)])

    def mixed(self, old: bytes, new: bytes, progress: float) -> bytes:
        """Mix the levels' square roots, which is about even to the eye."""
        pairs, left = zip(self.unpack(old), self.unpack(new), strict=True), 1 - progress
        return self.pack([(sqrt(a) * left + sqrt(b) * progress) ** 2 for a, b in pairs])

    def blended(self, old: bytes, new: bytes, share: float) -> bytes:
        """Return the light of one picture, with a share of it replaced by that of another."""
        pairs = zip(self.unpack(old), self.unpack(new), strict=True)
        return self.pack([a * (1 - share) + b * share for a, b in pairs])

    def fading(self, levels: Sequence[float], count: int, ends: tuple[bytes, bytes]) -> bytes:
        """Return `count` pixels of these levels, on their way between two pixels."""
        return self.pack(levels) * count


class BytePixels(Pixels):
    """A *code* from 0 to 255 for each colour, as strips take them. Pictures go through tables."""

    def pack(self, levels: Sequence[float]) -> bytes:
        """A pixel that is under the first step is raised to it, so that it gives light."""
        peak = max(levels)
        scale = max(FULL_CODE, 1 / peak) if peak else 0
        return bytes([min(FULL_CODE, int(level * scale + 0.5)) for level in levels])

    def unpack(self, picture: bytes) -> list[float]:
        return [code / FULL_CODE for code in picture]

    def dimmed(self, picture: bytes, gain: float) -> bytes:
        return picture.translate(_gain_table(round(max(gain, 1 / FULL_CODE) * _GAIN_STEPS)))

    def mixed(self, old: bytes, new: bytes, progress: float) -> bytes:
        pairs, left = zip(old, new, strict=True), 1 - progress
        return bytes([round((_ROOTS[a] * left + _ROOTS[b] * progress) ** 2) for a, b in pairs])

    def blended(self, old: bytes, new: bytes, share: float) -> bytes:
        """No two codes add up to more than a byte holds, so the pictures add up as numbers."""
        table = _share_table(share)
        taken, given = int.from_bytes(old.translate(table)), int.from_bytes(new.translate(table))
        total = int.from_bytes(old) - taken + given
        return total.to_bytes(len(old))

    def fading(self, levels: Sequence[float], count: int, ends: tuple[bytes, bytes]) -> bytes:
        """Let dim pixels take each step one after another, so that the row's light changes evenly.

        No pixel goes back and forth, which at 60 frames a second would flicker.
        """
        nearest = self.pack(levels)
        if not 0 < max(nearest) < _DITHERED_BELOW:
            return nearest * count
        thresholds, faintest = _thresholds(count)
        picture = bytearray(count * len(levels))
        scale = FULL_CODE * max(1.0, faintest / max(levels))
        for place, (level, *bounds) in enumerate(zip(levels, nearest, *ends, strict=True)):
            steps = max(min(bounds), min(max(bounds), level * scale))  # within its ends (law 5)
            lower, ahead = divmod(int(steps * 256), 256)
            stepped = bytes([min(FULL_CODE, lower + 1)]) * ahead
            picture[place :: len(levels)] = thresholds.translate(stepped.ljust(256, bytes([lower])))
        return bytes(picture)
