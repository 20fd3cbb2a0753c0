"""APA102 and SK9822 pixels, which have a data line and a clock."""

from ledd.chips.strip import Strip
from ledd.parts.strips import APA102_HZ, APA102_START_BYTES, apa102_end_bytes

# Three ones and a 5-bit level. A lower level would flicker on an APA102, where it is a second,
# slow PWM, and shift the hue of an SK9822, where it is a current.
_FULL_LEVEL = b"\xff"


class Apa102(Strip):
    SPI_HZ = APA102_HZ

    def encode(self, picture: bytes) -> bytes:
        count = len(picture) // 3
        pixels = bytearray(_FULL_LEVEL * 4 * count)
        for place in range(3):
            pixels[1 + place :: 4] = picture[place::3]
        # The end is zeros, because ones would light a pixel beyond the last.
        return bytes(APA102_START_BYTES) + pixels + bytes(apa102_end_bytes(count))
