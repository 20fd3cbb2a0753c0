"""Colours as people write them, and as linear light."""

import re
import unicodedata
from functools import lru_cache

from ledd.errors import InvalidArgs
from ledd.protocol.shade import Rgb
from ledd_common.text import nearest, quote

KELVIN = (1000, 15000)  # where the approximation below holds

_FORMS = 'use a CSS name, "#rgb", "#rrggbb" or a temperature such as "2700K"'
_LONGEST = 40


def spell(text: str) -> str:
    """The usual spelling of a colour: "teal", "#008080" or "2700K". Refuses all else."""
    if len(text) > _LONGEST:
        raise InvalidArgs(f"no colour {quote(text)}; {_FORMS}")
    return _spell(text)


@lru_cache(maxsize=256)
def _spell(text: str) -> str:
    plain = re.sub(r"[\s_]", "", unicodedata.normalize("NFKC", text)).lower()
    if re.fullmatch(r"#[0-9a-f]{3}", plain):
        return "#" + "".join(digit * 2 for digit in plain[1:])
    if re.fullmatch(r"#[0-9a-f]{6}", plain):
        return plain
    if re.fullmatch(r"[0-9]+k", plain):
        if not KELVIN[0] <= int(plain[:-1]) <= KELVIN[1]:
            raise InvalidArgs(
                f"a colour temperature is from {KELVIN[0]}K to {KELVIN[1]}K, not {quote(text)}"
            )
        return f"{int(plain[:-1])}K"
    names = _css_colours()
    if (name := plain.replace("-", "")) in names:
        return name
    guess = f"#{plain}" if re.fullmatch(r"[0-9a-f]{6}", plain) else nearest(name, names)
    cure = f"did you mean {quote(guess)}?" if guess else _FORMS
    raise InvalidArgs(f"no colour {quote(text)}; {cure}")


@lru_cache(maxsize=1)
def _css_colours() -> dict[str, str]:
    import webcolors

    level_3 = {name: webcolors.name_to_hex(name) for name in webcolors.names()}
    return level_3 | {"rebeccapurple": "#663399"}  # the one that level 4 adds


@lru_cache(maxsize=256)
def linear(colour: str) -> Rgb:
    """Linear sRGB for a colour in its usual spelling."""
    if colour.endswith("K"):
        return _black_body(int(colour[:-1]))
    digits = colour if colour.startswith("#") else _css_colours()[colour]
    red, green, blue = (_decode(byte / 255) for byte in bytes.fromhex(digits[1:]))
    return red, green, blue


def to_hex(rgb: Rgb) -> str:
    return "#" + bytes(round(255 * _encode(component)) for component in rgb).hex()


def _decode(value: float) -> float:
    return value / 12.92 if value <= 0.04045 else float(((value + 0.055) / 1.055) ** 2.4)


def _encode(value: float) -> float:
    return value * 12.92 if value <= 0.0031308 else float(1.055 * value ** (1 / 2.4) - 0.055)


def _black_body(t: int) -> Rgb:
    """Krystek's fit to the Planckian locus, scaled so that the strongest primary is 1."""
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
