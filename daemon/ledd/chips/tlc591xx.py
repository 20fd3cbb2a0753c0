"""TLC59108 and TLC59116: 8 or 16 current sinks, with the registers of a PCA9634 or a PCA9635.

MODE1's OSC stands where SLEEP does. IREF, the gain of the current, is left as it is found, since
a board's firmware may have lowered it to suit its LEDs.
"""

from ledd.chips.part import READ_BACK, SHARE, Part
from ledd.chips.pca963x import Pca963x
from ledd.transports.i2c import I2c

# These count from the lowest of the addresses that its four pins can set.
ALL_CALL_OFFSET = 8
RESET_OFFSET = 11


class Tlc591xx(Pca963x):
    def mode2(self) -> int:
        """The pins can only sink, so the bits that suit a PCA chip to its wiring are reserved."""
        return 0x00


def _part(count: int, addresses: range) -> Part:
    return Part(
        Tlc591xx,
        I2c(addresses[0], addresses, addresses[ALL_CALL_OFFSET], addresses[RESET_OFFSET]),
        SHARE,
        READ_BACK,
        channels=tuple(f"OUT{number}" for number in range(count)),
        averaged=True,
        carrier_hz=lambda _: 97_000.0,
    )


FAMILY = {
    "tlc59108": _part(8, range(0x40, 0x50)),
    "tlc59116": _part(16, range(0x60, 0x70)),
}
