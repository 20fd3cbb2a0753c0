"""SK6812 pixels, which usually have a white LED too."""

from ledd.chips import ws2812
from ledd.chips.strip import strip_options


class Sk6812(ws2812.Ws2812):
    """The WS2812's waveform was chosen to be within this part's tolerances as well."""


FAMILY = {
    "sk6812": ws2812.FAMILY["ws2812"]._replace(
        driver=Sk6812, options=strip_options("GRBW"), carrier_hz=lambda _: 1100.0
    )
}
