"""WS2812B pixels, whose one-wire signal is made of SPI bits. parts/strips.py has the timing."""

from ledd.chips.strip import Strip
from ledd.parts.strips import ONE_WIRE_HZ, RESET_BYTES, SPI_BYTES_PER_CODE

# One SPI byte carries two bits. No pulse crosses a byte's end, where some controllers pause.
_TWO_BITS = (0b1000_1000, 0b1000_1100, 0b1100_1000, 0b1100_1100)
# For each of a code's four SPI bytes, a table from the code to that byte.
_TABLES = [bytes(_TWO_BITS[code >> shift & 0b11] for code in range(256)) for shift in (6, 4, 2, 0)]


class Ws2812(Strip):
    SPI_HZ = ONE_WIRE_HZ

    def encode(self, picture: bytes) -> bytes:
        frame = bytearray(len(picture) * SPI_BYTES_PER_CODE + 2 * RESET_BYTES)
        for start, table in enumerate(_TABLES, RESET_BYTES):
            frame[start:-RESET_BYTES:SPI_BYTES_PER_CODE] = picture.translate(table)
        return bytes(frame)
