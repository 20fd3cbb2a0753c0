"""The shades that lie between two others, for fades."""

from functools import lru_cache

from ledd.palette.palette import Palette
from ledd_common.colour.shade import WHITE_RGB, Shade, lightness, luminance, mix, scaled


def blend(origin: Shade, target: Shade, progress: float, palette: Palette | None) -> Shade:
    """Go evenly in L* and in Oklab, and keep the brightest channel between its two ends (law 5).

    Without that limit, a dark colour that lightens while the brightness falls would swell on the
    way, and so would the white channel between two pastels.
    """
    (origin_level, origin_rgb), (target_level, target_rgb) = origin, target
    level = origin_level + (target_level - origin_level) * progress
    if origin_rgb == target_rgb:
        return Shade(level, target_rgb)
    rgb = mix(origin_rgb, target_rgb, progress)
    if palette is None:
        return Shade(level, rgb)
    shade = Shade(level, palette.kept_white(rgb, origin_rgb, target_rgb, progress))
    full, origin_peak, target_peak = _peaks(origin, target, palette)
    allowed = full * luminance(origin_peak + (target_peak - origin_peak) * progress)
    peak = palette.peak(shade)
    return shade if peak <= allowed else Shade(level, scaled(shade.rgb, allowed / peak))


@lru_cache(maxsize=256)
def _peaks(origin: Shade, target: Shade, palette: Palette) -> tuple[float, float, float]:
    """Return the brightest channel's share at full white, then each end's peak as an L* of that."""
    full = max(palette.tint(WHITE_RGB)) or 1.0
    first, last = (lightness(palette.peak(end) / full) for end in (origin, target))
    return full, first, last


def blend_steps(origin: Shade, target: Shade, progress: float, palette: Palette | None) -> Shade:
    """Blend two steps of a pattern. A dark step has no colour, so it takes the other step's."""
    if not origin.level:
        origin = Shade(0.0, target.rgb)
    elif not target.level:
        target = Shade(0.0, origin.rgb)
    return blend(origin, target, progress, palette)
