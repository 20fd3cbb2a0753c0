"""Between a colour's name, as `ledd_common.colours` spells it, and linear sRGB."""

from functools import lru_cache

from ledd.colour.shade import Rgb
from ledd.colour.whites import black_body
from ledd_common import colours


@lru_cache(maxsize=256)
def linear(colour: str) -> Rgb:
    if colour.endswith("K"):
        return black_body(int(colour.removesuffix("K")))
    code = colour if colour.startswith("#") else colours.names()[colour]
    red, green, blue = (_remove_gamma(byte / 255) for byte in bytes.fromhex(code.removeprefix("#")))
    return red, green, blue


def to_hex(rgb: Rgb) -> str:
    return "#" + bytes(round(255 * _apply_gamma(component)) for component in rgb).hex()


def _remove_gamma(value: float) -> float:
    return value / 12.92 if value <= 0.04045 else float(((value + 0.055) / 1.055) ** 2.4)


def _apply_gamma(value: float) -> float:
    return value * 12.92 if value <= 0.0031308 else float(1.055 * value ** (1 / 2.4) - 0.055)
