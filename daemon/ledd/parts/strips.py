"""Strips of addressable pixels on SPI, and the sizes of their frames."""

from math import ceil

from ledd.parts.part import SHARE, Option, OptionValues, Part

MOST_PIXELS = 1000
IDLE_MA = 1.0  # what one pixel draws even while it is dark
USUAL_BUFFER_BYTES = 4096  # the default of spidev's bufsiz, which is the most that one write takes

# Each bit of a one-wire pixel is four SPI bits, 1000 or 1100. That makes a 0 high for 328 ns and a
# 1 for 656 ns, which old and new WS2812B and the SK6812 all accept. A controller may round the rate
# down as far as 2.67 MHz.
ONE_WIRE_HZ = 3_050_000
SPI_BYTES_PER_CODE = 4
# The newer WS2812B needs a low of 280 µs to end a frame. The same goes before it, because on some
# boards the data line rests high.
RESET_BYTES = ceil(280e-6 * ONE_WIRE_HZ / 8)

APA102_HZ = 4_000_000
APA102_START_BYTES = 4


def apa102_end_bytes(pixels: int) -> int:
    """Each pixel delays the data by half a clock, and an SK9822 needs 32 more to show it."""
    return 4 + ceil(pixels / 16)


def _one_wire_bytes(options: OptionValues) -> int:
    codes = int(options["pixels"]) * len(options["order"])
    return codes * SPI_BYTES_PER_CODE + 2 * RESET_BYTES


def _apa102_bytes(options: OptionValues) -> int:
    pixels = int(options["pixels"])
    return APA102_START_BYTES + 4 * pixels + apa102_end_bytes(pixels)


def _options(order: str) -> dict[str, Option]:
    return {
        "pixels": Option("count", None, 1, MOST_PIXELS, required="how many the strip has"),
        "order": Option("colour order", order),
        "channel_ma": Option("number", 20, 0.1, 1000, "mA"),
        "budget_ma": Option("number", None, 1, 1_000_000, "mA"),
        "refresh": Option("duration", 5000, 100),
    }


WS2812 = Part(
    "ws2812",
    "one-wire-spi",
    SHARE,
    _options("GRB"),
    averaged=True,
    carrier_hz=lambda _: 430.0,
    frame_bytes=_one_wire_bytes,
)
SK6812 = WS2812._replace(family="sk6812", options=_options("GRBW"), carrier_hz=lambda _: 1100.0)
APA102 = Part("apa102", "spi", SHARE, _options("BGR"), averaged=True, frame_bytes=_apa102_bytes)
