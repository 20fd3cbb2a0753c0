"""Advice on unknown keys of ledd.toml, where suggesting the nearest spelling would mislead."""

from collections.abc import Collection

from ledd_common.errors import describe
from ledd_common.looks import ROW_DEFAULTS
from ledd_common.text import nearest, quote
from ledd_service.config.table import EXAMPLE_LOOK, KeyPath, spelt_flag

# scenes_end_patterns does nothing, but stored configs have it.
TOP_KEYS = ("default_scene", "on_sleep", "on_stop", "on_boot", "scenes_end_patterns")
MISPLACED = "belongs to no table; move it above the first line in brackets"

# Other programs' keys for polarity, each with the value that means active_low = true.
_POLARITY = dict.fromkeys(("invert", "inverted", "inverse", "inversed", "common_anode"), True)
_POLARITY |= dict.fromkeys(("active_high", "activehigh", "active_hi", "common_cathode"), False)

_LIGHT_KEYS = ("max_ma", "channels", "balance", "active_low", "min_brightness", *_POLARITY)
_CHIP_KEYS = ("driver", "bus", "address", "enable", "budget_ma", "pwm_hz", "dimming")
_STRIP_KEYS = ("spi", "order", "channel_ma", "refresh")
_LOOK_KEYS = ("on", "color", "brightness", "pattern", *ROW_DEFAULTS)
# For each kind of table, the keys that people put there by mistake, and where those belong.
_WHERE_IT_BELONGS = {
    "chip": dict.fromkeys(_LIGHT_KEYS, "it is a key of [light.NAME]"),
    "light": dict.fromkeys(_CHIP_KEYS + _STRIP_KEYS, "it is a key of [chip.NAME]")
    | dict.fromkeys(_LOOK_KEYS, "to start with it, put it in a scene and name that default_scene")
    | {"white_kelvin": "it is for a light with red, green, blue and white"},
}


def advise_on_key(path: KeyPath, key: str, value: object, known: Collection[str]) -> str | None:
    """Return None if there is no better advice than the nearest spelling."""
    if key in TOP_KEYS:
        return MISPLACED
    if not path and key in ("rule", "rules"):
        return f"no key {quote(key)} here; rules belong in rules.toml, beside this file"
    kind = path[0] if len(path) == 2 else ""
    if key in _POLARITY and "active_low" in known:
        flag = spelt_flag(value)
        setting = "true if low is lit" if flag is None else describe(flag == _POLARITY[key])
        return f"no key {quote(key)}; write active_low = {setting}"
    if advice := _WHERE_IT_BELONGS.get(kind, {}).get(key):
        return f"no key {quote(key)} here; {advice}"
    if kind == "scene" and (key in _LOOK_KEYS or not nearest(key, known)):
        return f"no key {quote(key)} here; a scene has a fade, and lights.NAME = {EXAMPLE_LOOK}"
    return None
