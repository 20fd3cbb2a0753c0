"""How lights and scenes look on the screen. Colours here are linear sRGB."""

import colorsys
from collections.abc import Mapping, Sequence
from functools import lru_cache

from ledctl.models import Light, Look
from ledd_common.colour.notation import spell
from ledd_common.colour.shade import WHITE_RGB, Rgb, lightness, luminance, mix, scaled
from ledd_common.colour.srgb import linear, on_screen

UNLIT = linear("#333338")

_DIMMEST_GLOW = 0.3  # So that the dimmest light does not look like one that is off.


def hue_of(colour: str) -> float:
    hue, _saturation, _value = colorsys.rgb_to_hsv(*on_screen(colour))
    return hue * 360


def from_hue(degrees: float) -> str:
    return spell(f"hsl({degrees:.0f}, 100%, 50%)")


def glow(light: Light, colour: str, brightness: float) -> Rgb:
    """The swatch of a light that is asked for that colour and brightness."""
    red, green, blue = WHITE_RGB if light.kind == "single" else linear(colour)
    return _glow((red, green, 0.0 if light.kind == "red-green" else blue), brightness)


@lru_cache(maxsize=4096)
def pixel_glow(swatch: bytes) -> Rgb:
    """The same for a pixel, from the service's four bytes."""
    return _glow(linear(f"#{swatch[:3].hex()}"), swatch[3] / 2.55)


def _glow(rgb: Rgb, brightness: float) -> Rgb:
    if not (brightness and (peak := max(rgb))):
        return UNLIT
    # A dark colour such as navy is a dim blue, and must still show against the unlit grey.
    level = lightness(peak * luminance(brightness))
    return mix(UNLIT, scaled(rgb, 1 / peak), _DIMMEST_GLOW + (1 - _DIMMEST_GLOW) * level / 100)


def preview(
    looks: Mapping[str, Look],
    lights: Mapping[str, Light],
    pattern_colours: Mapping[str, Sequence[str]],
    most: int,
) -> list[Rgb]:
    """A swatch for each light of a scene. If there are too many, each colour is shown once."""
    members = [light for name, light in lights.items() if name in looks]
    swatches = []
    for place, light in enumerate(members):
        look = looks[light.name]
        # Each light is caught at another step of a pattern, so that a rainbow looks like one.
        if steps := pattern_colours.get(look.get("pattern") or ""):
            look = {**look, "color": steps[place * len(steps) // len(members)]}
        swatches.append(_in_scene(light, look))
    if len(swatches) > most and len(distinct := list(dict.fromkeys(swatches))) > 1:
        swatches = sorted(distinct, key=lambda swatch: swatch == UNLIT)  # The unlit one goes last.
    return swatches[:most]


def _in_scene(light: Light, look: Look) -> Rgb:
    if look.get("on") is False or (light.pixels and look.get("fill") == 0):
        return UNLIT
    # What a scene leaves out stays as it is.
    colour = str(look.get("color") or (look.get("colors") or [light.base.color])[0])
    brightness = look.get("brightness")
    return glow(light, colour, light.base.brightness if brightness is None else brightness)
