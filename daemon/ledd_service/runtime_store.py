"""The store for all that must outlast a crash or a restart, but not a boot.

Each record is a JSON object in a file of its own, in a folder that is in memory. The daemon keeps
the chips that may be lit here, and a timing process its saved kernel LEDs.
"""

import json
import os
import stat
from contextlib import suppress
from pathlib import Path
from typing import Any

from ledd_service import atomic

Record = dict[str, Any]


def service_folder() -> Path | None:
    """Return the folder that systemd gives the service, or None when ledd is run by hand."""
    given, _, _ = os.environ.get("RUNTIME_DIRECTORY", "").partition(":")
    return Path(given) if given else None


def daemon_folder(state_dir: Path) -> Path:
    """Return the service's folder, or else one for each state folder, so no daemons share it."""
    from zlib import crc32  # a timing process has no use for it

    name = f"ledd-{os.getuid()}-{crc32(os.fsencode(state_dir.absolute())):08x}"
    return service_folder() or Path(os.environ.get("XDG_RUNTIME_DIR") or "/dev/shm", name)


def saved_leds_folder() -> Path:
    """Return a folder that all of a user's daemons share, since they share the kernel's LEDs."""
    by_hand = Path(os.environ.get("XDG_RUNTIME_DIR") or "/run", "ledd")
    return (service_folder() or by_hand) / "leds"


class RuntimeStore:
    """A record that cannot be written, or has no folder, lasts as long as the process."""

    def __init__(self, folder: Path | None) -> None:
        self.folder = folder
        self._in_memory: dict[str, Record] = {}

    def names(self) -> list[str]:
        written = []
        if self.folder:
            with suppress(OSError):
                written = [path.stem for path in self.folder.glob("*.json")]
        return sorted({*written, *self._in_memory})

    def read(self, name: str) -> Record | None:
        """Return None if there is no such record. Raises ValueError if it cannot be used."""
        if name in self._in_memory or not self.folder:
            return self._in_memory.get(name)
        if (data := read_own_file(self.folder / f"{name}.json")) is None:
            return None
        try:
            record = json.loads(data)
        except RecursionError as error:
            raise ValueError(error) from error
        if not isinstance(record, dict):
            raise ValueError("it is not a JSON object")
        return record

    def write(self, name: str, record: Record) -> None:
        """Replace a record as a whole. Raises OSError if it could be kept only in memory."""
        self._in_memory[name] = record
        if not self.folder:
            return
        make_own_folder(self.folder)
        atomic.write(self.folder / f"{name}.json", json.dumps(record).encode(), sync=False)
        del self._in_memory[name]

    def remove(self, name: str) -> None:
        self._in_memory.pop(name, None)
        if self.folder:
            with suppress(OSError):
                (self.folder / f"{name}.json").unlink()


def read_own_file(path: Path) -> bytes | None:
    """Return None if there is none, or its folder is another user's. Raises ValueError."""
    try:
        if not _is_trusted(path.parent):
            return None
        if not stat.S_ISREG(path.stat().st_mode):
            raise ValueError("it is not a regular file")
        return path.read_bytes()
    except (FileNotFoundError, NotADirectoryError):
        return None
    except OSError as error:
        raise ValueError(error) from error


def make_own_folder(folder: Path) -> None:
    """Raises OSError if it cannot be made, or if another user has made it."""
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    if not _is_trusted(folder):
        raise OSError(0, "its folder is another user's")


def _is_trusted(folder: Path) -> bool:
    """In a place such as /dev/shm, anyone could have made the folder. Raises OSError."""
    status = folder.lstat()
    open_to_all = folder.parent.stat().st_mode & stat.S_IWOTH
    return stat.S_ISDIR(status.st_mode) and (status.st_uid == os.getuid() or not open_to_all)
