"""Small records that outlast a crash but not a boot, each in a file of its own."""

import json
import os
from contextlib import suppress
from pathlib import Path

from ledd.ports.base import Memo


def _folder() -> Path:
    if given := os.environ.get("RUNTIME_DIRECTORY"):
        return Path(given.split(":")[0], "leds")
    return Path(os.environ.get("XDG_RUNTIME_DIR") or "/run", "ledd", "leds")


class FileMemos:
    """Where no file can be written, a memo lasts as long as the process."""

    def __init__(self) -> None:
        self._folder = _folder()
        self._unwritten: dict[str, Memo] = {}

    def all(self) -> dict[str, Memo]:
        found = {}
        for path in self._folder.glob("*.json"):
            with suppress(OSError, ValueError):
                memo = json.loads(path.read_bytes())
                if isinstance(memo, dict) and all(isinstance(v, str) for v in memo.values()):
                    found[path.stem] = memo
        return found | self._unwritten

    def put(self, name: str, memo: Memo) -> bool:
        draft = self._folder / f"{name}.new"
        self._unwritten[name] = memo
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            draft.write_text(json.dumps(memo))
            draft.replace(self._folder / f"{name}.json")
        except OSError:
            return False
        del self._unwritten[name]
        return True

    def drop(self, name: str) -> None:
        self._unwritten.pop(name, None)
        with suppress(OSError):
            (self._folder / f"{name}.json").unlink()
