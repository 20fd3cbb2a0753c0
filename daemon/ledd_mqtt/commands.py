"""The commands that MQTT clients can give. They cannot save, delete or reload."""

from collections.abc import Iterable, Mapping
from typing import Any, Literal, NamedTuple

from ledctl import looks, stream
from ledctl.aio import Client, Outcome
from ledd_common import units
from ledd_common.errors import InvalidArgs
from ledd_common.looks import KEYS
from ledd_mqtt import homeassistant
from ledd_mqtt.topics import Topics, decode_object, decode_text, path

Verb = Literal["set", "toggle", "scene", "claim", "release"]

_CLAIM_KEYS = (*KEYS, "target", "scene", "priority", "timeout_ms")


class Command(NamedTuple):
    verb: Verb
    name: str  # of the target, the scene or the claim
    options: Mapping[str, Any]
    topic: str = ""

    async def run(self, client: Client) -> None:
        options = dict(self.options)
        match self.verb:
            case "set":
                outcome = await client.set_lights(self.name, **options)
                if options.keys() - {"dimmer", "fade_ms"}:
                    await _end_flashes(client, outcome)
            case "toggle":
                await _end_flashes(client, await client.toggle_lights(self.name, **options))
            case "scene":
                await _end_flashes(client, await client.apply_scene(self.name, **options))
            case "claim":
                await client.claim(name=self.name, detach=True, label="ledd-mqtt", **options)
            case "release":
                await client.release(self.name)


async def _end_flashes(client: Client, outcome: Outcome) -> None:
    """A flash is a claim, so it would hide a later command until its time is up."""
    names = set(map(homeassistant.flash_claim_name, outcome.hidden))
    if len(names) > 1:  # One call finds the flashes, where each light would take one to try.
        names &= {claim.name for claim in await client.claims()}
    for name in names:
        await client.release(name)


def is_command(topic: str) -> bool:
    match path(topic):
        case ["light" | "ha" | "chip", _]:  # This is a report, even if the light is called "set".
            return False
        case [*_, "set" | "toggle" | "release"]:
            return True
    return False


def topics_for(topics: Topics, lights: Iterable[str], groups: Iterable[str]) -> list[str]:
    """List every command's topic, for a broker without wildcards. Claims can have any name."""
    paths: list[tuple[str, ...]] = [("scene", "set"), ("dimmer", "set")]
    paths += [("ha", light, "set") for light in lights]
    paths += [("light", name, verb) for name in (*lights, *groups) for verb in ("set", "toggle")]
    return [topic for levels in paths for topic in topics.of_every_name(*levels)]


def parse(topic: str, payload: bytes) -> Command | None:
    """Raise LeddError for a bad command. Return None for the empty message that clears a topic."""
    if not (text := decode_text(payload)):
        return None
    match path(topic):
        case ["light", target, "set"]:
            command = _parse_set(target, text)
        case ["light", target, "toggle"]:
            options = decode_object(text) if text.startswith("{") else {}
            command = Command("toggle", target, looks.check(options, ("fade_ms",)))
        case ["ha", light, "set"]:
            command = Command("set", light, look := homeassistant.look(decode_object(text)))
            if "timeout_ms" in look:
                command = _claim(homeassistant.flash_claim_name(light), look | {"target": light})
        case ["scene", "set"]:
            command = _parse_scene(text)
        case ["dimmer", "set"]:
            command = _parse_dimmer(text)
        case ["claim", name, "set"]:
            command = _claim(name, decode_object(text))
        case ["claim", name, "release"]:
            command = Command("release", name, {})
        case _:
            raise InvalidArgs("no such command; in a name, write / as %2F")
    return command._replace(topic=topic)


def _parse_set(target: str, text: str) -> Command:
    if text.startswith("{"):
        return Command("set", target, looks.check(decode_object(text), KEYS))
    if (word := text.lower()) == "toggle":
        return Command("toggle", target, {})
    look = {"on": word == "on"} if word in ("on", "off") else stream.parse(text)
    return Command("set", target, look)


def _parse_scene(text: str) -> Command:
    given = decode_object(text) if text.startswith("{") else {"scene": text}
    if not (options := looks.check(given, ("scene", "fade_ms"))).get("scene"):
        raise InvalidArgs('name the scene: {"scene": "evening"}')
    return Command("scene", options.pop("scene"), options)


def _parse_dimmer(text: str) -> Command:
    try:
        return Command("set", "all", looks.check({"dimmer": units.quantity(text, "%")}, KEYS))
    except ValueError as error:
        raise InvalidArgs(str(error)) from None


def _claim(name: str, given: dict[str, Any]) -> Command:
    options = looks.check(given, _CLAIM_KEYS)
    if not (options.get("target") or options.get("scene")):
        raise InvalidArgs(
            'name the light or group to claim, as in {"target": "status", "color": "red"}, '
            'or a scene, as in {"scene": "pairing"}'
        )
    return Command("claim", name, options)
