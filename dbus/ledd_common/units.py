"""Numbers with units, as people type them. The config and the command line share these."""

import re

from ledd_common.text import quote

# Each unit's spellings in lower case, with their worth in that unit.
_SPELLINGS: dict[str, dict[str, float]] = {
    "": {},
    "%": {"%": 1},
    "mA": {"ma": 1, "ua": 1e-3, "μa": 1e-3, "a": 1e3},
    "Hz": {"hz": 1, "khz": 1e3},
    "us": {"us": 1, "μs": 1, "ms": 1e3},
    "ohms": {"ohm": 1, "ohms": 1, "ω": 1, "k": 1e3, "kohm": 1e3, "kohms": 1e3, "kω": 1e3},
    "ms": {
        **dict.fromkeys(("ms", "msec"), 1),
        **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1e3),
        **dict.fromkeys(("m", "min", "mins", "minute", "minutes"), 6e4),
        **dict.fromkeys(("h", "hour", "hours"), 3.6e6),
    },
}
_LONGEST = 40


def _split(text: str) -> tuple[float, str] | None:
    if len(text) > _LONGEST:
        return None
    if text.isascii() and text.isdecimal():
        return float(text), ""  # spares the usual ledctl run the compiling of the patterns
    plain = text
    if not plain.isascii():
        from unicodedata import normalize

        plain = normalize("NFKC", plain).replace("−", "-")
    found = re.fullmatch(
        r"([-+]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+))\s*([^0-9]*)", plain.strip().lower()
    )
    if not found:
        return None
    if re.fullmatch(r"[-+]?[1-9][0-9]{0,2},[0-9]{3}", found[1]):
        whole, decimal = found[1].replace(",", ""), found[1].replace(",", ".")
        raise ValueError(f"{quote(text)} is ambiguous; write {whole} or {decimal}")
    return float(found[1].replace(",", ".")), found[2].replace(" ", "")


def quantity(text: str, unit: str = "") -> float:
    """A number in `unit`, which the text may give or leave out."""
    number, suffix = _split(text) or (0, None)
    if suffix == "":
        return number
    if suffix not in _SPELLINGS[unit]:
        raise ValueError(f"{quote(text)} is not a number{f' in {unit}' if unit else ''}")
    return round(number * _SPELLINGS[unit][suffix], 9)


def duration_ms(text: str) -> float:
    number, suffix = _split(text) or (0, None)
    if suffix == "" and number > 0:
        raise ValueError(
            f'{quote(text)} is ambiguous; give a unit: "{number:g}ms" or "{number:g}s"'
        )
    if number < 0 or (suffix != "" and suffix not in _SPELLINGS["ms"]):
        raise ValueError(f'{quote(text)} is not a duration such as "250ms", "1.5s" or "2m"')
    return quantity(text, "ms")
