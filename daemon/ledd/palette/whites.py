"""The mix of a warm and a cold white that makes a colour temperature."""

from ledd_common.colour.shade import Rgb, scaled
from ledd_common.colour.temperature import black_body, coldness, nearest_kelvin, weight


def _at_unit_luminance(rgb: Rgb) -> Rgb:
    red, green, blue = rgb
    return scaled(rgb, 1 / (0.2126 * red + 0.7152 * green + 0.0722 * blue))


class WhiteMixer:
    """Mixes a warm and a cold LED. It takes them as equally bright, which `balance` can arrange."""

    def __init__(self, warm_kelvin: int, cold_kelvin: int) -> None:
        self._kelvins = warm_kelvin, cold_kelvin
        self._leds = [_at_unit_luminance(black_body(kelvin)) for kelvin in self._kelvins]
        self._warm, self._cold = map(coldness, self._leds)
        self._warm_weight, self._cold_weight = map(weight, self._leds)

    def nearest_white(self, rgb: Rgb) -> Rgb:
        """Return the colour of the temperature, between the two LEDs', that is nearest to this."""
        return black_body(nearest_kelvin(rgb, *self._kelvins))

    def cold_share(self, rgb: Rgb) -> float:
        """Return the cold LED's share of the mix whose temperature is nearest to a colour's."""
        wanted = min(self._cold, max(self._warm, coldness(rgb)))
        colder = (wanted - self._warm) * self._warm_weight
        warmer = (self._cold - wanted) * self._cold_weight
        share = colder / (colder + warmer)
        return round(share, 9)  # so that an LED's own temperature leaves the other dark

    def white_at(self, cold_share: float) -> Rgb:
        """The inverse of `cold_share`."""
        primaries = zip(*self._leds, strict=True)
        red, green, blue = (warm + (cold - warm) * cold_share for warm, cold in primaries)
        return self.nearest_white((red, green, blue))
