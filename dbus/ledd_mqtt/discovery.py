"""The message from which Home Assistant makes a device and its entities."""

import json
import re
from collections.abc import Collection, Iterable
from typing import Any

from ledctl.models import Chip, Light, Manager
from ledd_mqtt import homeassistant
from ledd_mqtt.payloads import as_json
from ledd_mqtt.topics import Topics, identifier

Component = dict[str, Any]

# A component's key is its platform, a dot, and the identifier of its name.
_KEY = re.compile(r"(light|scene|binary_sensor|number)\.[\w-]{1,768}", re.ASCII)


def is_key(key: object) -> bool:
    return isinstance(key, str) and bool(_KEY.fullmatch(key))


def keys_in(payload: bytes) -> list[str]:
    """Those of the components in a message that was published earlier."""
    try:
        return list(filter(is_key, json.loads(payload)["components"]))
    except (ValueError, RecursionError, LookupError, TypeError):
        return []


def _platform(key: str) -> str:
    return key.partition(".")[0]


def _identity(topics: Topics, key: str) -> Component:
    return {"platform": _platform(key), "unique_id": f"{topics.board_id}.{key}"}


def _light(topics: Topics, light: Light, patterns: Iterable[str]) -> Component:
    modes, state_topic = homeassistant.colour_modes(light), topics.of("ha", light.name)
    statuses = topics.of("status"), topics.of("chip", light.chip, "status")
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
        "brightness": modes != ["onoff"],  # or it would be folded into the colour
        "transition": light.dimmable,
        "effect": True,
        "effect_list": [*map(homeassistant.effect, dict.fromkeys(["none", *patterns]))],
    }
    if "color_temp" in modes:
        warmest, coldest = homeassistant.kelvin_range(light)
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


def device(
    topics: Topics, manager: Manager, lights: Iterable[Light], chips: Iterable[Chip]
) -> dict[str, Any]:
    parts = [
        *(("light", each.name, _light(topics, each, manager.patterns)) for each in lights),
        *(("scene", name, _scene(topics, name)) for name in manager.scenes),
        *(("binary_sensor", chip.name, _chip(topics, chip)) for chip in chips),
        ("number", "dimmer", _dimmer(topics)),
    ]
    keyed = {f"{platform}.{identifier(name)}": options for platform, name, options in parts}
    return {
        "device": {
            "identifiers": [topics.board_id],
            "name": topics.board,
            "model": "ledd",
            "sw_version": manager.version,
        },
        "origin": {"name": "ledd", "sw_version": manager.version},
        "availability": [{"topic": topics.of("status")}],
        "components": {key: _identity(topics, key) | options for key, options in keyed.items()},
    }


def _stand_in(topics: Topics, key: str) -> Component:
    """The least that makes Home Assistant load an entity. It stays unavailable."""
    nowhere = topics.of("removed")
    needed = "state_topic" if _platform(key) == "binary_sensor" else "command_topic"
    # Without a state topic in place of its own, a loaded light stays subscribed after its removal.
    light = {"schema": "json", "state_topic": nowhere} if _platform(key) == "light" else {}
    return _identity(topics, key) | light | {needed: nowhere, "availability": [{"topic": nowhere}]}


def messages(
    topics: Topics, current: dict[str, Any], gone: Collection[str], *, loaded: bool
) -> list[str]:
    """What to publish in turn, so that only the current components remain.

    Leaving one out does not remove it: it must be reduced to its platform first. Even that works
    only on an entity that Home Assistant has `loaded`, so the others are announced once more.
    """
    steps: list[dict[str, Component]] = []
    if gone and not loaded:
        steps.append({key: _stand_in(topics, key) for key in gone})
    if gone:
        steps.append({key: {"platform": _platform(key)} for key in gone})
    return [as_json(current | {"components": current["components"] | s}) for s in (*steps, {})]
