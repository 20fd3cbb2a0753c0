"""What the board's retained topics should hold."""

from collections.abc import Iterable
from typing import Any

from ledctl.models import Chip, Light, Manager
from ledd_mqtt import homeassistant
from ledd_mqtt.payloads import as_json
from ledd_mqtt.topics import Topics, path

ONLINE, OFFLINE = "online", "offline"

_OF_A_LIGHT = ("on", "color", "hex", "pattern", "period_ms", "repeat", "then", "holder", "dimmer")
_OF_A_CHIP = ("state", "error", "cure", "warnings", "resets")


def _fields(model: object, names: Iterable[str]) -> dict[str, Any]:
    return {name: getattr(model, name) for name in names}


def of_board(
    topics: Topics, manager: Manager, lights: Iterable[Light], chips: Iterable[Chip]
) -> dict[str, str]:
    states, dimmers = {}, []
    for light in lights:
        plain = {"brightness": round(light.brightness, 3), **_fields(light, _OF_A_LIGHT)}
        states[topics.of("light", light.name)] = as_json(plain)
        states[topics.of("ha", light.name)] = as_json(homeassistant.state(light))
        dimmers.append(light.dimmer)
    for chip in chips:
        health = {"problem": chip.state == "fault" or bool(chip.warnings)}
        states[topics.of("chip", chip.name)] = as_json(health | _fields(chip, _OF_A_CHIP))
        states[topics.of("chip", chip.name, "status")] = (
            OFFLINE if chip.state == "fault" else ONLINE
        )
    states[topics.of("scene")] = as_json({"active": manager.active_scene, "scenes": manager.scenes})
    states[topics.of("dimmer")] = f"{max(dimmers, default=100):g}"
    return states


def can_go_stale(topics: Topics, topic: str) -> bool:
    """Whether it tells of something that a reload can remove."""
    match path(topic):
        case ["light" | "ha" | "chip", _] | ["chip", _, "status"]:
            return topic.startswith(f"{topics.of()}/")
    return False
