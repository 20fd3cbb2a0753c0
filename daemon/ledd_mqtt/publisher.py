"""Publishes discovery and the board's state. There is no queue: only the newest state is sent."""

import asyncio
from collections.abc import Callable, Iterable
from typing import Any

from ledctl.aio import Changes, Mirror
from ledctl.models import Chip, Light, Manager
from ledd_common.looks import ROW_DEFAULTS, STATE_DEFAULTS
from ledd_mqtt import homeassistant
from ledd_mqtt.session import Session
from ledd_mqtt.storage import KnownEntities
from ledd_mqtt.topics import OFFLINE, ONLINE, Topics, as_json, path

_LIGHT_FIELDS = (*(key for key in STATE_DEFAULTS if key not in ROW_DEFAULTS), "hex", "dimmer")
_ROW_FIELDS = ("pixels", *ROW_DEFAULTS)
_CHIP_FIELDS = ("state", "error", "cure", "warnings", "resets")
_MAX_LEFTOVER_TOPICS = 4096
_TIME_TO_SUBSCRIBE_S = 2  # what Home Assistant is given after discovery, if nothing is retained


class Publisher:
    """Whatever gives `publish_changes` work calls `wake`."""

    def __init__(self, topics: Topics, entities: KnownEntities, wake: Callable[[], None]) -> None:
        self._topics, self._entities, self._wake = topics, entities, wake
        self._states: dict[str, str] = {}  # what each topic holds; empty if that is not known
        self._status = ""
        self._device: dict[str, Any] | None = None  # what discovery was last made from
        self._scenes: list[str] = []  # those that it has
        self._changed_lights: set[str] = set()
        self._must_review_all = True
        self._offers_effects = True
        self._home_assistant_listens = False

    def start_over(self, *, after_birth: bool = False) -> None:
        """Publish everything again, for a new connection or a new Home Assistant."""
        self._device, self._home_assistant_listens = None, after_birth
        self._repeat_states()

    def _repeat_states(self) -> None:
        self._states, self._status = dict.fromkeys(self._states, ""), ""
        self._review_all()

    def _review_all(self) -> None:
        self._must_review_all = True
        self._wake()

    def note_changes(self, changes: Changes) -> None:
        self._changed_lights |= changes.lights
        self._must_review_all |= changes.service or changes.reloaded
        self._wake()

    def note_stored(self, topic: str, payload: bytes) -> None:
        """Take note of a retained message, which an earlier run may have left on the broker."""
        if topic == self._topics.discovery:
            if self._entities.add(homeassistant.keys_in(payload)):
                self._device = None
                self._review_all()
        elif self._may_be_left_over(topic) and len(self._states) < _MAX_LEFTOVER_TOPICS:
            self._states[topic] = ""
            self._review_all()

    def note_offline(self) -> None:
        """The will of an earlier connection can arrive late, and must then be corrected."""
        if self._status == ONLINE:
            self._status = ""
            self._wake()

    def publish_changes(self, mirror: Mirror, session: Session) -> None:
        """The status goes last, so that nothing is online with a stale state."""
        if not (manager := mirror.manager):
            self._publish_status(OFFLINE, session)
            return
        changed = [mirror.lights[name] for name in self._changed_lights if name in mirror.lights]
        review_all = self._must_review_all or not self._is_advertised(manager, changed)
        self._changed_lights, self._must_review_all = set(), False
        if review_all:
            self._publish_discovery(mirror, manager, session)
            changed = list(mirror.lights.values())
        states = self._board_states(mirror, manager)
        for light in changed:
            states |= self._light_states(light, manager)
        for chip in mirror.chips.values():
            states |= self._chip_states(chip)
        for topic, payload in states.items():
            if self._states.get(topic) != payload:
                session.publish(topic, payload)
        if review_all:
            for topic in self._states.keys() - states.keys():
                session.publish(topic, "")
            self._states.clear()
        self._states |= states
        self._publish_status(ONLINE, session)

    def _publish_status(self, status: str, session: Session) -> None:
        if status != self._status:
            self._status = status
            session.publish(self._topics.status, status)

    def _is_advertised(self, manager: Manager, lights: Iterable[Light]) -> bool:
        """A scene may be saved without a reload, and a kernel LED may appear and prove dimmable."""
        device = self._device
        return (
            device is not None
            and manager.scenes == self._scenes
            and all(homeassistant.has_light(device, self._topics, each, manager) for each in lights)
        )

    def _publish_discovery(self, mirror: Mirror, manager: Manager, session: Session) -> None:
        topic, previous = self._topics.discovery, self._device
        lights, chips = mirror.lights.values(), mirror.chips.values()
        device = self._device = homeassistant.device(self._topics, manager, lights, chips)
        self._scenes = manager.scenes
        if device == previous:
            return
        if not session.limits.retain:
            asyncio.get_running_loop().call_later(_TIME_TO_SUBSCRIBE_S, self._repeat_states)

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

    def _light_states(self, light: Light, manager: Manager) -> dict[str, str]:
        plain = _fields(light, _LIGHT_FIELDS) | {"brightness": round(light.brightness, 3)}
        plain["holder"] = homeassistant.public_holder(light)
        if light.pixels:
            plain |= _fields(light, _ROW_FIELDS)
        effects = homeassistant.effects(light, manager) if self._offers_effects else []
        return {
            self._topics.of("light", light.name): as_json(plain),
            self._topics.of("ha", light.name): as_json(homeassistant.state(light, effects)),
        }

    def _chip_states(self, chip: Chip) -> dict[str, str]:
        faulty = chip.state == "fault"
        health = {"problem": faulty or bool(chip.warnings), **_fields(chip, _CHIP_FIELDS)}
        return {
            self._topics.of("chip", chip.name): as_json(health),
            self._topics.of("chip", chip.name, "status"): OFFLINE if faulty else ONLINE,
        }

    def _board_states(self, mirror: Mirror, manager: Manager) -> dict[str, str]:
        scenes = {"active": manager.active_scene, "scenes": manager.scenes}
        dimmer = max((light.dimmer for light in mirror.lights.values()), default=100)
        return {self._topics.of("scene"): as_json(scenes), self._topics.of("dimmer"): f"{dimmer:g}"}

    def _may_be_left_over(self, topic: str) -> bool:
        """The report of a light or a chip must be cleared if a reload has removed that."""
        match path(topic):
            case ["light" | "ha" | "chip", _] | ["chip", _, "status"]:
                return topic not in self._states and topic.startswith(f"{self._topics.of()}/")
        return False


def _fields(model: object, names: Iterable[str]) -> dict[str, Any]:
    return {name: getattr(model, name) for name in names}
