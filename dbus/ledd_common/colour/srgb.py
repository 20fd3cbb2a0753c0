"""Between a colour in its usual spelling, linear sRGB, and the bytes that a screen takes."""

from collections.abc import Sequence
from functools import lru_cache

from ledd_common.colour.notation import names
from ledd_common.colour.shade import Rgb, luminance, mix, scaled
from ledd_common.colour.temperature import black_body


def kelvin_of(colour: str) -> int | None:
    """Return the temperature of a colour that was given as one."""
    return int(colour.removesuffix("K")) if colour.endswith("K") else None


@lru_cache(maxsize=256)
def linear(colour: str) -> Rgb:
    if kelvin := kelvin_of(colour):
        return black_body(kelvin)
    code = colour if colour.startswith("#") else names()[colour]
    red, green, blue = (_remove_gamma(byte / 255) for byte in bytes.fromhex(code.removeprefix("#")))
    return red, green, blue


def to_bytes(rgb: Rgb) -> bytes:
    return bytes(round(255 * _apply_gamma(component)) for component in rgb)


def to_hex(rgb: Rgb) -> str:
    return "#" + to_bytes(rgb).hex()


@lru_cache(maxsize=1024)
def on_screen(colour: str, brightness: float = 100) -> bytes:
    """Return the red, green and blue that show a colour at a brightness."""
    return to_bytes(scaled(linear(colour), luminance(brightness)))


def along(colours: Sequence[str], share: float) -> str:
    """Return the colour at a share, from 0 to 1, of a fade through evenly spaced colours."""
    index, progress = divmod(share * (len(colours) - 1), 1)
    if not progress:
        return colours[int(index)]
    first, second = colours[int(index) : int(index) + 2]
    if (first_kelvin := kelvin_of(first)) and (second_kelvin := kelvin_of(second)):
        # It stays a temperature, for lights with white LEDs. Equal steps of 1/K look alike.
        return f"{round(1 / ((1 - progress) / first_kelvin + progress / second_kelvin))}K"
    return to_hex(mix(linear(first), linear(second), progress))


def _remove_gamma(value: float) -> float:
    return value / 12.92 if value <= 0.04045 else float(((value + 0.055) / 1.055) ** 2.4)


def _apply_gamma(value: float) -> float:
    return value * 12.92 if value <= 0.0031308 else float(1.055 * value ** (1 / 2.4) - 0.055)
