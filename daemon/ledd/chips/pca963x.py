"""PCA9632 to PCA9635: 4, 8 or 16 channels of 8 bits. The group PWM, at 190 Hz, is left unused."""

from collections.abc import Sequence

from ledd.chips.hardware_pwm import Levels
from ledd.chips.pca import Pca, pca_part

AUTO_INCREMENT = 0x80  # in the register byte
COUNTS = 256
GROUP = bytes([0xFF, 0x00])  # GRPPWM and GRPFREQ as at power-on; they lie between PWMn and LEDOUT
LEDOUT_ON = 1
LEDOUT_PWM = 2


class Pca963x(Pca):
    FIRST = AUTO_INCREMENT | 0x02
    WORD = 1
    AWAKE = 0x00
    MODE1_MASK = 0x1F  # the top bits mirror the register byte's
    NATURAL_OUTPUT = "sink"

    def steps(self) -> Sequence[int]:
        return [COUNTS] * len(self.part.channels)

    def image(self, levels: Levels) -> bytes:
        counts = [round(level * COUNTS) for level in levels]
        ledout = sum(
            (LEDOUT_ON if count == COUNTS else LEDOUT_PWM) << 2 * channel
            for channel, count in enumerate(counts)
            if count
        )
        pwms = bytes(min(count, COUNTS - 1) for count in counts)
        return pwms + GROUP + ledout.to_bytes(len(counts) // 4, "little")

    def offsets(self, channel: int) -> list[int]:
        return [channel, len(self.part.channels) + len(GROUP) + channel // 4]


FAMILY = {
    "pca9632": pca_part(Pca963x, 4, lambda _: 1562.5, usual_address=0x62)._replace(enable="none"),
    "pca9633": pca_part(Pca963x, 4, lambda _: 97_000.0, usual_address=0x62),
    "pca9634": pca_part(Pca963x, 8, lambda _: 97_000.0),
    "pca9635": pca_part(Pca963x, 16, lambda _: 97_000.0),
}
