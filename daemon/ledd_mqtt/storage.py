"""The two things that the bridge remembers on disk. Losing either file does no lasting harm."""

import json
import os
from collections.abc import Collection, Iterable
from hashlib import sha256
from pathlib import Path
from time import monotonic

from ledd_mqtt import homeassistant
from ledd_mqtt.journal import log

_MAX_REMOVED_ENTITIES = 1024
_MAX_RETAINED_COMMANDS = 1024
_SAVE_INTERVAL_S = 60


class _ListFile:
    """A JSON list of strings. A file that is missing or damaged counts as empty."""

    def __init__(self, path: Path, consequence: str) -> None:
        self._path = path
        self._consequence = consequence  # of a failure to write, for the log
        self._warned = False
        try:
            self.items = [item for item in json.loads(path.read_bytes()) if isinstance(item, str)]
        except (OSError, ValueError, TypeError, RecursionError):
            self.items = []

    def save(self, items: Collection[str]) -> None:
        if set(items) == set(self.items):
            return
        draft = self._path.with_suffix(".new")
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with draft.open("w") as file:
                json.dump(list(items), file)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(self._path)
        except OSError as error:
            if not self._warned:
                log(f"cannot write {self._path}: {error.strerror}; {self._consequence}")
            self._warned = True
        else:
            self.items = list(items)


class KnownEntities:
    """The key of every entity that Home Assistant may know of.

    Home Assistant may be down when an entity is removed, and the broker may lose its retained
    messages. This list lets the bridge announce the removal later.
    """

    def __init__(self, path: Path) -> None:
        self._file = _ListFile(path, "removed entities may linger")
        self._keys = dict.fromkeys(filter(homeassistant.is_key, self._file.items))  # oldest first

    def add(self, keys: Iterable[str]) -> bool:
        """Return whether any of the keys was new."""
        count_before = len(self._keys)
        self._keys |= dict.fromkeys(keys)
        return len(self._keys) > count_before

    def missing_from(self, current: Collection[str]) -> list[str]:
        return [key for key in self._keys if key not in current][-_MAX_REMOVED_ENTITIES:]

    def replace(self, keys: Iterable[str]) -> None:
        self._keys = dict.fromkeys(keys)
        self._file.save(self._keys)


class RetainedCommands:
    """A digest of the latest retained command on each topic.

    When the link between two brokers returns, one sends the other its retained messages again.
    They then look newly published, and only their content shows that they are old.
    """

    def __init__(self, path: Path) -> None:
        self._file = _ListFile(path, "an old retained command may run again")
        pairs = (item.partition(" ") for item in self._file.items)
        self._payloads = {topic: payload for topic, _, payload in pairs}  # oldest first
        self._changed = False
        self._next_save_s = 0.0

    def record(self, topic: str, payload: bytes) -> bool:
        """Return whether the payload differs from the last that was retained on this topic."""
        topic_digest, payload_digest = _digest(topic.encode()), _digest(payload)
        is_new = self._payloads.pop(topic_digest, None) != payload_digest
        if payload:
            self._payloads[topic_digest] = payload_digest
        if len(self._payloads) > _MAX_RETAINED_COMMANDS:
            del self._payloads[next(iter(self._payloads))]
        if is_new:
            self._changed = True
        return is_new

    def save_if_due(self) -> None:
        """Save once a minute at most, to spare an SD card."""
        if self._changed and monotonic() >= self._next_save_s:
            self.save()

    def save(self) -> None:
        self._file.save([f"{topic} {payload}" for topic, payload in self._payloads.items()])
        self._changed, self._next_save_s = False, monotonic() + _SAVE_INTERVAL_S


def _digest(data: bytes) -> str:
    return sha256(data).hexdigest()[:16]
