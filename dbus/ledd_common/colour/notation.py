"""Colours as people write them. Each has one usual spelling: "teal", "#008080" or "2700K"."""

# The notations are read here because tinycss2 knows those of CSS 4 only from 1.4, which Debian 12
# lacks, and neither it nor webcolors takes "255,0,0" or says what is wrong with a colour.

import colorsys
import math
import re
import unicodedata
from collections.abc import Mapping, Sequence
from functools import lru_cache

from ledd_common.text import nearest, quote

# The range in which the formula of `temperature.black_body` is accurate.
KELVIN = _LOWEST_KELVIN, _HIGHEST_KELVIN = 1000, 15000
FORMS = 'use a CSS name, "#rrggbb", "rgb(255, 0, 0)", "hsl(0, 100%, 50%)" or a temperature: "2700K"'

_LONGEST_TEXT = 100
_NO_TRANSPARENCY = "a light has no transparency; give three values, and a brightness"
_NUMBER = r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[-+]?[0-9]{1,2})?"
# Lamps are sold under these names. Makers disagree on the figures, so we only suggest them.
_TRADE_NAMES = {"warm": "2700K", "soft": "2700K", "neutral": "4000K", "natural": "4000K"}
_TRADE_NAMES |= {"cool": "6500K", "cold": "6500K", "daylight": "6500K", "amber": "#ffbf00"}
_FULL_TURN = {"": 360, "deg": 360, "°": 360, "grad": 400, "rad": math.tau, "turn": 1}


@lru_cache(maxsize=1)
def names() -> Mapping[str, str]:
    """Return the CSS colour names, each with its "#rrggbb"."""
    from pathlib import Path  # late, because most runs of ledctl need no names

    # webcolors has these, but no way to list them that both Debian's release and PyPI's offer.
    table = Path(__file__).with_name("css_colours.txt").read_text(encoding="utf-8")
    return dict(line.split() for line in table.splitlines())


def spell(text: str) -> str:
    """Return a colour's usual spelling, or raise a ValueError that says what to write."""
    try:
        if len(text) > _LONGEST_TEXT:
            raise ValueError(FORMS)
        return _spell(text)
    except ValueError as error:
        raise ValueError(f"no colour {quote(text)}; {error}") from None


@lru_cache(maxsize=256)
def _spell(text: str) -> str:
    plain = unicodedata.normalize("NFKC", text).lower().replace("−", "-").strip().rstrip("; ")
    word = re.sub(r"[\s_]", "", plain)
    if found := re.fullmatch(r"([0-9]+)°?k(?:elvin)?", word):
        if not _LOWEST_KELVIN <= (kelvin := int(found[1])) <= _HIGHEST_KELVIN:
            raise ValueError(
                f"a colour temperature is from {_LOWEST_KELVIN}K to {_HIGHEST_KELVIN}K"
            )
        return f"{kelvin}K"
    if found := re.fullmatch(r"#([0-9a-f]{3,4}|[0-9a-f]{6}|[0-9a-f]{8})", word):
        return _from_hex(found[1])
    if _is_bare_hex(digits := plain.removeprefix("0x")):
        return _from_hex(digits)
    if found := re.fullmatch(r"(rgb|hsl|hsv|hsb)a?\s*\((.*)\)", plain, re.DOTALL):
        space, arguments = found.groups()
        return _from_function(space, _split_values(arguments))
    if (name := word.replace("-", "")) in names():
        return name
    inside = plain[1:-1] if plain[:1] + plain[-1:] in ("[]", "()") else plain
    if re.match(rf"\s*{_NUMBER}\s*[%,;\s]", inside):
        return _from_rgb(_split_values(inside))
    guess = _guess(name)
    raise ValueError(f"did you mean {quote(guess)}?" if guess else FORMS)


def _is_bare_hex(word: str) -> bool:
    if len(word) == 3 and len(set(word)) > 1 and (word.isdecimal() or word.isalpha()):
        return False  # "100" may be a brightness, and "bed" a slip for "red"
    return bool(re.fullmatch(r"(?:[0-9a-f]{3}){1,2}", word))


def _guess(word: str) -> str | None:
    if re.fullmatch(r"[0-9]{4,5}", word) and _LOWEST_KELVIN <= int(word) <= _HIGHEST_KELVIN:
        return f"{word}K"
    if meant := _TRADE_NAMES.get(word.removesuffix("white")):
        return meant
    is_hex = re.fullmatch(r"[0-9a-f]{3}|[0-9a-f]{6}", word)
    return nearest(word.lstrip("#"), names()) or (f"#{word}" if is_hex else None)


def _from_hex(digits: str) -> str:
    full = digits if len(digits) > 4 else "".join(digit * 2 for digit in digits)
    alpha = full[6:]
    if alpha not in ("", "ff"):
        raise ValueError(_NO_TRANSPARENCY)
    return f"#{full[:6]}"


def _split_values(text: str) -> list[str]:
    joined = re.sub(r"\s+(?=%|°|deg)", "", text.strip().removesuffix(",").strip())
    return re.split(r"\s*[,;/]\s*|\s+", joined)


def _number_and_unit(value: str) -> tuple[float, str]:
    if not (found := re.fullmatch(rf"({_NUMBER})([%°]|[a-z]*)", value)):
        raise ValueError(f"{quote(value)} is not a number")
    number, unit = found.groups()
    return float(number), unit


def _share(value: str, full: int) -> float:
    """Turn a percentage, or a number from 0 to `full`, into a number from 0 to 1."""
    number, unit = _number_and_unit(value)
    top = 100 if unit == "%" else full
    if unit not in ("", "%") or not 0 <= number <= top:
        raise ValueError(f"{value} is not from 0 to {'100%' if unit == '%' else full}")
    return number / top


def _shares(values: Sequence[str], full: int) -> list[float]:
    shares = [_share(value, full) for value in values]
    # Some libraries count from 0.0 to 1.0. On our scale their white would be nearly black.
    if 0 < max(shares) <= 1 / full and any("." in v and "%" not in v for v in values):
        raise ValueError(f"values run from 0 to {full}, not to 1; or give each with %")
    return shares


def _from_function(space: str, values: list[str]) -> str:
    if len(values) == 4:
        *values, alpha = values
        if _share(alpha, 1) < 1:
            raise ValueError(_NO_TRANSPARENCY)
    if space == "rgb":
        return _from_rgb(values)
    if len(values) != 3:
        raise ValueError(f'give a hue and two percentages, as in "{space}(120, 100%, 50%)"')
    angle, unit = _number_and_unit(values[0])
    if unit not in _FULL_TURN:
        raise ValueError(f"a hue is in degrees, not {values[0]}")
    hue = angle / _FULL_TURN[unit] % 1
    saturation, level = _shares(values[1:], 100)
    if space == "hsl":
        return _to_hex(colorsys.hls_to_rgb(hue, level, saturation))
    return _to_hex(colorsys.hsv_to_rgb(hue, saturation, level))


def _from_rgb(values: Sequence[str]) -> str:
    if len(values) != 3:
        raise ValueError(f"give three values (red, green and blue), not {len(values)}")
    return _to_hex(_shares(values, 255))


def _to_hex(shares: Sequence[float]) -> str:
    # CSS rounds halves up. The extra millionth catches a half that floating point left just short.
    return "#" + bytes(int(255 * share + 0.500001) for share in shares).hex()
