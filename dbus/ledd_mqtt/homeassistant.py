"""Lights as Home Assistant's JSON schema has them, to and from ledd's looks."""

from collections.abc import Mapping
from hashlib import sha256
from typing import Any

from ledctl.models import Light
from ledd_common import colours
from ledd_common.text import unknown
from ledd_mqtt.payloads import Refused

FULL = 255
_KEYS = ("state", "brightness", "color", "color_temp", "effect", "transition", "flash")
_DAY_S = 24 * 3600
# The ends of the slider for a light that mixes its white. It takes all of colours.KELVIN.
_MIXED_KELVIN = (2000, 6500)
_NO_EFFECT = "off"
_EFFECTS = {"none": _NO_EFFECT, _NO_EFFECT: "off (pattern)"}
_PATTERNS = {effect: pattern for pattern, effect in _EFFECTS.items()}
_FLASH = "mqtt-flash-"


def colour_modes(light: Light) -> list[str]:
    if light.kind == "single":
        return ["brightness" if light.dimmable else "onoff"]
    only = {"tunable-white": ["color_temp"], "red-green": ["rgb"]}
    return only.get(light.kind, ["rgb", "color_temp"])


def kelvin_range(light: Light) -> tuple[int, int]:
    return (light.min_kelvin, light.max_kelvin) if light.max_kelvin else _MIXED_KELVIN


def effect(pattern: str) -> str:
    return _EFFECTS.get(pattern, pattern)


def flash_name(light: str) -> str:
    """Of the claim, so that one flash replaces another. A light's name could be too long."""
    return _FLASH + sha256(light.encode()).hexdigest()[:8]


def _number(key: str, value: object, most: float) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value <= most:
        raise Refused(f"{key} must be a number from 0 to {most}")
    return value


def hex_of(colour: object) -> str:
    if not isinstance(colour, dict) or colour.keys() != set("rgb"):
        raise Refused('color must have the keys "r", "g" and "b"')
    return "#" + bytes(round(_number(key, colour[key], FULL)) for key in "rgb").hex()


def _kelvin(value: object) -> str:
    lowest, highest = colours.KELVIN
    number = _number("color_temp", value, 1_000_000)
    if 0 < number < lowest:  # mireds, from a release that knows no kelvin
        number = 1e6 / number
    return f"{round(min(highest, max(lowest, number)))}K"


def _pattern(name: object) -> str:
    if not isinstance(name, str):
        raise Refused("effect must be text")
    return _PATTERNS.get(name, name)


def look(message: Mapping[str, Any]) -> dict[str, Any]:
    """For a flash, that of a claim, with its `timeout_ms`."""
    if stray := next((key for key in message if key not in _KEYS), None):
        raise Refused(unknown("key", stray, _KEYS))
    if message.get("state") not in ("ON", "OFF"):
        raise Refused('state must be "ON" or "OFF"')
    asked: dict[str, Any] = {"on": message["state"] == "ON"}
    if "brightness" in message:
        asked["brightness"] = _number("brightness", message["brightness"], FULL) * 100 / FULL
    if "color_temp" in message:
        asked["color"] = _kelvin(message["color_temp"])
    if "color" in message:
        asked["color"] = hex_of(message["color"])
    if "effect" in message:
        asked["pattern"] = _pattern(message["effect"])
    if "transition" in message:
        asked["fade_ms"] = 1000 * _number("transition", message["transition"], _DAY_S)
    if "flash" in message:
        lasts_ms = max(1, 1000 * _number("flash", message["flash"], _DAY_S))
        asked |= {"on": True, "pattern": "blink", "period_ms": 0, "timeout_ms": lasts_ms}
    return asked


def state(light: Light) -> dict[str, Any]:
    """What shows, or will once a fade is over. A flash is an event, and no change of state."""
    flashing = light.holder.startswith(_FLASH)
    shown = light.base if flashing else light
    report: dict[str, Any] = {
        "state": "ON" if shown.on and shown.brightness else "OFF",
        "effect": effect(shown.pattern),
        "holder": "" if flashing else light.holder,
    }
    modes = colour_modes(light)
    if modes != ["onoff"]:
        report["brightness"] = max(1, round(shown.brightness * FULL / 100))  # 0 would be ignored
    if light.kind == "single":
        return report | {"color_mode": modes[0]}
    if shown.color.endswith("K") and "color_temp" in modes:
        return report | {"color_mode": "color_temp", "color_temp": int(shown.color[:-1])}
    digits = shown.color if shown.color[0] == "#" else colours.names().get(shown.color, light.hex)
    rgb = bytes.fromhex(digits[1:])
    if "rgb" in modes:
        return report | {"color_mode": "rgb", "color": dict(zip("rgb", rgb, strict=True))}
    return report | {"color_mode": "color_temp", "color_temp": _nearest_white(rgb, light)}


def _nearest_white(rgb: bytes, light: Light) -> int:
    """McCamy's formula, within the light's range."""
    red, green, blue = ((byte / FULL) ** 2.2 for byte in rgb)
    total = 0.6444 * red + 1.1920 * green + 1.2032 * blue or 1
    x = (0.4124 * red + 0.3576 * green + 0.1805 * blue) / total
    y = (0.2126 * red + 0.7152 * green + 0.0722 * blue) / total
    n = max(-1.2, (0.3320 - x) / max(0.001, y - 0.1858))
    warmest, coldest = kelvin_range(light)
    return round(min(coldest, max(warmest, 449 * n**3 + 3525 * n**2 + 6823.3 * n + 5520.33)))
