"""Every entity that Home Assistant may know of.

It may be down when one is removed, and the broker may lose its store, so the list is on disk.
"""

import json
import os
from collections.abc import Collection, Iterable
from contextlib import suppress
from pathlib import Path

from ledd_mqtt import discovery
from ledd_mqtt.journal import say

MOST_GONE = 1024


class Roster:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._keys: dict[str, None] = {}  # the oldest first
        self._complained = False
        with suppress(OSError, ValueError, TypeError, RecursionError):
            self.learn(filter(discovery.is_key, json.loads(path.read_bytes())))
        self._saved = set(self._keys)

    def learn(self, keys: Iterable[str]) -> bool:
        """Whether any was unknown."""
        known = len(self._keys)
        self._keys |= dict.fromkeys(keys)
        return len(self._keys) > known

    def gone(self, current: Collection[str]) -> list[str]:
        return [key for key in self._keys if key not in current][-MOST_GONE:]

    def keep(self, keys: Iterable[str]) -> None:
        """These, and no others."""
        self._keys = dict.fromkeys(keys)
        if self._keys.keys() == self._saved:
            return
        try:
            self._write()
            self._saved = set(self._keys)
        except OSError as error:
            if not self._complained:
                say(f"cannot write {self._path}: {error.strerror}; removed entities may linger")
            self._complained = True

    def _write(self) -> None:
        self._path.parent.mkdir(parents=True, exist_ok=True)
        draft = self._path.with_suffix(".new")
        with draft.open("w") as file:
            json.dump(list(self._keys), file)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(self._path)
