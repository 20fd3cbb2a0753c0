"""Home Assistant's side of the bridge: its commands, its light states, and its discovery.

They share one file because they must agree: a state may only hold what discovery has advertised.
"""

import json
import re
from collections.abc import Collection, Iterable, Mapping
from hashlib import sha256
from typing import Any

from ledctl.models import Chip, Light, Manager
from ledd_common import values
from ledd_common.colour import notation
from ledd_common.colour.srgb import kelvin_of, linear, on_screen
from ledd_common.colour.temperature import nearest_kelvin
from ledd_common.errors import InvalidArgs
from ledd_common.looks import KERNEL_PATTERN, NO_PATTERN, check_colour
from ledd_mqtt.topics import Topics, as_json, identifier

Component = dict[str, Any]  # one entity in the discovery message

FULL_SCALE = 255
_COMMAND_KEYS = ("state", "brightness", "color", "color_temp", "effect", "transition", "flash")
_DAY_S = 24 * 3600
_FLASH_CLAIM_PREFIX = "mqtt-flash-"
# Home Assistant calls the lack of an effect "off", so a pattern of that name needs another.
_EFFECT_OF_PATTERN = {NO_PATTERN: "off", "off": "off (pattern)"}
_PATTERN_OF_EFFECT = {effect: pattern for pattern, effect in _EFFECT_OF_PATTERN.items()}
# A component's key is its platform, a dot, and the identifier of its name.
_COMPONENT_KEY = re.compile(r"(light|scene|binary_sensor|number)\.[\w-]{1,768}", re.ASCII)


# What a light can do


def colour_modes(light: Light) -> list[str]:
    match light.kind:
        case "single":
            return ["brightness" if light.dimmable else "onoff"]
        case "tunable-white":
            return ["color_temp"]
        case "red-green":
            return ["rgb"]
    return ["rgb", "color_temp"]


def kelvin_range(light: Light) -> tuple[int, int]:
    """A light that mixes its white from colours takes every temperature that ledd knows."""
    if light.kind == "tunable-white":
        return light.min_kelvin, light.max_kelvin
    return notation.KELVIN


def effects(light: Light, manager: Manager) -> list[str]:
    """Return the effects that this light accepts. Only a kernel LED can be left to the kernel."""
    patterns = [NO_PATTERN, *manager.patterns]
    if not light.kernel_led:
        patterns = [pattern for pattern in patterns if pattern != KERNEL_PATTERN]
    return list(dict.fromkeys(map(_effect_name, patterns)))


def _effect_name(pattern: str) -> str:
    return _EFFECT_OF_PATTERN.get(pattern, pattern)


def flash_claim_name(light: str) -> str:
    """One name for each light, so that a flash replaces the last. A hash keeps it short enough."""
    return _FLASH_CLAIM_PREFIX + sha256(light.encode()).hexdigest()[:8]


# Commands


def look(message: Mapping[str, Any]) -> dict[str, Any]:
    """Translate a command to a look. That of a flash has `timeout_ms`, and is meant for a claim."""
    values.only_keys("key", message, _COMMAND_KEYS)
    if message.get("state") not in ("ON", "OFF"):
        raise InvalidArgs('must be "ON" or "OFF"', "state")

    def number(key: str, maximum: float) -> float:
        return values.number(key, message[key], 0, maximum)

    asked: dict[str, Any] = {"on": message["state"] == "ON"}
    if "brightness" in message:
        asked["brightness"] = number("brightness", FULL_SCALE) * 100 / FULL_SCALE
    if "color_temp" in message:
        asked["color"] = _temperature(number("color_temp", 1_000_000))
    if "color" in message:
        asked["color"] = check_colour("color", message["color"])
    if "effect" in message:
        effect = values.text("effect", message["effect"])
        asked["pattern"] = _PATTERN_OF_EFFECT.get(effect, effect)
    if "transition" in message:
        asked["fade_ms"] = 1000 * number("transition", _DAY_S)
    if "flash" in message:
        timeout_ms = max(1, 1000 * number("flash", _DAY_S))
        asked |= {"on": True, "pattern": "blink", "period_ms": 0, "timeout_ms": timeout_ms}
    return asked


def _temperature(color_temp: float) -> str:
    lowest, highest = notation.KELVIN
    # Older releases of Home Assistant send mireds, which are all below the lowest kelvin.
    kelvin = 1e6 / color_temp if 0 < color_temp < lowest else color_temp
    return f"{round(min(highest, max(lowest, kelvin)))}K"


# States


def public_holder(light: Light) -> str:
    """Only a name or a label that was given may leave the board, never a command or a user."""
    return light.given_holder or ("a claim" if light.claim else "")


def state(light: Light, advertised_effects: Collection[str]) -> dict[str, Any]:
    """Report what shows, or will once a fade is over. A flash does not count as a change."""
    flashing = light.holder.startswith(_FLASH_CLAIM_PREFIX)
    shown = light.base if flashing else light
    effect = _effect_name(shown.pattern)
    report: dict[str, Any] = {
        "state": "ON" if shown.on and shown.brightness else "OFF",
        "effect": effect if effect in advertised_effects else None,
        "holder": "" if flashing else public_holder(light),
    }
    modes = colour_modes(light)
    if modes != ["onoff"]:
        # Home Assistant would ignore a brightness of 0.
        report["brightness"] = max(1, round(shown.brightness * FULL_SCALE / 100))
    if light.kind == "single":
        return report | {"color_mode": modes[0]}

    kelvin = kelvin_of(shown.color)
    if "rgb" in modes and not (kelvin and "color_temp" in modes):
        rgb = dict(zip("rgb", on_screen(shown.color), strict=True))
        return report | {"color_mode": "rgb", "color": rgb}
    warmest, coldest = kelvin_range(light)
    kelvin = kelvin or round(nearest_kelvin(linear(shown.color), warmest, coldest))
    return report | {"color_mode": "color_temp", "color_temp": min(coldest, max(warmest, kelvin))}


# Discovery


def device(
    topics: Topics, manager: Manager, lights: Iterable[Light], chips: Iterable[Chip]
) -> dict[str, Any]:
    """Return the message from which Home Assistant makes a device and its entities."""
    components: dict[str, Component] = {}

    def add(platform: str, name: str, options: Component) -> None:
        key = f"{platform}.{identifier(name)}"
        components[key] = _identity(topics, key) | options

    for light in lights:
        add("light", light.name, _light(topics, light, effects(light, manager)))
    for scene in manager.scenes:
        add("scene", scene, _scene(topics, scene))
    for chip in chips:
        add("binary_sensor", chip.name, _chip(topics, chip))
    add("number", "dimmer", _dimmer(topics))
    return {
        "device": {
            "identifiers": [topics.board_id],
            "name": topics.board,
            "model": "ledd",
            "sw_version": manager.version,
        },
        "origin": {"name": "ledd", "sw_version": manager.version},
        "availability": [{"topic": topics.status}],
        "components": components,
    }


def has_light(device: dict[str, Any], topics: Topics, light: Light, manager: Manager) -> bool:
    """Whether a discovery message describes the light as it is now."""
    advertised: Component = device["components"].get(f"light.{identifier(light.name)}", {})
    return _light(topics, light, effects(light, manager)).items() <= advertised.items()


def without_effects(device: dict[str, Any]) -> dict[str, Any]:
    """Return a smaller discovery message, for a broker that cannot take the whole one."""
    components = {
        key: {name: value for name, value in options.items() if not name.startswith("effect")}
        for key, options in device["components"].items()
    }
    return device | {"components": components}


def removals(
    topics: Topics, device: dict[str, Any], keys: Collection[str], *, loaded: bool
) -> list[str]:
    """Return the discovery messages that remove these entities, to publish before `device`.

    Leaving a component out does not remove it: it must first be reduced to its platform. Even that
    only works if Home Assistant has the entity `loaded`, so otherwise a placeholder goes first.
    """
    if not keys:
        return []
    steps = [{key: {"platform": _platform(key)} for key in keys}]
    if not loaded:
        steps.insert(0, {key: _placeholder(topics, key) for key in keys})
    return [as_json(device | {"components": device["components"] | step}) for step in steps]


def is_key(key: object) -> bool:
    return isinstance(key, str) and bool(_COMPONENT_KEY.fullmatch(key))


def keys_in(payload: bytes) -> list[str]:
    """Return the keys of the components in a discovery message that was published earlier."""
    try:
        return list(filter(is_key, json.loads(payload)["components"]))
    except (ValueError, RecursionError, LookupError, TypeError):
        return []


def _platform(key: str) -> str:
    platform, _, _ = key.partition(".")
    return platform


def _identity(topics: Topics, key: str) -> Component:
    return {"platform": _platform(key), "unique_id": f"{topics.board_id}.{key}"}


def _light(topics: Topics, light: Light, effect_list: list[str]) -> Component:
    modes, state_topic = colour_modes(light), topics.of("ha", light.name)
    statuses = [topics.status, *(topics.of("chip", chip, "status") for chip in light.chips())]
    component = {
        "name": light.name,
        "schema": "json",
        "command_topic": topics.of("ha", light.name, "set"),
        "state_topic": state_topic,
        "json_attributes_topic": state_topic,
        "json_attributes_template": "{{ {'holder': value_json.holder} | tojson }}",
        "availability": [{"topic": topic} for topic in statuses],
        "availability_mode": "all",
        "supported_color_modes": modes,
        # Without this flag, Home Assistant would fold the brightness into the colour.
        "brightness": modes != ["onoff"],
        "transition": light.dimmable,
        "effect": True,
        "effect_list": effect_list,
    }
    if "color_temp" in modes:
        warmest, coldest = kelvin_range(light)
        component |= {"color_temp_kelvin": True, "min_kelvin": warmest, "max_kelvin": coldest}
    return component


def _scene(topics: Topics, name: str) -> Component:
    payload = as_json({"scene": name})
    return {"name": name, "command_topic": topics.of("scene", "set"), "payload_on": payload}


def _chip(topics: Topics, chip: Chip) -> Component:
    return {
        "name": f"Chip {chip.name}",
        "device_class": "problem",
        "entity_category": "diagnostic",
        "state_topic": topics.of("chip", chip.name),
        "value_template": "{{ 'ON' if value_json.problem else 'OFF' }}",
        "json_attributes_topic": topics.of("chip", chip.name),
    }


def _dimmer(topics: Topics) -> Component:
    return {
        "name": "Dimmer",
        "icon": "mdi:brightness-6",
        "command_topic": topics.of("dimmer", "set"),
        "state_topic": topics.of("dimmer"),
        "min": 1,
        "max": 100,
        "mode": "slider",
        "unit_of_measurement": "%",
    }


def _placeholder(topics: Topics, key: str) -> Component:
    """Return the least that makes Home Assistant load an entity. It stays unavailable."""
    unused_topic = topics.of("removed")
    required = "state_topic" if _platform(key) == "binary_sensor" else "command_topic"
    options: Component = {required: unused_topic, "availability": [{"topic": unused_topic}]}
    if _platform(key) == "light":
        # Unless its state topic is replaced, a loaded light stays subscribed after its removal.
        options |= {"schema": "json", "state_topic": unused_topic}
    return _identity(topics, key) | options
