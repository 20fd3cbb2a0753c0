"""Works out what the broker has yet to be told. It keeps no queue: only the newest state counts."""

from typing import Any

from ledctl.mirror import Mirror
from ledd_mqtt import discovery, states
from ledd_mqtt.roster import Roster
from ledd_mqtt.topics import Topics

Retained = tuple[str, str]  # a topic and its payload

_MOST_STALE = 4096


class Publisher:
    def __init__(self, topics: Topics, roster: Roster) -> None:
        self._topics = topics
        self._roster = roster
        self._told: dict[str, str] = {}  # by topic; empty if the payload is in doubt
        self._status = ""
        self._device: dict[str, Any] | None = None
        self._home_assistant_listens = False

    def start_over(self, *, birth: bool = False) -> None:
        """Tell all again: the connection is new, or Home Assistant has announced its `birth`."""
        self._told = dict.fromkeys(self._told, "")
        self._status, self._device, self._home_assistant_listens = "", None, birth

    def found(self, topic: str, payload: bytes) -> None:
        """Take note of a retained message, which an earlier run may have left."""
        if topic == self._topics.discovery:
            if self._roster.learn(discovery.keys_in(payload)):
                self._device = None
        elif states.can_go_stale(self._topics, topic) and len(self._told) < _MOST_STALE:
            self._told.setdefault(topic, "")

    def news(self, mirror: Mirror) -> list[Retained]:
        """To be published in this order, so that nothing is online with a stale state."""
        if not (manager := mirror.manager):
            return self._status_news(states.OFFLINE)
        if mirror.lights.keys() != set(manager.groups["all"]):
            return []  # in mid-reload; the rest of its signals will follow
        board = self._topics, manager, mirror.lights.values(), mirror.chips.values()
        wanted = states.of_board(*board)
        news = [(topic, text) for topic, text in wanted.items() if self._told.get(topic) != text]
        news += self._device_news(discovery.device(*board))
        news += [(topic, "") for topic in self._told if topic not in wanted]
        self._told = wanted
        return news + self._status_news(states.ONLINE)

    def _status_news(self, status: str) -> list[Retained]:
        told, self._status = self._status, status
        return [] if told == status else [(self._topics.of("status"), status)]

    def _device_news(self, device: dict[str, Any]) -> list[Retained]:
        told, self._device = self._device, device
        if device == told:
            return []
        current = device["components"]
        gone = self._roster.gone(current)
        # Only just after its birth is Home Assistant sure to hear of a removal.
        self._roster.keep([*current] if self._home_assistant_listens else [*gone, *current])
        self._home_assistant_listens = False
        if told:
            gone = [key for key in gone if key in told["components"]]
        texts = discovery.messages(self._topics, device, gone, loaded=bool(told))
        return [(self._topics.discovery, text) for text in texts]
