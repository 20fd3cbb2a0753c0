"""Whether paths exist. inotify tells of most changes, and the other paths are polled."""

import os
import select
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from ledd_common.text import quote
from ledd_rules.facts import Unknown
from ledd_rules.sources.base import Source, call_libc, drain
from ledd_service.sysfs_files import located

_ITSELF = 0x400 | 0x800  # IN_DELETE_SELF, IN_MOVE_SELF
_ENTRIES = 0x40 | 0x80 | 0x100 | 0x200  # IN_MOVED_FROM, IN_MOVED_TO, IN_CREATE, IN_DELETE
_MOST_LINKS = 40  # as in the kernel
_MERGE_S = 0.01
_MOUNTS = Path("/proc/self/mountinfo")
# The kernel or another machine changes these file systems without telling inotify.
_SILENT = ("sysfs", "proc", "cgroup", "debugfs", "configfs", "devpts")
_SILENT_REMOTE = ("nfs", "cifs", "smb", "9p", "fuse", "virtiofs", "ceph")


class Files(Source):
    _inotify: int | None = None

    def start(self) -> None:
        self._watches: set[int] = set()
        self._silent_devices: set[int] = set()
        with suppress(OSError):
            self._inotify = inotify = call_libc("inotify_init1", os.O_NONBLOCK | os.O_CLOEXEC)
            self.listen(inotify, lambda: self._on_event(inotify))
            # A mount makes paths come and go with no inotify event.
            self.listen(os.open(_MOUNTS, os.O_RDONLY), self._on_mount, select.POLLPRI)
        self._on_mount()

    def _on_event(self, inotify: int) -> None:
        drain(inotify)
        self.loop.call_within(_MERGE_S, self.read)

    def _on_mount(self) -> None:
        with suppress(OSError):
            self._silent_devices = set(_silent_devices())
        self.read()

    def read(self) -> None:
        paths = {fact: _located(fact.subject) for fact in self.facts}
        # Watch first and look afterwards, so that no change can fall between the two.
        folders = _folders_to_watch(paths.values())
        if not self._watch(folders):
            self.read_at_next_poll()
        if folders != _folders_to_watch(paths.values()):  # one was made before its parent's watch
            self.loop.call_within(_MERGE_S, self.read)
        for fact, path in paths.items():
            self.report(fact, _exists(path))

    def _watch(self, folders: dict[Path, int]) -> bool:
        """Replace the watches. False if they will not tell of every change."""
        if self._inotify is None:
            return False
        watches = set()
        is_enough = True
        for folder, events in folders.items():
            try:
                watches.add(call_libc("inotify_add_watch", self._inotify, bytes(folder), events))
                is_enough &= folder.stat().st_dev not in self._silent_devices
            except OSError:
                is_enough = False
        for watch in self._watches - watches:
            with suppress(OSError):  # it has gone with its folder
                call_libc("inotify_rm_watch", self._inotify, watch)
        self._watches = watches
        return is_enough


def _located(path: str) -> Path:
    return Path(located(path) if Path(path).is_relative_to("/sys") else path)


def _exists(path: Path) -> bool | Unknown:
    try:
        path.stat()
    except (FileNotFoundError, NotADirectoryError):
        return False
    except OSError as error:
        return Unknown(f"cannot look for {quote(str(path))}: {error.strerror}")
    return True


def _folders_to_watch(paths: Iterable[Path]) -> dict[Path, int]:
    folders: dict[Path, int] = {}
    for path in paths:
        for folder, events in _follow(path):
            folders[folder] = folders.get(folder, 0) | events
    return folders


def _follow(path: Path) -> Iterator[tuple[Path, int]]:
    """The folders on the way to a path, each with the events that could change where it leads.

    Entries are watched only where the way ends or has a link, so that the traffic in a folder
    such as /run does not wake the process for a path that is deeper down.
    """
    folder, names, links = Path("/"), list(path.parts), 0
    while names and links <= _MOST_LINKS:
        entry = Path(os.path.normpath(folder / names.pop(0)))
        try:
            target = entry.readlink()
        except OSError:  # it is no link
            if not names or not os.path.isdir(entry):  # noqa: PTH112 (Path.is_dir can raise)
                yield folder, _ITSELF | _ENTRIES
                return
            folder = entry
            yield folder, _ITSELF
        else:
            yield folder, _ITSELF | _ENTRIES
            names[:0] = target.parts
            links += 1


def _silent_devices() -> Iterator[int]:
    for line in _MOUNTS.read_text(errors="replace").splitlines():
        mount, _, file_system = line.partition(" - ")
        if file_system.startswith(_SILENT + _SILENT_REMOTE):
            _id, _parent, device, *_ = mount.split()
            yield os.makedev(*map(int, device.split(":")))
