"""Whether paths exist. inotify tells of most changes, and the other paths are polled."""

import asyncio
import ctypes
import os
import select
import struct
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import ExitStack, nullcontext, suppress
from fnmatch import fnmatchcase
from math import inf
from pathlib import Path
from time import monotonic

from ledd_common.text import quote
from ledd_rules.facts import Fact, Unknown, is_glob, matching
from ledd_rules.sources import base
from ledd_service.timerfd import checked
from ledd_service.wakeup import Wakeup

# A watch, and the name of an entry there, or a glob. For the folder itself the name is "".
_Event = tuple[int, str]
_ANYTHING = (-1, "")  # as inotify says that it has lost events
_POLL = (0, "")  # No watch has that number.
_Finding = tuple[bool | Unknown, set[_Event]]  # a reading, and the events that could change it

_MOST_HUNG_LOOKS = 24  # With the threads of files and disks, these fit the unit's TasksMax.

_ITSELF = 0x400 | 0x800  # IN_DELETE_SELF, IN_MOVE_SELF
_REMOVALS = 0x80 | 0x200  # IN_MOVED_TO, which may replace an entry, and IN_DELETE
_ENTRIES = _REMOVALS | 0x40 | 0x100  # IN_MOVED_FROM, IN_CREATE
_IN_MASK_ADD = 0x20000000
_EVENT = struct.Struct("=iIII")  # inotify_event
_MOST_LINKS = 40  # as in the kernel
_MOUNTS = Path("/proc/self/mountinfo")
# The kernel or another machine changes these file systems without telling inotify.
_SILENT = ("sysfs", "proc", "cgroup", "debugfs", "configfs", "devpts")
_SILENT_REMOTE = ("nfs", "cifs", "smb", "9p", "fuse", "virtiofs", "ceph")

_libc = ctypes.CDLL(None, use_errno=True)


async def follow_files(job: base.Job) -> None:
    """An event makes it look again only for the paths that it concerns."""
    awaited: dict[Fact, set[_Event]] = {}  # the events that could change each reading
    is_local: dict[Fact, bool] = {}  # whether inotify tells of every change, as of the last look
    under_way: set[Fact] = set()  # each in a thread

    def look(fact: Fact) -> _Finding:
        # Threads are limited, and the last are kept for paths on the machine's own disks.
        if len(under_way) >= _MOST_HUNG_LOOKS and not is_local.get(fact):
            return Unknown("too many paths give no answer"), {_POLL}
        under_way.add(fact)
        # Watch first and look afterwards, so that no change can fall between the two.
        events = watcher.watch(path := base.real_path(fact.subject))
        if isinstance(reading := _exists(path), Unknown):
            events.add(_POLL)
        is_local[fact] = _POLL not in events
        under_way.remove(fact)
        return reading, events

    async def report_later(fact: Fact, finding: Future[_Finding]) -> None:
        """A mount that hangs makes only its own paths unknown."""
        own_job, who = job._replace(facts=[fact]), f"the file system of {quote(fact.subject)}"
        reading, events = await own_job.wait_for(asyncio.wrap_future(finding), base.PATIENCE_S, who)
        job.report(fact, reading)
        awaited[fact] = events | {_POLL}  # Its events have been passed over meanwhile.
        watcher.wakeup.set()

    with ExitStack() as resources:
        watcher, touched = _Watcher(resources), job.facts
        async with asyncio.TaskGroup() as tasks:
            while True:
                for fact, finding in (await base.read_in_turn(look, touched)).items():
                    if finding.done():
                        reading, awaited[fact] = finding.result()
                        job.report(fact, reading)
                    else:
                        awaited[fact] = set()
                        tasks.create_task(report_later(fact, finding))
                any_awaited = set[_Event]().union(*awaited.values())
                if all(awaited.values()):  # A late look has yet to tell which watches it needs.
                    watcher.drop_watches_except(any_awaited)
                events = await watcher.wait_for(any_awaited)
                touched = [fact for fact, own in awaited.items() if not own.isdisjoint(events)]


class _Watcher:
    def __init__(self, resources: ExitStack) -> None:
        self._watches: set[int] = set()
        self._heard: set[_Event] = set()
        self.wakeup = Wakeup()
        self._silent_devices: set[int] = set()
        self._inotify = -1  # With no inotify to be had, each watch fails and each path is polled.
        with suppress(OSError):
            self._inotify = checked(_libc.inotify_init1(os.O_NONBLOCK | os.O_CLOEXEC))
            resources.callback(os.close, self._inotify)
            # A mount makes paths come and go with no inotify event. The list of mounts tells of
            # it by POLLPRI, which asyncio cannot wait for, so an epoll stands in between.
            mounts = resources.enter_context(_MOUNTS.open("rb"))
            self._mount_poll = resources.enter_context(select.epoll())
            self._mount_poll.register(mounts, select.EPOLLPRI)
            resources.enter_context(base.listening(self._mount_poll.fileno(), self._on_mount))
            self._silent_devices = set(_silent_devices())

    def watch(self, path: str) -> set[_Event]:
        """Return the events that could change where the path leads."""
        events, watched = {_ANYTHING}, None
        # A folder may be made before its parent is watched, and then the way is another.
        while (interests := list(_interests(path))) != watched:
            for folder, name, mask in (watched := interests):
                try:
                    arguments = self._inotify, os.fsencode(folder), mask | _IN_MASK_ADD
                    self._watches.add(watch := checked(_libc.inotify_add_watch(*arguments)))
                    events.add((watch, name))
                    if folder.stat().st_dev in self._silent_devices:
                        events.add(_POLL)
                except OSError:
                    events.add(_POLL)
        return events

    def drop_watches_except(self, awaited: set[_Event]) -> None:
        for unused in self._watches - {watch for watch, _ in awaited}:
            _libc.inotify_rm_watch(self._inotify, unused)  # It may have gone with its folder.
            self._watches.remove(unused)

    async def wait_for(self, awaited: set[_Event]) -> set[_Event]:
        """Return those that have happened."""
        globs = {name for _, name in awaited if is_glob(name)}

        def on_events() -> None:
            for watch, name in _events(b"".join(base.drain(self._inotify) or ())):
                matches = [(watch, glob) for glob in globs if fnmatchcase(name, glob)]
                self._hear(awaited.intersection([(watch, name), *matches]))

        poll_s = base.next_poll_s() if _POLL in awaited else inf
        with base.listening(self._inotify, on_events) if self._watches else nullcontext():
            await self.wakeup.sleep(poll_s, base.MERGE_S)
        heard, self._heard = self._heard, set()
        return heard | {_POLL} if monotonic() >= poll_s else heard

    def _hear(self, events: set[_Event]) -> None:
        if events:
            self._heard |= events
            self.wakeup.set()

    def _on_mount(self) -> None:
        self._mount_poll.poll(0)
        with suppress(OSError):
            self._silent_devices = set(_silent_devices())
        self._hear({_ANYTHING})


def _events(data: bytes) -> Iterator[_Event]:
    offset = 0
    while offset < len(data):
        watch, _mask, _cookie, length = _EVENT.unpack_from(data, offset)
        offset += _EVENT.size + length
        yield watch, os.fsdecode(data[offset - length : offset].rstrip(b"\0"))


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


def _interests(path: str) -> Iterator[tuple[Path, str, int]]:
    """Walk a path as the kernel would. Yield each folder to watch, with a name and a mask.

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
                yield entry.parent, entry.name, _ENTRIES
                if not os.path.lexists(entry):
                    # The folder may be empty, and so be removed. It tells of that itself only
                    # once no process is in it, but its parent tells at once.
                    yield folder.parent, folder.name, _REMOVALS
                return
            folder = entry
            yield folder, "", _ITSELF
        else:
            yield folder, entry.name, _ENTRIES


def _silent_devices() -> Iterator[int]:
    for line in _MOUNTS.read_text(errors="replace").splitlines():
        mount, _, file_system = line.partition(" - ")
        if file_system.startswith(_SILENT + _SILENT_REMOTE):
            _id, _parent, device, *_ = mount.split()
            yield os.makedev(*map(int, device.split(":")))
