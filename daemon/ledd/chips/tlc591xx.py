"""TLC59108 and TLC59116: 8 or 16 current sinks, with the registers of a PCA9634 or a PCA9635.

MODE1's OSC stands where SLEEP does. IREF, the gain of the current, is left as it is found, since
a board's firmware may have lowered it to suit its LEDs.
"""

from ledd.chips.part import READ_BACK, SHARE, Part
from ledd.chips.pca963x import Pca963x
from ledd.transports.i2c import I2c

# These count from the lowest address.
ALL_CALL_OFFSET = 8
RESET_OFFSET = 11
HIGHEST_OFFSET = 15  # with all four address pins high


class Tlc591xx(Pca963x):
    def mode2(self) -> int:
        """The pins can only sink, so the bits that suit a PCA chip to its wiring are reserved."""
        return 0x00


def _part(count: int, lowest_address: int) -> Part:
    return Part(
        Tlc591xx,
        I2c(
            lowest_address,
            lowest_address,
            also_answers=lowest_address + ALL_CALL_OFFSET,
            highest_address=lowest_address + HIGHEST_OFFSET,
            reset_address=lowest_address + RESET_OFFSET,
        ),
        SHARE,
        READ_BACK,
        channels=tuple(f"OUT{number}" for number in range(count)),
        averaged=True,
        carrier_hz=lambda _: 97_000.0,
    )


FAMILY = {
    "tlc59108": _part(8, lowest_address=0x40),
    "tlc59116": _part(16, lowest_address=0x60),
}
