"""Publishes discovery and the board's state. There is no queue: only the newest state is sent."""

import asyncio
from collections.abc import Callable, Iterable, Iterator
from hashlib import sha256
from pathlib import Path
from typing import Any

from ledctl.aio import Mirror
from ledctl.models import Light, Manager
from ledd_common.looks import ROW_DEFAULTS, STATE_DEFAULTS
from ledd_mqtt import homeassistant
from ledd_mqtt.session import Session
from ledd_mqtt.storage import KnownEntities
from ledd_mqtt.topics import OFFLINE, ONLINE, Topics, as_json, path, root_of
from ledd_mqtt.wire import Message

_LIGHT_FIELDS = (*(key for key in STATE_DEFAULTS if key not in ROW_DEFAULTS), "hex", "dimmer")
_ROW_FIELDS = ("pixels", *ROW_DEFAULTS)
_CHIP_FIELDS = ("state", "error", "cure", "warnings", "resets")
_MAX_LEFTOVER_TOPICS = 4096
_TIME_TO_SUBSCRIBE_S = 2  # what Home Assistant is given after discovery, if nothing is retained


class Publisher:
    """Whatever gives `publish_changes` work calls `wake`."""

    def __init__(
        self, topics: Topics, mirror: Mirror, folder: Path, wake: Callable[[], None]
    ) -> None:
        self._topics, self._mirror, self._wake = topics, mirror, wake
        digest = sha256(topics.discovery.encode()).hexdigest()[:8]
        self._entities = KnownEntities(folder / f"entities-{digest}.json")
        self._held: dict[str, str] = {}  # what each topic holds; empty if that is not known
        self._device: dict[str, Any] = {}  # what discovery was last made from
        self._outline: object = None  # the board's names as they were then; None to review all
        self._lights: dict[str, Light] = {}  # as they were last published
        self._offers_effects = True
        self._home_assistant_listens = False
        mirror.on_change = lambda _: wake()

    def start_over(self, *, after_birth: bool = False) -> None:
        """Publish everything again, for a new connection or a new Home Assistant."""
        self._device, self._home_assistant_listens = {}, after_birth
        self._review(self._held)

    def _review(self, in_doubt: Iterable[str] = ()) -> None:
        """Go through every topic. Those that are in doubt are published or cleared in any case."""
        self._held |= dict.fromkeys(in_doubt, "")
        self._outline = None
        self._wake()

    def note_report(self, message: Message) -> None:
        """Take note of what an earlier run or connection has left on the broker."""
        topic, payload, _, from_store = message
        if (topic, payload, from_store) == (self._topics.status, OFFLINE.encode(), False):
            # The will of an earlier connection can arrive late, and must then be corrected.
            if self._held.get(topic) == ONLINE:
                self._review([topic])
        elif from_store and topic == self._topics.discovery:
            if self._entities.add(homeassistant.keys_in(payload)):
                self._device = {}
                self._review()
        elif from_store and self._may_be_left_over(topic):
            self._review([topic])

    def publish_changes(self, session: Session) -> None:
        """The status goes last, so that nothing is online with a stale state."""
        manager = self._mirror.manager
        states = self._changed_states(manager, session) if manager else {}
        states[self._topics.status] = ONLINE if manager else OFFLINE
        for topic, payload in states.items():
            if self._held.get(topic) != payload:
                session.publish(topic, payload)
        self._held |= states

    def _changed_states(self, manager: Manager, session: Session) -> dict[str, str]:
        """If the board has changed too, first publish discovery and clear what is gone."""
        lights, chips, topics = dict(self._mirror.lights), self._mirror.chips, self._topics
        changed = [light for name, light in lights.items() if light is not self._lights.get(name)]
        outline = [*lights], [*chips], manager.scenes, manager.patterns, manager.version
        # A scene may be saved without a reload, and a kernel LED may appear and prove dimmable.
        is_advertised = outline == self._outline and all(
            homeassistant.has_light(self._device, topics, light, manager) for light in changed
        )
        self._lights, self._outline = lights, outline
        if is_advertised:
            return dict(self._states(manager, changed))
        self._publish_discovery(manager, session)
        states = dict(self._states(manager, lights.values()))
        for topic in self._held.keys() - {*states, topics.status}:
            session.publish(topic, "")
            del self._held[topic]
        return states

    def _publish_discovery(self, manager: Manager, session: Session) -> None:
        topic, previous = self._topics.discovery, self._device
        lights, chips = self._mirror.lights.values(), self._mirror.chips.values()
        device = self._device = homeassistant.device(self._topics, manager, lights, chips)
        if device == previous:
            return
        if not session.retains:
            asyncio.get_running_loop().call_later(_TIME_TO_SUBSCRIBE_S, self._review, self._held)

        limit = session.exceeded_limit(topic, message := as_json(device))
        self._offers_effects = not limit
        if limit:
            device = homeassistant.without_effects(device)
            if session.exceeded_limit(topic, message := as_json(device)):
                session.warn(f"cannot publish {topic}: {limit}")
                return
            session.warn(f"left the effects out of {topic}: {limit}")

        current = device["components"]
        removed = self._entities.missing_from(current)
        # Only just after its birth message is Home Assistant sure to hear of a removal.
        self._entities.replace([*current] if self._home_assistant_listens else [*removed, *current])
        self._home_assistant_listens = False
        if previous:
            removed = [key for key in removed if key in previous["components"]]

        def removals(keys: list[str]) -> list[str]:
            messages = homeassistant.removals(self._topics, device, keys, loaded=bool(previous))
            if (half := len(keys) // 2) and any(session.exceeded_limit(topic, m) for m in messages):
                return removals(keys[:half]) + removals(keys[half:])
            return messages

        for each in (*removals(removed), message):
            session.publish(topic, each)

    def _states(self, manager: Manager, lights: Iterable[Light]) -> Iterator[tuple[str, str]]:
        """The topics of the board, of these lights and of every chip, each with its payload."""
        topic = self._topics.of
        yield topic("scene"), as_json({"active": manager.active_scene, "scenes": manager.scenes})
        dimmer = max((light.dimmer for light in self._mirror.lights.values()), default=100)
        yield topic("dimmer"), f"{dimmer:g}"
        for light in lights:
            plain = _fields(light, _LIGHT_FIELDS) | {"brightness": round(light.brightness, 3)}
            plain["holder"] = homeassistant.public_holder(light)
            if light.pixels:
                plain |= _fields(light, _ROW_FIELDS)
            yield topic("light", light.name), as_json(plain)
            effects = homeassistant.effects(light, manager) if self._offers_effects else []
            yield topic("ha", light.name), as_json(homeassistant.state(light, effects))
        for chip in self._mirror.chips.values():
            faulty = chip.state == "fault"
            health = {"problem": faulty or bool(chip.warnings), **_fields(chip, _CHIP_FIELDS)}
            yield topic("chip", chip.name), as_json(health)
            yield topic("chip", chip.name, "status"), OFFLINE if faulty else ONLINE

    def _may_be_left_over(self, topic: str) -> bool:
        """The report of a light or a chip must be cleared if a reload has removed that."""
        match path(topic):
            case ["light" | "ha" | "chip", _] | ["chip", _, "status"]:
                has_room = len(self._held) < _MAX_LEFTOVER_TOPICS
                return has_room and topic not in self._held and root_of(topic) == self._topics.of()
        return False


def _fields(model: object, names: Iterable[str]) -> dict[str, Any]:
    return {name: getattr(model, name) for name in names}
