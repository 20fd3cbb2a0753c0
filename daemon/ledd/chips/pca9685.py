"""PCA9685: 16 channels of 12 bits."""

import struct

from ledd.chips.hardware_pwm import Levels
from ledd.chips.part import Option, OptionValues
from ledd.chips.pca import PCA_OPTIONS, Pca, pca_part

PRESCALE = 0xFE
COUNTS = 4096
FULL = 0x1000  # as the ON count it means always on; as the OFF count always off, which wins
CYCLE_HZ = 25_000_000 / COUNTS  # the PWM's frequency, before the prescaler divides it


def prescale(options: OptionValues) -> int:
    return max(3, min(255, round(CYCLE_HZ / float(options["pwm_hz"])) - 1))


def _on_and_off(level: float) -> tuple[int, int]:
    """Return the counts at which a channel goes on and off.

    Every pulse starts at 0. One that started later and wrapped round would leave a period dark
    each time that it changed.
    """
    if level >= 1:
        return FULL, COUNTS - 1  # so that OFF differs from ON when the two are written apart
    return 0, round(level * COUNTS) or FULL


class Pca9685(Pca):
    STEPS = COUNTS
    FIRST = 0x06
    WORD = 2
    AWAKE = 0x20  # with auto-increment
    MODE1_MASK = 0x3F  # not RESTART, nor EXTCLK, which no write can clear
    NATURAL_OUTPUT = "source"

    def settings(self) -> dict[int, int]:
        return {PRESCALE: prescale(self.spec.options)}

    def image(self, levels: Levels) -> bytes:
        return struct.pack("<32H", *[word for level in levels for word in _on_and_off(level)])

    def offsets(self, channel: int) -> list[int]:
        return [4 * channel, 4 * channel + 2]


def _carrier_hz(options: OptionValues) -> float:
    return CYCLE_HZ / (prescale(options) + 1)


_PART = pca_part(Pca9685, 16, _carrier_hz, usual_address=0x40, addresses=range(0x40, 0x80))
_OPTIONS = PCA_OPTIONS | {"pwm_hz": Option("number", 1526, 24, 1526, "Hz")}
FAMILY = {"pca9685": _PART._replace(options=_OPTIONS)}
