"""What to say of a key or a choice that is unknown, where the nearest spelling would mislead."""

import re
from collections.abc import Collection

from ledd.errors import describe
from ledd_common.text import nearest, quote, unknown

A_LOOK = '{ color = "red", brightness = 50 }'

# Other programs' keys for polarity, each with the value that means active_low = true.
_POLARITY = dict.fromkeys(("invert", "inverted", "inverse", "inversed", "common_anode"), True)
_POLARITY |= dict.fromkeys(("active_high", "activehigh", "active_hi", "common_cathode"), False)

_OF_A_LIGHT = ("max_ma", "channels", "balance", "active_low", "min_brightness", *_POLARITY)
_OF_A_CHIP = ("driver", "bus", "address", "enable", "budget_ma", "pwm_hz", "dimming")
_OF_A_LOOK = ("on", "color", "brightness", "pattern")
# By the kind of table that a key has strayed into.
_HOMES = {
    "chip": dict.fromkeys(_OF_A_LIGHT, "it is a key of [light.NAME]"),
    "light": dict.fromkeys(_OF_A_CHIP, "it is a key of [chip.NAME]")
    | dict.fromkeys(_OF_A_LOOK, "to start with it, put it in a scene and name that default_scene"),
}


def no_key(path: tuple[str, ...], key: str, flag: bool | None, known: Collection[str]) -> str:
    """`flag` is the key's value, if that is true or false."""
    kind = path[0] if len(path) == 2 else ""
    if key in _POLARITY and "active_low" in known:
        value = "true if low is lit" if flag is None else describe(flag == _POLARITY[key])
        return f"no key {quote(key)}; write active_low = {value}"
    if key == "brightness_step" and "brightness" in known:
        return "a config takes no steps; give a brightness, from 0 to 100"
    if home := _HOMES.get(kind, {}).get(key):
        return f"no key {quote(key)} here; {home}"
    if kind == "scene" and (key in _OF_A_LOOK or not nearest(key, known)):
        return f"no key {quote(key)} here; a scene has a fade, and lights.NAME = {A_LOOK}"
    return unknown("key", key, known, len(known))


def no_choice(kind: str, word: str, choices: Collection[str]) -> str:
    """A part number with other digits is another chip, which a guess would drive wrongly."""
    digits = set(re.findall("[0-9]", word))
    alike = [choice for choice in choices if set(re.findall("[0-9]", choice)) == digits]
    if nearest(word, alike):
        return unknown(kind, word, alike)
    return f"no {kind} {quote(word)}; choose from {', '.join(choices)}"
