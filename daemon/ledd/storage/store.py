"""The state folder: a file for the base state, and one for each saved scene."""

import logging
import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeVar

from ledd.basics import limits
from ledd.basics.times import NEVER
from ledd.lights.state import SavedState
from ledd.storage import files, formats
from ledd.storage.formats import States
from ledd.storage.schedule import WriteSchedule
from ledd_common.errors import Failed, LimitExceeded, NotFound
from ledd_common.text import plural, printable, quote, unknown
from ledd_service import atomic

log = logging.getLogger(__name__)

T = TypeVar("T")

_MOST_LOSSES_TOLD = 5

# Scene files are named by number, which keeps the scenes in order and users' text out of paths.
_SCENE_FILE = re.compile(r"(?P<number>[0-9]{1,18})\.json(?P<set_aside>\.unusable-.*)?")


class Store:
    """Making it only reads, so a second ledd that never starts its chips changes nothing."""

    def __init__(self, folder: Path, now_ns: Callable[[], int]) -> None:
        self.base = SavedState()
        self.scenes: dict[str, States] = {}
        self._base_path = folder / "state.json"
        self._scene_folder = folder / "scenes"
        self._scene_paths: dict[str, Path] = {}
        self._last_number = 0
        self._unusable: dict[Path, str] = {}
        self._mended: dict[Path, list[str]] = {}  # files with bad values, and what those cost
        self._damage_notes: list[str] = []
        self._write_note = ""
        self._format_1_scenes: dict[str, States] | None = None  # those still to be moved
        self._now_ns = now_ns
        self._schedule = WriteSchedule()
        self._read_scenes()
        if found := self._read(self._base_path, formats.decode_base):
            self.base, self._format_1_scenes = found
            self.scenes |= self._format_1_scenes or {}
        self._stamp_base()

    @property
    def notes(self) -> list[str]:
        """Sentences on what was damaged at the start, and on what cannot be written."""
        return [*self._damage_notes, *filter(None, [self._write_note])]

    def _stamp_base(self) -> None:
        """By the stamp, a later run can tell whether somebody else has changed the file."""
        self.stamp = ""
        with suppress(OSError):
            status = self._base_path.stat()
            self.stamp = f"{status.st_ino} {status.st_size} {status.st_mtime_ns}"

    def _read_scenes(self) -> None:
        try:
            names = [path.name for path in self._scene_folder.iterdir()]
        except OSError as error:
            if os.path.lexists(self._scene_folder):
                self._unusable[self._scene_folder] = f"cannot be read ({error.strerror})"
            return
        matches = filter(None, map(_SCENE_FILE.fullmatch, names))
        for match in sorted(matches, key=lambda match: int(match["number"])):
            # The number of a file that was set aside stays free, so that it can be renamed back.
            self._last_number = int(match["number"])
            if not match["set_aside"]:
                self._read_scene(self._scene_folder / match.string)

    def _read_scene(self, path: Path) -> None:
        if found := self._read(path, formats.decode_scene):
            name, lights = found
            if name in self.scenes:
                self._mended.pop(path, None)
                self._unusable[path] = f"has the same name as {self._scene_paths[name].name}"
            else:
                self.scenes[name], self._scene_paths[name] = lights, path

    def _read(self, path: Path, decode: Callable[[bytes, list[str]], T]) -> T | None:
        losses: list[str] = []
        try:
            found = files.read(path, lambda data: decode(data, losses))
        except files.Unusable as problem:
            self._unusable[path] = str(problem)
            return None
        if losses:
            self._mended[path] = losses
        return found

    def tidy(self) -> None:
        """Set unusable files aside, and migrate. Until that works, nothing else is written."""
        try:
            self._tidy()
            files.check_writable(self._base_path.parent)
        except OSError as error:
            self._warn(error)

    def _tidy(self) -> None:
        for path, problem in list(self._unusable.items()):
            if os.path.lexists(path):
                kept = path.rename(files.name_to_keep(path))
                self._note_damage(f"{path} {problem}; it is kept as {kept.name}")
                self._stamp_base()
            del self._unusable[path]
        for path, losses in list(self._mended.items()):
            self._mend(path, losses)
            del self._mended[path]
        if self._format_1_scenes is not None:
            self._migrate(self._format_1_scenes)
            self._format_1_scenes = None

    def _mend(self, path: Path, losses: list[str]) -> None:
        """Keep a copy of a file that has bad values, and write the file anew without them."""
        for loss in losses[:_MOST_LOSSES_TOLD]:
            self._note_damage(f"{path}: {loss}")
        atomic.write(kept := files.name_to_keep(path), path.read_bytes())
        self._note_damage(f"{path} had {plural(len(losses), 'bad value')}; see {kept.name}")
        if path != self._base_path:
            (name,) = (name for name, each in self._scene_paths.items() if each == path)
            self._write_scene(name, self.scenes[name])
        elif self._format_1_scenes is None:  # A migration writes it, after the scenes in it.
            self._write_base(self.base)

    def _note_damage(self, note: str) -> None:
        if (note := printable(note)) not in self._damage_notes:
            log.warning("%s", note)
            self._damage_notes.append(note)

    def _migrate(self, scenes: dict[str, States]) -> None:
        """The old file is replaced last, so a migration that is cut short can begin again."""
        for name, lights in scenes.items():
            self._write_scene(name, lights)
        with suppress(OSError):  # some file systems have no links
            copy = self._base_path.with_name("state.json.format-1")
            copy.unlink(missing_ok=True)
            copy.hardlink_to(self._base_path)
        self._write_base(self.base)
        log.info("%s now has format %d", self._base_path, formats.VERSION)

    @property
    def due_ns(self) -> int:
        """When to call `flush`."""
        return self._schedule.due_ns

    @property
    def is_behind(self) -> bool:
        return self.due_ns != NEVER

    def touch(self, automatic: bool = False) -> None:
        """Note that the base state has changed."""
        self._schedule.changed(self._now_ns(), automatic)

    def flush(self, base: SavedState) -> None:
        if not self.is_behind:
            return
        try:
            if base != self.base:
                self._schedule.spend(self._now_ns())
                self._tidy()
                self._write_base(base)
        except OSError as error:
            self._warn(error)
            self._schedule.failed(self._now_ns())
        else:
            self._schedule.saved()

    def _write_base(self, base: SavedState) -> None:
        files.write(self._base_path, formats.encode_base(base), formats.decode_base)
        self.base, self._write_note = base, ""
        self._stamp_base()

    def save_scene(self, name: str, lights: States, replace: bool = False) -> None:
        """Unless told to `replace` the scene, keep what it knows of other lights."""
        if name not in self.scenes and len(self.scenes) >= limits.SAVED_SCENES:
            raise LimitExceeded(f"{limits.SAVED_SCENES} scenes are saved, the limit; forget one")
        scene = {**({} if replace else self.scenes.get(name, {})), **lights}
        if scene != self.scenes.get(name):
            with self._changing_scenes(f"save {quote(name)}"):
                self._write_scene(name, scene)

    def _write_scene(self, name: str, lights: States) -> None:
        if name not in self._scene_paths:
            self._last_number += 1
            self._scene_paths[name] = self._scene_folder / f"{self._last_number}.json"
        data = formats.encode_scene(name, lights)
        files.write(self._scene_paths[name], data, formats.decode_scene)
        self.scenes[name] = lights

    def rename_scene(self, name: str, new_name: str) -> None:
        """Its file is replaced in one step, and it keeps its place among the others."""
        self._check_saved(name)
        with self._changing_scenes(f"rename {quote(name)}"):
            data = formats.encode_scene(new_name, self.scenes[name])
            files.write(self._scene_paths[name], data, formats.decode_scene)
        self._scene_paths[new_name] = self._scene_paths.pop(name)
        self.scenes = {new_name if old == name else old: each for old, each in self.scenes.items()}

    def _check_saved(self, name: str) -> None:
        if name not in self.scenes:
            raise NotFound(unknown("saved scene", name, self.scenes))

    def forget_scene(self, name: str) -> None:
        self._check_saved(name)
        with self._changing_scenes(f"forget {quote(name)}"):
            atomic.remove(self._scene_paths[name])
        del self.scenes[name], self._scene_paths[name]

    @contextmanager
    def _changing_scenes(self, purpose: str) -> Iterator[None]:
        try:
            self._tidy()
            yield
        except OSError as error:
            raise Failed(f"cannot {purpose}: {self._scene_folder}: {error.strerror}") from error

    def _warn(self, error: OSError) -> None:
        path, problem = next(iter(self._unusable.items()), (self._base_path, ""))
        which = f" (which {problem})" if problem else ""
        note = f"cannot write {path}{which}: {error.strerror}; a reboot would reset the lights"
        if not self._write_note:
            log.warning("%s", note)
        self._write_note = printable(note)
