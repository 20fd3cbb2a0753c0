"""APA102 and SK9822 pixels, which have a data line and a clock."""

from math import ceil

from ledd.chips.strip import Strip, strip_part

_START_BYTES = 4
# Three ones and a 5-bit level. A lower level would flicker on an APA102, where it is a second,
# slow PWM, and shift the hue of an SK9822, where it is a current.
_FULL_LEVEL = b"\xff"


class Apa102(Strip):
    SPI_HZ = 4_000_000
    MAY_HAVE_WHITE = False

    @staticmethod
    def encode(picture: bytes) -> bytes:
        count = len(picture) // 3
        pixels = bytearray(_FULL_LEVEL * 4 * count)
        for place in range(3):
            pixels[1 + place :: 4] = picture[place::3]
        # Each pixel delays the data by half a clock, and an SK9822 needs 32 more to show it.
        # The end is zeros, because ones would light a pixel beyond the last.
        return bytes(_START_BYTES) + pixels + bytes(4 + ceil(count / 16))


FAMILY = {"apa102": strip_part(Apa102, "BGR")}
