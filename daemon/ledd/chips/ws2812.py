"""WS2812B pixels, whose one-wire signal is made of SPI bits."""

from math import ceil

from ledd.chips.strip import Strip, strip_part

# Each bit of a one-wire pixel is four SPI bits, 1000 or 1100. That makes a 0 high for 328 ns and a
# 1 for 656 ns, which old and new WS2812B and the SK6812 all accept. A controller may round the rate
# down as far as 2.67 MHz.
ONE_WIRE_HZ = 3_050_000
SPI_BYTES_PER_CODE = 4
# The newer WS2812B needs a low of 280 µs to end a frame. The same goes before it, because on some
# boards the data line rests high.
RESET_BYTES = ceil(280e-6 * ONE_WIRE_HZ / 8)

# One SPI byte carries two bits. No pulse crosses a byte's end, where some controllers pause.
_TWO_BITS = (0b1000_1000, 0b1000_1100, 0b1100_1000, 0b1100_1100)
# For each of a code's four SPI bytes, a table from the code to that byte.
_TABLES = [bytes(_TWO_BITS[code >> shift & 0b11] for code in range(256)) for shift in (6, 4, 2, 0)]


class Ws2812(Strip):
    SPI_HZ = ONE_WIRE_HZ
    ONE_WIRE = True

    @staticmethod
    def encode(picture: bytes) -> bytes:
        frame = bytearray(len(picture) * SPI_BYTES_PER_CODE + 2 * RESET_BYTES)
        for start, table in enumerate(_TABLES, RESET_BYTES):
            frame[start:-RESET_BYTES:SPI_BYTES_PER_CODE] = picture.translate(table)
        return bytes(frame)


FAMILY = {"ws2812": strip_part(Ws2812, "GRB", carrier_hz=430.0)}
