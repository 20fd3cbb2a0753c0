"""PCA9685: 16 channels of 12 bits."""

import struct
from collections.abc import Sequence

from ledd.chips.hardware_pwm import Levels
from ledd.chips.pca import Pca
from ledd.parts.pca import prescale

PRESCALE = 0xFE
COUNTS = 4096
FULL = 0x1000  # as the ON count it means always on; as the OFF count always off, which wins


def _on_and_off(level: float) -> tuple[int, int]:
    """Return the counts at which a channel goes on and off.

    Every pulse starts at 0. One that started later and wrapped round would leave a period dark
    each time that it changed.
    """
    if level >= 1:
        return FULL, COUNTS - 1  # so that OFF differs from ON when the two are written apart
    return 0, round(level * COUNTS) or FULL


class Pca9685(Pca):
    FIRST = 0x06
    WORD = 2
    AWAKE = 0x20  # with auto-increment
    MODE1_MASK = 0x3F  # not RESTART, nor EXTCLK, which no write can clear
    NATURAL_OUTPUT = "source"

    def steps(self) -> Sequence[int]:
        return [COUNTS] * len(self.part.channels)

    def settings(self) -> dict[int, int]:
        return {PRESCALE: prescale(self.spec.options)}

    def image(self, levels: Levels) -> bytes:
        return struct.pack("<32H", *[word for level in levels for word in _on_and_off(level)])

    def offsets(self, channel: int) -> list[int]:
        return [4 * channel, 4 * channel + 2]
