"""The one thing that the bridge remembers on disk. Losing the file does no lasting harm."""

import json
import logging
from collections.abc import Collection, Iterable
from pathlib import Path

from ledd_mqtt import homeassistant
from ledd_service import atomic

_MAX_REMOVED_ENTITIES = 1024


class KnownEntities:
    """The key of every entity that Home Assistant may know of, as a JSON list.

    Home Assistant may be down when an entity is removed, and the broker may lose its retained
    messages. This list lets the bridge announce the removal later.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        try:
            keys = list(filter(homeassistant.is_key, json.loads(path.read_bytes())))
        except (OSError, ValueError, TypeError, RecursionError):
            keys = []
        self._keys = dict.fromkeys(keys)  # oldest first
        self._saved = set(keys)
        self._warned = False

    def add(self, keys: Iterable[str]) -> bool:
        """Return whether any of the keys was new."""
        count_before = len(self._keys)
        self._keys |= dict.fromkeys(keys)
        return len(self._keys) > count_before

    def missing_from(self, current: Collection[str]) -> list[str]:
        return [key for key in self._keys if key not in current][-_MAX_REMOVED_ENTITIES:]

    def replace(self, keys: Iterable[str]) -> None:
        self._keys = dict.fromkeys(keys)
        if self._keys.keys() == self._saved:
            return
        try:
            atomic.write(self._path, json.dumps(list(self._keys)).encode())
            self._saved = set(self._keys)
        except OSError as error:
            if not self._warned:
                consequence = "removed entities may linger"
                logging.warning("cannot write %s: %s; %s", self._path, error.strerror, consequence)
            self._warned = True
