"""SK6812 pixels, which usually have a white LED too. The WS2812's waveform suits them as well."""

from ledd.chips.strip import strip_part
from ledd.chips.ws2812 import Ws2812

FAMILY = {"sk6812": strip_part(Ws2812, "GRBW", carrier_hz=1100.0)}
