"""Colours as requests give them, and as linear light."""

from functools import lru_cache

from ledd.colour.shade import Rgb
from ledd.colour.whites import black_body
from ledd.errors import InvalidArgs, describe
from ledd_common import colours

KELVIN = colours.KELVIN


def parse(key: str, value: object) -> str:
    """The usual spelling of a colour given as text, as three numbers, or as a table of them."""
    if isinstance(value, dict):
        for keys in (("r", "g", "b"), ("red", "green", "blue")):
            if set(value) == set(keys):
                return parse(key, [value[each] for each in keys])
    if isinstance(value, list | tuple):
        value = f"[{', '.join(_component(key, each) for each in value)}]"
    if not isinstance(value, str):
        raise InvalidArgs(f"{key} cannot be {describe(value)}; {colours.FORMS}")
    return spell(value)


def _component(key: str, value: object) -> str:
    if isinstance(value, str | float):
        return str(value)
    if isinstance(value, bool) or not isinstance(value, int):
        raise InvalidArgs(f"{key} must be a list of three numbers, but has {describe(value)}")
    return describe(value)


def spell(text: str) -> str:
    try:
        return colours.spell(text)
    except ValueError as error:
        raise InvalidArgs(str(error)) from None


@lru_cache(maxsize=256)
def linear(colour: str) -> Rgb:
    """Linear sRGB for a colour in its usual spelling."""
    if colour.endswith("K"):
        return black_body(int(colour[:-1]))
    digits = colour if colour.startswith("#") else colours.names()[colour]
    red, green, blue = (_decode(byte / 255) for byte in bytes.fromhex(digits[1:]))
    return red, green, blue


def is_black(colour: str | None) -> bool:
    return colour is not None and not any(linear(colour))


def to_hex(rgb: Rgb) -> str:
    return "#" + bytes(round(255 * _encode(component)) for component in rgb).hex()


def _decode(value: float) -> float:
    return value / 12.92 if value <= 0.04045 else float(((value + 0.055) / 1.055) ** 2.4)


def _encode(value: float) -> float:
    return value * 12.92 if value <= 0.0031308 else float(1.055 * value ** (1 / 2.4) - 0.055)
