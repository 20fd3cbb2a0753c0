"""SK6812: the WS2812's signal, with other tolerances."""

from ledd.sim.ws2812 import Ws2812Model


class Sk6812Model(Ws2812Model):
    ZERO_HIGH_NS = (150, 449)
    ONE_HIGH_NS = (450, 750)
    RESET_NS = 80_000
