"""Whether paths exist. inotify tells of most changes, and the other paths are polled."""

import ctypes
import os
import select
import struct
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, suppress
from fnmatch import fnmatchcase
from math import inf
from pathlib import Path
from time import monotonic
from typing import NamedTuple

from ledd_common.text import quote
from ledd_rules.facts import Fact, Unknown, is_glob, matching
from ledd_rules.sources.base import Job, Wakeup, drain, listening, next_poll_s
from ledd_service.sysfs_files import located
from ledd_service.timerfd import checked

_ITSELF = 0x400 | 0x800  # IN_DELETE_SELF, IN_MOVE_SELF
_REMOVALS = 0x80 | 0x200  # IN_MOVED_TO, which may replace an entry, and IN_DELETE
_ENTRIES = _REMOVALS | 0x40 | 0x100  # IN_MOVED_FROM, IN_CREATE
_IN_MASK_ADD = 0x20000000
_OVERFLOW = -1  # the watch of the event that says that others were lost
_EVENT = struct.Struct("=iIII")  # inotify_event
_MOST_LINKS = 40  # as in the kernel
_MERGE_S = 0.005
_MOUNTS = Path("/proc/self/mountinfo")
# The kernel or another machine changes these file systems without telling inotify.
_SILENT = ("sysfs", "proc", "cgroup", "debugfs", "configfs", "devpts")
_SILENT_REMOTE = ("nfs", "cifs", "smb", "9p", "fuse", "virtiofs", "ceph")

_libc = ctypes.CDLL(None, use_errno=True)


class _Interest(NamedTuple):
    """Events that could change where a path leads."""

    folder: str
    name: str  # of an entry, or a glob; "" for the folder itself
    events: int


async def follow_files(job: Job) -> None:
    """An event makes it look again only for the paths that it concerns."""
    paths = {fact: _located(fact.subject) for fact in job.facts}
    polled: set[Fact] = set()
    poll_s = inf
    with ExitStack() as resources:
        watcher = _Watcher(paths, resources)
        while True:
            if monotonic() >= poll_s:
                watcher.touched |= polled
            touched, watcher.touched = watcher.touched, set()
            for fact in touched:
                # Watch first and look afterwards, so that no change can fall between the two.
                will_tell = watcher.watch(fact, paths[fact])
                job.report(fact, reading := _exists(paths[fact]))
                if will_tell and not isinstance(reading, Unknown):
                    polled.discard(fact)
                else:
                    polled.add(fact)
            watcher.drop_unused_watches()
            poll_s = next_poll_s() if polled else inf
            await watcher.wakeup.sleep(poll_s, _MERGE_S)


class _Watcher:
    """Collects the facts whose paths may have come or gone."""

    def __init__(self, facts: Iterable[Fact], resources: ExitStack) -> None:
        self.wakeup = Wakeup()
        # The keys are a watch and an `_Interest.name`.
        self._keys_of: dict[Fact, set[tuple[int, str]]] = {fact: set() for fact in facts}
        self._facts_at: defaultdict[int, dict[str, set[Fact]]] = defaultdict(dict)
        self._globs_at: defaultdict[int, set[str]] = defaultdict(set)
        self.touched = set(self._keys_of)
        self._silent_devices: set[int] = set()
        self._inotify = -1  # With no inotify to be had, each watch fails and each path is polled.
        with suppress(OSError):
            self._inotify = checked(_libc.inotify_init1(os.O_NONBLOCK | os.O_CLOEXEC))
            resources.callback(os.close, self._inotify)
            resources.enter_context(listening(self._inotify, self._on_events))
            # A mount makes paths come and go with no inotify event. The list of mounts tells of
            # it by POLLPRI, which asyncio cannot wait for, so an epoll stands in between.
            mounts = resources.enter_context(_MOUNTS.open("rb"))
            self._mount_poll = resources.enter_context(select.epoll())
            self._mount_poll.register(mounts, select.EPOLLPRI)
            resources.enter_context(listening(self._mount_poll.fileno(), self._on_mount))
            self._silent_devices = set(_silent_devices())

    def watch(self, fact: Fact, path: str) -> bool:
        """Replace the fact's watches. False if they will not tell of every change."""
        for watch, name in self._keys_of[fact]:
            self._facts_at[watch][name].remove(fact)
        self._keys_of[fact] = set()
        will_tell = True
        for folder, name, events in (interests := list(_interests(path))):
            try:
                mask = events | _IN_MASK_ADD
                watch = checked(_libc.inotify_add_watch(self._inotify, os.fsencode(folder), mask))
                self._keys_of[fact].add((watch, name))
                self._facts_at[watch].setdefault(name, set()).add(fact)
                if is_glob(name):
                    self._globs_at[watch].add(name)
                will_tell &= Path(folder).stat().st_dev not in self._silent_devices
            except OSError:
                will_tell = False
        if interests != list(_interests(path)):  # A folder was made before its parent's watch.
            self._wake_for([fact])
        return will_tell

    def drop_unused_watches(self) -> None:
        for watch in [watch for watch, at in self._facts_at.items() if not any(at.values())]:
            _libc.inotify_rm_watch(self._inotify, watch)  # It may have gone with its folder.
            del self._facts_at[watch]
            self._globs_at.pop(watch, None)

    def _wake_for(self, facts: Iterable[Fact]) -> None:
        self.touched.update(facts)
        if self.touched:
            self.wakeup.set()

    def _on_events(self) -> None:
        for watch, name in _events(b"".join(drain(self._inotify) or ())):
            if watch == _OVERFLOW:
                self._wake_for(self._keys_of)
            elif facts_at := self._facts_at.get(watch):
                globs = (glob for glob in self._globs_at[watch] if fnmatchcase(name, glob))
                for key in (name, *globs):
                    self._wake_for(facts_at.get(key, ()))

    def _on_mount(self) -> None:
        self._mount_poll.poll(0)
        with suppress(OSError):
            self._silent_devices = set(_silent_devices())
        self._wake_for(self._keys_of)


def _events(data: bytes) -> Iterator[tuple[int, str]]:
    """Each event's watch, and the name of the entry that it is about."""
    offset = 0
    while offset < len(data):
        watch, _mask, _cookie, length = _EVENT.unpack_from(data, offset)
        offset += _EVENT.size + length
        yield watch, os.fsdecode(data[offset - length : offset].rstrip(b"\0"))


def _located(path: str) -> str:
    return located(path) if Path(path).is_relative_to("/sys") else path


def _exists(written: str) -> bool | Unknown:
    path = Path(written)
    try:
        if is_glob(path.name):
            return bool(matching(path.name, os.listdir(path.parent)))  # noqa: PTH208
        path.stat()
    except (FileNotFoundError, NotADirectoryError):
        return False
    except OSError as error:
        return Unknown(f"cannot look for {quote(written)}: {error.strerror}")
    return True


def _interests(path: str) -> Iterator[_Interest]:
    """Walk a path as the kernel would.

    Entries are watched only where the way ends or has a link, so that the traffic in a folder
    such as /run does not wake the process for a path that is deeper down.
    """
    folder, names, links = Path("/"), list(Path(path).parts), 0
    while names and links <= _MOST_LINKS:
        entry = Path(os.path.normpath(folder / names.pop(0)))
        try:
            names[:0] = entry.readlink().parts
            links += 1
        except OSError:  # it is no link
            if not names or not os.path.isdir(entry):  # noqa: PTH112 (Path.is_dir can raise)
                yield _Interest(str(entry.parent), entry.name, _ENTRIES)
                if not os.path.lexists(entry):
                    # The folder may be empty, and so be removed. It tells of that itself only
                    # once no process is in it, but its parent tells at once.
                    yield _Interest(str(folder.parent), folder.name, _REMOVALS)
                return
            folder = entry
            yield _Interest(str(folder), "", _ITSELF)
        else:
            yield _Interest(str(folder), entry.name, _ENTRIES)


def _silent_devices() -> Iterator[int]:
    for line in _MOUNTS.read_text(errors="replace").splitlines():
        mount, _, file_system = line.partition(" - ")
        if file_system.startswith(_SILENT + _SILENT_REMOTE):
            _id, _parent, device, *_ = mount.split()
            yield os.makedev(*map(int, device.split(":")))
