"""Publishes discovery and the board's state. There is no queue: only the newest state is sent."""

from collections.abc import Iterable
from math import inf
from time import monotonic
from typing import Any

from ledctl.mirror import Mirror
from ledctl.models import Manager
from ledd_mqtt import homeassistant
from ledd_mqtt.session import Session
from ledd_mqtt.storage import KnownEntities
from ledd_mqtt.topics import OFFLINE, ONLINE, Topics, as_json, path

_LIGHT_FIELDS = ("on", "color", "hex", "pattern", "period_ms", "repeat", "then", "holder", "dimmer")
_ROW_FIELDS = ("pixels", "fill", "spread")
_CHIP_FIELDS = ("state", "error", "cure", "warnings", "resets")
_MAX_LEFTOVER_TOPICS = 4096
_TIME_TO_SUBSCRIBE_S = 2  # what Home Assistant is given after discovery, if nothing is retained


class Publisher:
    def __init__(self, topics: Topics, entities: KnownEntities) -> None:
        self.repeat_states_at_s = inf  # when `publish_changes` has work even without a change
        self._topics = topics
        self._entities = entities
        self._states: dict[str, str] = {}  # what each topic holds; empty if that is not known
        self._status = ""
        self._device: dict[str, Any] | None = None  # what discovery was last made from
        self._offers_effects = True
        self._home_assistant_listens = False

    def start_over(self, *, after_birth: bool = False) -> None:
        """Publish everything again next time, for a new connection or a new Home Assistant."""
        self._forget_states()
        self._device, self._home_assistant_listens = None, after_birth

    def _forget_states(self) -> None:
        self._states, self._status = dict.fromkeys(self._states, ""), ""

    def note_stored(self, topic: str, payload: bytes) -> None:
        """Take note of a retained message, which an earlier run may have left on the broker."""
        if topic == self._topics.discovery:
            if self._entities.add(homeassistant.keys_in(payload)):
                self._device = None
        elif self._is_about_light_or_chip(topic) and len(self._states) < _MAX_LEFTOVER_TOPICS:
            self._states.setdefault(topic, "")

    def note_offline(self) -> None:
        """The will of an earlier connection can arrive late, and must then be corrected."""
        if self._status == ONLINE:
            self._status = ""

    def publish_changes(self, mirror: Mirror, session: Session) -> None:
        """The status goes last, so that nothing is online with a stale state."""
        if monotonic() >= self.repeat_states_at_s:
            self.repeat_states_at_s = inf
            self._forget_states()
        if not (manager := mirror.manager):
            self._publish_status(OFFLINE, session)
            return
        if mirror.lights.keys() != set(manager.groups["all"]):
            return  # A reload is under way, and the rest of its signals will follow.
        self._publish_discovery(mirror, manager, session)
        states = self._current_states(mirror, manager)
        for topic, payload in states.items():
            if self._states.get(topic) != payload:
                session.publish(topic, payload, retain=True)
        for topic in self._states:
            if topic not in states:
                session.publish(topic, "", retain=True)
        self._states = states
        self._publish_status(ONLINE, session)

    def _publish_status(self, status: str, session: Session) -> None:
        if status != self._status:
            self._status = status
            session.publish(self._topics.status, status, retain=True)

    def _publish_discovery(self, mirror: Mirror, manager: Manager, session: Session) -> None:
        topic, previous = self._topics.discovery, self._device
        lights, chips = mirror.lights.values(), mirror.chips.values()
        device = self._device = homeassistant.device(self._topics, manager, lights, chips)
        if device == previous:
            return
        if not session.limits.retain:
            self.repeat_states_at_s = monotonic() + _TIME_TO_SUBSCRIBE_S

        limit = session.exceeded_limit(topic, as_json(device))
        self._offers_effects = not limit
        if limit:
            device = homeassistant.without_effects(device)
            if not session.exceeded_limit(topic, as_json(device)):
                session.warn(topic, f"left the effects out of {topic}: {limit}")

        current = device["components"]
        removed = self._entities.missing_from(current)
        # Only just after its birth message is Home Assistant sure to hear of a removal.
        self._entities.replace([*current] if self._home_assistant_listens else [*removed, *current])
        self._home_assistant_listens = False
        if previous:
            removed = [key for key in removed if key in previous["components"]]

        def removals(keys: list[str]) -> list[str]:
            return homeassistant.removals(self._topics, device, keys, loaded=bool(previous))

        messages = removals(removed)
        if any(session.exceeded_limit(topic, message) for message in messages):
            messages = [message for key in removed for message in removals([key])]
        for message in (*messages, as_json(device)):
            session.publish(topic, message, retain=True)

    def _current_states(self, mirror: Mirror, manager: Manager) -> dict[str, str]:
        topic, states = self._topics.of, {}
        for light in mirror.lights.values():
            plain = {"brightness": round(light.brightness, 3), **_fields(light, _LIGHT_FIELDS)}
            if light.pixels:
                plain |= _fields(light, _ROW_FIELDS)
            states[topic("light", light.name)] = as_json(plain)
            effects = homeassistant.effects(light, manager) if self._offers_effects else []
            states[topic("ha", light.name)] = as_json(homeassistant.state(light, effects))
        for chip in mirror.chips.values():
            faulty = chip.state == "fault"
            health = {"problem": faulty or bool(chip.warnings), **_fields(chip, _CHIP_FIELDS)}
            states[topic("chip", chip.name)] = as_json(health)
            states[topic("chip", chip.name, "status")] = OFFLINE if faulty else ONLINE
        states[topic("scene")] = as_json({"active": manager.active_scene, "scenes": manager.scenes})
        dimmer = max((light.dimmer for light in mirror.lights.values()), default=100)
        states[topic("dimmer")] = f"{dimmer:g}"
        return states

    def _is_about_light_or_chip(self, topic: str) -> bool:
        """Such a topic must be cleared if a reload has removed its light or chip."""
        match path(topic):
            case ["light" | "ha" | "chip", _] | ["chip", _, "status"]:
                return topic.startswith(f"{self._topics.of()}/")
        return False


def _fields(model: object, names: Iterable[str]) -> dict[str, Any]:
    return {name: getattr(model, name) for name in names}
