"""Small records that outlast a crash but not a boot, each in a file of its own."""

import json
import os
from contextlib import suppress
from pathlib import Path

from ledd.ports.base import Memo


def _folder() -> Path:
    """Not each daemon's own, as its claims are: there is one kernel for them all."""
    if given := os.environ.get("RUNTIME_DIRECTORY"):
        return Path(given.split(":")[0], "leds")
    return Path(os.environ.get("XDG_RUNTIME_DIR") or "/run", "ledd", "leds")


class FileMemos:
    """Where no file can be written, a memo lasts as long as the process."""

    def __init__(self) -> None:
        self._folder = _folder()
        self._unwritten: dict[str, Memo] = {}

    def names(self) -> list[str]:
        written = []
        with suppress(OSError):
            written = [path.stem for path in self._folder.glob("*.json")]
        return sorted({*written, *self._unwritten})

    def get(self, name: str) -> Memo | None:
        if name in self._unwritten:
            return self._unwritten[name]
        with suppress(OSError, ValueError):
            memo = json.loads((self._folder / f"{name}.json").read_bytes())
            if isinstance(memo, dict) and all(isinstance(text, str) for text in memo.values()):
                return memo
        return None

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
