"""The state folder: a file for the base state, and one for each saved scene."""

import logging
import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ledd.basics import limits
from ledd.lights.state import SavedState
from ledd.storage import files, formats
from ledd.storage.formats import Decoded, SavedScene, States, Unusable
from ledd.storage.schedule import WriteSchedule
from ledd_common.errors import Failed, LimitExceeded, NotFound
from ledd_common.text import plural, printable, quote, unknown
from ledd_service import atomic

log = logging.getLogger(__name__)

_MOST_LOSSES_TOLD = 5

# Scene files are named by number, which keeps the scenes in order and users' text out of paths.
_SCENE_FILE = re.compile(r"(?P<number>[0-9]{1,18})\.json(?P<set_aside>\.unusable-.*)?")


class Store:
    """Making it only reads, so a second ledd that never starts its chips changes nothing."""

    def __init__(self, folder: Path, now_ns: Callable[[], int]) -> None:
        self.base = SavedState()
        self.scenes: dict[str, States] = {}
        self.schedule = WriteSchedule(now_ns)  # It says when to call `flush`.
        self._damage_notes: list[str] = []
        self._write_note = ""
        self._base_path = folder / "state.json"
        self._scene_folder = folder / "scenes"
        self._scene_paths: dict[str, Path] = {}
        self._last_number = 0
        # For `tidy`: why a file is unusable, or what it has if that is to be written anew.
        self._untidy: dict[Path, str | Decoded] = {}
        for path in [*self._scene_files(), self._base_path]:
            try:
                if (data := files.read(path)) is not None:
                    self._take(path, formats.decode(data, is_scene=path != self._base_path))
            except Unusable as problem:
                self._untidy[path] = str(problem)
        self._stamp_base()

    @property
    def notes(self) -> list[str]:
        """Sentences on what was damaged at the start, and on what cannot be written."""
        return [*self._damage_notes, *filter(None, [self._write_note])]

    def _scene_files(self) -> Iterator[Path]:
        try:
            matches = [_SCENE_FILE.fullmatch(path.name) for path in self._scene_folder.iterdir()]
        except OSError as error:
            if os.path.lexists(self._scene_folder):
                self._untidy[self._scene_folder] = f"cannot be read ({error.strerror})"
            return
        for match in sorted(filter(None, matches), key=lambda match: int(match["number"])):
            # The number of a file that was set aside stays free, so that it can be renamed back.
            self._last_number = int(match["number"])
            if not match["set_aside"]:
                yield self._scene_folder / match.string

    def _take(self, path: Path, found: Decoded) -> None:
        if isinstance(content := found.content, SavedState):
            self.base = content
            self.scenes |= found.format_1_scenes or {}
        elif content.name in self.scenes:
            raise Unusable(f"has the same name as {self._scene_paths[content.name].name}")
        else:
            self.scenes[content.name], self._scene_paths[content.name] = content.lights, path
        if found.losses or found.format_1_scenes is not None:
            self._untidy[path] = found

    def _stamp_base(self) -> None:
        """By the stamp, a later run can tell whether somebody else has changed the file."""
        self.stamp = ""
        with suppress(OSError):
            status = self._base_path.stat()
            self.stamp = f"{status.st_ino} {status.st_size} {status.st_mtime_ns}"

    def tidy(self) -> None:
        """Set unusable files aside, and migrate. Until that works, nothing else is written."""
        try:
            self._tidy()
            files.check_writable(self._base_path.parent)
        except OSError as error:
            self._warn(error)

    def _tidy(self) -> None:
        for path, found in list(self._untidy.items()):
            if isinstance(found, Decoded):
                self._rewrite(path, found)
            elif os.path.lexists(path):
                kept = path.rename(files.name_to_keep(path))
                self._note_damage(f"{path} {found}; it is kept as {kept.name}")
            self._stamp_base()
            del self._untidy[path]

    def _rewrite(self, path: Path, found: Decoded) -> None:
        """The file is replaced last, so a migration that is cut short can begin again."""
        if found.losses:
            for loss in found.losses[:_MOST_LOSSES_TOLD]:
                self._note_damage(f"{path}: {loss}")
            atomic.write(kept := files.name_to_keep(path), path.read_bytes())
            count = plural(len(found.losses), "bad value")
            self._note_damage(f"{path} had {count}; see {kept.name}")
            found.losses.clear()  # One copy is enough, even if what follows fails.
        if found.format_1_scenes is not None:
            for name, lights in found.format_1_scenes.items():
                self._write_scene(name, lights)
            with suppress(OSError):  # some file systems have no links
                copy = path.with_name("state.json.format-1")
                copy.unlink(missing_ok=True)
                copy.hardlink_to(path)
            log.info("converting %s to format %d", path, formats.VERSION)
        files.write(path, found.content)
        self._write_note = ""

    def _note_damage(self, note: str) -> None:
        if (note := printable(note)) not in self._damage_notes:
            log.warning("%s", note)
            self._damage_notes.append(note)

    def flush(self, base: SavedState) -> None:
        try:
            if base != self.base:
                self.schedule.spend()
                self._tidy()
                files.write(self._base_path, base)
                self.base, self._write_note = base, ""
                self._stamp_base()
        except OSError as error:
            self._warn(error)
        self.schedule.settled(saved=base == self.base)

    def save_scene(self, name: str, lights: States, replace: bool = False) -> None:
        """Unless told to `replace` the scene, keep what it knows of other lights."""
        if name not in self.scenes and len(self.scenes) >= limits.SAVED_SCENES:
            raise LimitExceeded(f"{limits.SAVED_SCENES} scenes are saved, the limit; forget one")
        scene = {**({} if replace else self.scenes.get(name, {})), **lights}
        if scene != self.scenes.get(name):
            with self._changing_scene("save", name):
                self._write_scene(name, scene)

    def _write_scene(self, name: str, lights: States) -> None:
        if name not in self._scene_paths:
            self._last_number += 1
            self._scene_paths[name] = self._scene_folder / f"{self._last_number}.json"
        files.write(self._scene_paths[name], SavedScene(name, lights))
        self.scenes[name] = lights

    def rename_scene(self, name: str, new_name: str) -> None:
        """Its file is replaced in one step, and it keeps its place among the others."""
        lights = self._saved_scene(name)
        with self._changing_scene("rename", name):
            files.write(self._scene_paths[name], SavedScene(new_name, lights))
        self._scene_paths[new_name] = self._scene_paths.pop(name)
        self.scenes = {new_name if old == name else old: each for old, each in self.scenes.items()}

    def forget_scene(self, name: str) -> None:
        self._saved_scene(name)
        with self._changing_scene("forget", name):
            atomic.remove(self._scene_paths[name])
        del self.scenes[name], self._scene_paths[name]

    def _saved_scene(self, name: str) -> States:
        if name not in self.scenes:
            raise NotFound(unknown("saved scene", name, self.scenes))
        return self.scenes[name]

    @contextmanager
    def _changing_scene(self, verb: str, name: str) -> Iterator[None]:
        try:
            self._tidy()
            yield
        except OSError as error:
            cause = f"{self._scene_folder}: {error.strerror}"
            raise Failed(f"cannot {verb} {quote(name)}: {cause}") from error

    def _warn(self, error: OSError) -> None:
        path, found = next(iter(self._untidy.items()), (self._base_path, None))
        which = f" (which {found})" if isinstance(found, str) else ""
        note = f"cannot write {path}{which}: {error.strerror}; a reboot would reset the lights"
        if not self._write_note:
            log.warning("%s", note)
        self._write_note = printable(note)
