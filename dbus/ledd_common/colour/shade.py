"""The arithmetic of light: CIE lightness, and colours blended in Oklab."""

from functools import lru_cache
from math import cbrt
from typing import NamedTuple

Rgb = tuple[float, float, float]  # linear sRGB


class Shade(NamedTuple):
    """What a light shows at one instant."""

    level: float  # the brightness, as L* from 0 to 100
    rgb: Rgb


WHITE_RGB: Rgb = (1.0, 1.0, 1.0)
BLACK_RGB: Rgb = (0.0, 0.0, 0.0)
DARK = Shade(0.0, WHITE_RGB)

# Rounding in the Oklab matrices leaves up to this share of the strongest primary in the others.
RESIDUE = 1e-4


def luminance(level: float) -> float:
    """Return the share of full light that the eye sees as this L*."""
    return ((level + 16) / 116) ** 3 if level > 8 else level / 903.3


def lightness(share: float) -> float:
    """Return the L* of a share of full light."""
    return 116 * cbrt(share) - 16 if share > 8 / 903.3 else share * 903.3


def scaled(rgb: Rgb, share: float) -> Rgb:
    red, green, blue = rgb
    return red * share, green * share, blue * share


@lru_cache(maxsize=256)
def _cone_roots(rgb: Rgb) -> Rgb:
    """Return the cube roots of the cone responses. Oklab is a linear map of these three."""
    r, g, b = rgb
    return (
        cbrt(0.4122214708 * r + 0.5363325363 * g + 0.0514459929 * b),
        cbrt(0.2119034982 * r + 0.6806995451 * g + 0.1073969566 * b),
        cbrt(0.0883024619 * r + 0.2817188376 * g + 0.6299787005 * b),
    )


def mix(rgb_a: Rgb, rgb_b: Rgb, progress: float) -> Rgb:
    """A colour on the straight line between two in Oklab."""
    if rgb_a == rgb_b:
        return rgb_b
    (long_a, medium_a, short_a), (long_b, medium_b, short_b) = map(_cone_roots, (rgb_a, rgb_b))
    long = (long_a + (long_b - long_a) * progress) ** 3
    medium = (medium_a + (medium_b - medium_a) * progress) ** 3
    short = (short_a + (short_b - short_a) * progress) ** 3
    red = 4.0767416621 * long - 3.3077115913 * medium + 0.2309699292 * short
    green = -1.2684380046 * long + 2.6097574011 * medium - 0.3413193965 * short
    blue = -0.0041960863 * long - 0.7034186147 * medium + 1.7076147010 * short
    least = RESIDUE * max(red, green, blue)
    return (
        0.0 if red <= least else min(red, 1.0),
        0.0 if green <= least else min(green, 1.0),
        0.0 if blue <= least else min(blue, 1.0),
    )
