"""Numbers with units, as people type them. The config and the command line share these."""

import re

from ledd_common.text import quote

# For each unit, the suffixes that it takes, in lower case, and the factor that converts them.
_SPELLINGS: dict[str, dict[str, float]] = {
    "": {},
    "%": {"%": 1, "percent": 1},
    "mA": {"ma": 1, "ua": 1e-3, "μa": 1e-3, "a": 1e3},
    "Hz": {"hz": 1, "khz": 1e3},
    "us": {"us": 1, "μs": 1, "ms": 1e3},
    "ohms": {"ohm": 1, "ohms": 1, "ω": 1, "k": 1e3, "kohm": 1e3, "kohms": 1e3, "kω": 1e3},
    "ms": {
        **dict.fromkeys(("ms", "msec", "msecs", "millisecond", "milliseconds"), 1),
        **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1e3),
        **dict.fromkeys(("m", "min", "mins", "minute", "minutes"), 6e4),
        **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3.6e6),
        **dict.fromkeys(("d", "day", "days"), 8.64e7),
    },
}
_LONGEST = 40


def _plain(text: str) -> str:
    """Return the text in lower case, with look-alike digits and dashes made ASCII."""
    if not text.isascii():
        from unicodedata import normalize

        text = normalize("NFKC", text).replace("−", "-").replace("–", "-")
    return text.strip().lower()


def _split(text: str) -> tuple[float, str] | None:
    """Split text into a number and its suffix. Return None if it is not of that form."""
    if len(text) > _LONGEST:
        return None
    if text.isascii() and text.isdecimal():
        return float(text), ""  # the usual ledctl run need not compile a regular expression
    found = re.fullmatch(r"([-+]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+))\s*([^0-9]*)", _plain(text))
    if not found:
        return None
    digits, suffix = found.groups()
    if re.fullmatch(r"[-+]?[1-9][0-9]{0,2},[0-9]{3}", digits):  # such as "1,500"
        whole, decimal = digits.replace(",", ""), digits.replace(",", ".")
        raise ValueError(f"{quote(text)} is ambiguous; write {whole} or {decimal}")
    return float(digits.replace(",", ".")), suffix.replace(" ", "")


def _in_unit(text: str, unit: str) -> float | None:
    if (split := _split(text)) is None:
        return _sum_of_times(text) if unit == "ms" else None
    number, suffix = split
    if suffix == "":
        return number
    factor = _SPELLINGS[unit].get(suffix)
    return round(number * factor, 9) if factor else None


def _sum_of_times(text: str) -> float | None:
    """Return the milliseconds in "1m30s", "1 h 5 min" or "0:01:30"."""
    if len(text) > _LONGEST:
        return None
    plain = _plain(text)
    if clock := re.fullmatch(r"([0-9]+):([0-5][0-9])", plain):
        meanings = clock.expand(r'"\1m\2s" or "\1h\2m"')
        raise ValueError(f"{quote(text)} is ambiguous; write {meanings}")
    plain = re.sub(r"^([0-9]+):([0-5][0-9]):([0-5][0-9](?:\.[0-9]+)?)$", r"\1h\2m\3s", plain)
    total, previous_factor = 0.0, float("inf")
    for term in re.split(r"(?<=[a-z])(?:,?\s+(?:and\s+)?)?(?=[0-9])", plain):
        number, suffix = _split(term) or (0, "")
        factor = _SPELLINGS["ms"].get(suffix, previous_factor)
        # Each unit must be known, and smaller than the one before: "1m30m" is a typo.
        if factor >= previous_factor or term.startswith("-"):
            return None
        total, previous_factor = total + number * factor, factor
    return round(total, 9)


def quantity(text: str, unit: str = "") -> float:
    """Return a number in `unit`. The text may give a suffix or leave it out."""
    if (number := _in_unit(text, unit)) is None:
        raise ValueError(f"{quote(text)} is not a number{f' in {unit}' if unit else ''}")
    return number


def duration_ms(text: str) -> float:
    number, suffix = _split(text) or (0, None)
    if suffix == "" and number > 0:
        raise ValueError(
            f'{quote(text)} is ambiguous; give a unit: "{number:g}ms" or "{number:g}s"'
        )
    if (total := _in_unit(text, "ms")) is None or total < 0:
        raise ValueError(f'{quote(text)} is not a duration such as "250ms", "1.5s" or "1m30s"')
    return total


def is_step(text: str) -> bool:
    """Whether the text has a sign in front, as in "+10", or behind, as in amixer's "10%+"."""
    plain = _plain(text)
    return plain.startswith(("+", "-")) or plain.endswith(("+", "-"))


def level(text: str, unit: str) -> float:
    """Like `quantity`, but a percentage or a current with a sign is refused, as it means a step."""
    if unit in ("%", "mA") and is_step(text):
        raise ValueError(f"{quote(text)} is a step; give a level, with no sign")
    return quantity(text, unit)


def brightness(text: str) -> tuple[str, float | str]:
    """A level such as "40%", or a step such as "-10", "10%+" or "up", as a look's key and value."""
    if (word := text.strip().lower()) in ("up", "down"):
        return "brightness_step", word
    if not is_step(text):
        return "brightness", quantity(text, "%")
    plain = _plain(text)
    sign, size = (plain[0], plain[1:]) if plain[0] in "+-" else (plain[-1], plain[:-1])
    if (step := _in_unit(sign + size.strip(), "%")) is None:
        raise ValueError(f'{quote(text)} is not a step such as "+10" or "10%-"')
    return "brightness_step", step


def percent_text(percent: float) -> str:
    return f"{round(percent, 2):.3g}%"


def duration_text(ms: float) -> str:
    if ms < 1000:
        return f"{ms:g}ms"
    if ms < 60_000:
        return f"{ms / 1000:.4g}s"
    minutes, seconds = divmod(round(ms / 1000), 60)
    hours, minutes = divmod(minutes, 60)
    parts = ((hours, "h"), (minutes, "m"), (seconds, "s"))
    return "".join(f"{count}{unit}" for count, unit in parts if count)
