"""Colour temperatures, and the mix of a warm and a cold white that makes one."""

from bisect import bisect_left
from functools import lru_cache

from ledd.colour.shade import Rgb, scaled

_LOCUS_STEPS = 256  # a straight line between two neighbours then stays within rounding of the curve


def black_body(kelvin: float) -> Rgb:
    """Return the colour of a temperature, with its strongest primary at 1."""
    # This is Krystek's fit to the Planckian locus, in CIE 1960 (u, v).
    t = kelvin
    u = (0.860117757 + 1.54118254e-4 * t + 1.28641212e-7 * t * t) / (
        1 + 8.42420235e-4 * t + 7.08145163e-7 * t * t
    )
    v = (0.317398726 + 4.22806245e-5 * t + 4.20481691e-8 * t * t) / (
        1 - 2.89741816e-5 * t + 1.61456053e-7 * t * t
    )
    x, y, z = 3 * u, 2 * v, 4 - u - 10 * v
    rgb = (
        3.2406 * x - 1.5372 * y - 0.4986 * z,
        -0.9689 * x + 1.8758 * y + 0.0415 * z,
        0.0557 * x - 0.2040 * y + 1.0570 * z,
    )
    red, green, blue = (max(0.0, component) / max(rgb) for component in rgb)
    return red, green, blue


def _coldness(rgb: Rgb) -> float:
    """From -1 for red to 1 for blue. Near white, equal values have about equal temperatures."""
    red, green, blue = rgb
    return (blue - red) / _weight(rgb) if red or green or blue else 0.0


def _weight(rgb: Rgb) -> float:
    """The divisor in `_coldness`. It tilts lines of equal coldness to follow the isotherms."""
    red, green, blue = rgb
    return red + 8 * green + blue


def _at_unit_luminance(rgb: Rgb) -> Rgb:
    red, green, blue = rgb
    return scaled(rgb, 1 / (0.2126 * red + 0.7152 * green + 0.0722 * blue))


@lru_cache(maxsize=16)
def _locus(warm_kelvin: int, cold_kelvin: int) -> tuple[list[Rgb], list[float]]:
    """Return the colours of temperatures from one to the other, and the coldness of each."""
    ratio = cold_kelvin / warm_kelvin
    whites = [
        black_body(warm_kelvin * ratio ** (n / _LOCUS_STEPS)) for n in range(_LOCUS_STEPS + 1)
    ]
    return whites, [_coldness(white) for white in whites]


class WhiteMixer:
    """Mixes a warm and a cold LED. It takes them as equally bright, which `balance` can arrange."""

    def __init__(self, warm_kelvin: int, cold_kelvin: int) -> None:
        self._kelvins = warm_kelvin, cold_kelvin
        self._leds = [_at_unit_luminance(black_body(kelvin)) for kelvin in self._kelvins]
        self._warm, self._cold = map(_coldness, self._leds)
        self._warm_weight, self._cold_weight = map(_weight, self._leds)

    def nearest_white(self, rgb: Rgb) -> Rgb:
        """Return the colour of the temperature, between the two LEDs', that is nearest to this."""
        whites, coldnesses = _locus(*self._kelvins)
        wanted = min(coldnesses[-1], max(coldnesses[0], _coldness(rgb)))
        colder = max(1, bisect_left(coldnesses, wanted))
        low, high = coldnesses[colder - 1 : colder + 1]
        part = (wanted - low) / (high - low)
        pairs = zip(whites[colder - 1], whites[colder], strict=True)
        red, green, blue = (a + (b - a) * part for a, b in pairs)
        strongest = max(red, green, blue)
        return red / strongest, green / strongest, blue / strongest

    def cold_share(self, rgb: Rgb) -> float:
        """Return the cold LED's share of the mix whose temperature is nearest to a colour's."""
        wanted = min(self._cold, max(self._warm, _coldness(rgb)))
        colder = (wanted - self._warm) * self._warm_weight
        warmer = (self._cold - wanted) * self._cold_weight
        share = colder / (colder + warmer)
        return round(share, 9)  # so that an LED's own temperature leaves the other dark

    def white_at(self, cold_share: float) -> Rgb:
        """The inverse of `cold_share`."""
        primaries = zip(*self._leds, strict=True)
        red, green, blue = (warm + (cold - warm) * cold_share for warm, cold in primaries)
        return self.nearest_white((red, green, blue))
