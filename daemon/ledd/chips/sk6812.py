"""SK6812 pixels, which usually have a white LED too."""

from ledd.chips.ws2812 import Ws2812


class Sk6812(Ws2812):
    """The WS2812's waveform was chosen to be within this part's tolerances as well."""
