"""How lights and scenes look on the screen. Colours here are sRGB, from 0 to 1."""

import colorsys
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from ledctl.models import Light, Look
from ledd_common import colours


class Rgb(NamedTuple):
    red: float
    green: float
    blue: float


WHITE = Rgb(1, 1, 1)
UNLIT = Rgb(0.2, 0.2, 0.22)

_DIMMEST_GLOW = 0.3  # So that the dimmest light does not look like one that is off.
# Points on the service's curve of colour temperatures. Straight lines join them.
_WHITES = {
    1000: "#ff1700",
    1200: "#ff4400",
    1500: "#ff6600",
    1900: "#ff8400",
    2200: "#ff962f",
    2700: "#ffad58",
    3300: "#ffc180",
    4000: "#ffd3a5",
    5000: "#ffe6d0",
    6500: "#fff8fe",
    9000: "#d6dfff",
    15000: "#b5c9ff",
}


def _mix(start: Rgb, end: Rgb, share: float) -> Rgb:
    return Rgb(*(a + (b - a) * share for a, b in zip(start, end, strict=True)))


def kelvin_of(colour: str) -> int | None:
    """The temperature of a colour that was given as one."""
    return int(colour.removesuffix("K")) if colour.endswith("K") else None


def to_rgb(colour: str) -> Rgb:
    """A colour as the service spells it: "teal", "#008080" or "2700K"."""
    if kelvin := kelvin_of(colour):
        low, high = next((low, high) for low, high in pairwise(_WHITES) if kelvin <= high)
        return _mix(to_rgb(_WHITES[low]), to_rgb(_WHITES[high]), (kelvin - low) / (high - low))
    digits = colour if colour.startswith("#") else colours.names()[colour]
    return Rgb(*(byte / 255 for byte in bytes.fromhex(digits[1:])))


def hue_of(colour: str) -> float:
    hue, _saturation, _value = colorsys.rgb_to_hsv(*to_rgb(colour))
    return hue * 360


def from_hue(degrees: float) -> str:
    return colours.spell(f"hsl({degrees:.0f}, 100%, 50%)")


def glow(light: Light, colour: str, brightness: float) -> Rgb:
    """The swatch of a light that is asked for that colour and brightness."""
    rgb = WHITE if light.kind == "single" else to_rgb(colour)
    if light.kind == "red-green":
        rgb = rgb._replace(blue=0)
    if not (brightness and (peak := max(rgb))):
        return UNLIT
    # A dark colour such as navy is a dim blue, and must still show against the unlit grey.
    full = Rgb(*(component / peak for component in rgb))
    return _mix(UNLIT, full, _DIMMEST_GLOW + (1 - _DIMMEST_GLOW) * peak * brightness / 100)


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
    colour = str(look.get("color") or light.base.color)
    brightness = look.get("brightness")
    return glow(light, colour, light.base.brightness if brightness is None else brightness)
