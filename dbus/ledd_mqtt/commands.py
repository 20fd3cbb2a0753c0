"""All that the network can ask of ledd. Saving, deleting and reloading are not among it."""

from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

from ledctl import looks, stream
from ledctl.client import Client
from ledd_common import units
from ledd_mqtt import homeassistant, payloads, topics
from ledd_mqtt.payloads import Refused

Verb = Literal["set", "toggle", "scene", "claim", "release"]

_LOOK = (*looks.KEYS, "dimmer")
_CLAIM = (*looks.KEYS, "target", "priority", "timeout_ms")
_LONGEST_TOPIC = 2048


class Command(NamedTuple):
    verb: Verb
    name: str  # of the target, the scene or the claim
    options: Mapping[str, Any]
    topic: str = ""

    def run(self, client: Client) -> None:
        options = dict(self.options)
        match self.verb:
            case "set":
                client.set(self.name, **options)
            case "toggle":
                client.toggle(self.name, **options)
            case "scene":
                client.activate_scene(self.name, **options)
            case "claim":
                client.claim(name=self.name, detach=True, label="ledd-mqtt", **options)
            case "release":
                client.release(self.name)


def is_command(topic: str) -> bool:
    match topics.path(topic):
        case ["light" | "ha" | "chip", _]:  # the state of something called "set"
            return False
        case [*_, "set" | "toggle" | "release"]:
            return len(topic) <= _LONGEST_TOPIC
    return False


def parse(topic: str, payload: bytes) -> Command | None:
    """None for an empty message, which is how a retained one is cleared. LeddError if it is bad."""
    if not (text := payloads.text(payload)):
        return None
    match topics.path(topic):
        case ["light", target, "set"]:
            command = _set(target, text)
        case ["light", target, "toggle"]:
            options = payloads.table(text) if text.startswith("{") else {}
            command = Command("toggle", target, _checked(options, ("fade_ms",)))
        case ["ha", light, "set"]:
            command = _from_home_assistant(light, text)
        case ["scene", "set"]:
            command = _scene(text)
        case ["dimmer", "set"]:
            command = _dimmer(text)
        case ["claim", name, "set"]:
            command = _claim(name, payloads.table(text))
        case ["claim", name, "release"]:
            command = Command("release", name, {})
        case _:
            raise Refused("no such command; in a name, write / as %2F")
    return command._replace(topic=topic)


def _checked(options: dict[str, Any], keys: tuple[str, ...]) -> dict[str, Any]:
    if isinstance(options.get("color"), dict):
        options["color"] = homeassistant.hex_of(options["color"])
    looks.check(options, keys)
    return options


def _set(target: str, text: str) -> Command:
    if text.startswith("{"):
        return Command("set", target, _checked(payloads.table(text), _LOOK))
    if (word := text.lower()) == "toggle":
        return Command("toggle", target, {})
    look = {"on": word == "on"} if word in ("on", "off") else stream.parse(text)
    return Command("set", target, look)


def _from_home_assistant(light: str, text: str) -> Command:
    look = homeassistant.look(payloads.table(text))
    if "timeout_ms" in look:
        return _claim(homeassistant.flash_name(light), look | {"target": light})
    return Command("set", light, look)


def _scene(text: str) -> Command:
    options = payloads.table(text) if text.startswith("{") else {"scene": text}
    if "scene" not in _checked(options, ("scene", "fade_ms")):
        raise Refused('name the scene: {"scene": "evening"}')
    return Command("scene", options.pop("scene"), options)


def _dimmer(text: str) -> Command:
    try:
        return Command("set", "all", _checked({"dimmer": units.quantity(text, "%")}, _LOOK))
    except ValueError as error:
        raise Refused(str(error)) from None


def _claim(name: str, options: dict[str, Any]) -> Command:
    if "target" not in _checked(options, _CLAIM):
        raise Refused('name the light or group to claim: {"target": "status", "color": "red"}')
    return Command("claim", name, options)
