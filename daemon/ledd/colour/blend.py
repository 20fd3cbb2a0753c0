"""The way from one shade to another."""

from functools import lru_cache

from ledd.colour.palette import Palette
from ledd.colour.shade import WHITE_RGB, Shade, lightness, luminance, mix, scaled


def blend(origin: Shade, target: Shade, progress: float, palette: Palette | None) -> Shade:
    """Go evenly in L* and in Oklab, with the brightest channel held between the two ends.

    Left alone it could pass both: a dark colour that lightens while the brightness falls swells on
    the way, and so does the white channel between two pastels.
    """
    (level_a, rgb_a), (level_b, rgb_b) = origin, target
    shade = level, rgb = level_a + (level_b - level_a) * progress, mix(rgb_a, rgb_b, progress)
    if palette is None or rgb_a == rgb_b:
        return shade
    full_ma, first, last = _ends(origin, target, palette)
    most_ma = full_ma * luminance(first + (last - first) * progress)
    peak_ma = max(palette.currents_ma(shade))
    return shade if peak_ma <= most_ma else (level, scaled(rgb, most_ma / peak_ma))


@lru_cache(maxsize=256)
def _ends(origin: Shade, target: Shade, palette: Palette) -> tuple[float, float, float]:
    """A full channel's current, and the L* of the brightest channel at each end."""
    full_ma = max(palette.tint_ma(WHITE_RGB)) or 1.0
    first, last = (lightness(max(palette.currents_ma(end)) / full_ma) for end in (origin, target))
    return full_ma, first, last


def blend_steps(origin: Shade, target: Shade, progress: float, palette: Palette | None) -> Shade:
    """The same within a pattern, whose dark steps have no colour and so take the other end's."""
    if not origin[0]:
        origin = 0.0, target[1]
    elif not target[0]:
        target = 0.0, origin[1]
    return blend(origin, target, progress, palette)
