"""Colour temperatures: the colour of each, and the nearest one to any colour."""

from bisect import bisect_left
from functools import lru_cache

from ledd_common.colour.shade import Rgb

_STEPS = 256  # a straight line between two neighbours then stays within rounding of the curve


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


def coldness(rgb: Rgb) -> float:
    """From -1 for red to 1 for blue. Near white, equal values have about equal temperatures."""
    red, green, blue = rgb
    return (blue - red) / weight(rgb) if red or green or blue else 0.0


def weight(rgb: Rgb) -> float:
    """The divisor in `coldness`. It tilts lines of equal coldness to follow the isotherms."""
    red, green, blue = rgb
    return red + 8 * green + blue


@lru_cache(maxsize=16)
def _coldnesses(warm_kelvin: int, cold_kelvin: int) -> list[float]:
    """Return those of the temperatures from one to the other, in steps of equal ratio."""
    ratio, shares = cold_kelvin / warm_kelvin, (n / _STEPS for n in range(_STEPS + 1))
    return [coldness(black_body(warm_kelvin * ratio**share)) for share in shares]


def nearest_kelvin(rgb: Rgb, warm_kelvin: int, cold_kelvin: int) -> float:
    """Return the temperature, between these two, that is nearest to a colour."""
    coldnesses = _coldnesses(warm_kelvin, cold_kelvin)
    wanted = min(coldnesses[-1], max(coldnesses[0], coldness(rgb)))
    step = max(0, bisect_left(coldnesses, wanted) - 1)
    low, high = coldnesses[step : step + 2]
    share = (step + (wanted - low) / (high - low)) / _STEPS
    return warm_kelvin * float((cold_kelvin / warm_kelvin) ** share)
