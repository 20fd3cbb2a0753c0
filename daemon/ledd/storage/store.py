"""The state folder: a file for the base state, and one for each saved scene."""

import logging
import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ledd.basics import limits
from ledd.basics.times import NEVER
from ledd.lights.state import SavedState
from ledd.storage import files, formats
from ledd.storage.formats import States
from ledd.storage.schedule import WriteSchedule
from ledd_common.errors import Failed, LimitExceeded, NotFound
from ledd_common.text import quote, unknown

log = logging.getLogger(__name__)

# Scene files are named by number, which keeps the scenes in order and users' text out of paths.
_SCENE_FILE = re.compile(r"(?P<number>[0-9]{1,18})\.json(?P<set_aside>\.unusable-.*)?")


class Store:
    """The constructor only reads, so a second daemon, which gets no bus name, changes nothing."""

    def __init__(self, folder: Path, now_ns: Callable[[], int]) -> None:
        self.base = SavedState()
        self.scenes: dict[str, States] = {}
        self._base_path = folder / "state.json"
        self._scene_folder = folder / "scenes"
        self._scene_paths: dict[str, Path] = {}
        self._last_number = 0
        self._unusable: dict[Path, str] = {}
        self._format_1_scenes: dict[str, States] | None = None  # those still to be moved
        self._now_ns = now_ns
        self._schedule = WriteSchedule()
        self._warned = False
        self._read_scenes()
        with self._noting_if_unusable(self._base_path):
            if found := files.read(self._base_path, formats.decode_base):
                self.base, self._format_1_scenes = found
                self.scenes |= self._format_1_scenes or {}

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
        with self._noting_if_unusable(path):
            if found := files.read(path, formats.decode_scene):
                name, lights = found
                if name in self.scenes:
                    raise files.Unusable(f"has the same name as {self._scene_paths[name].name}")
                self.scenes[name], self._scene_paths[name] = lights, path

    @contextmanager
    def _noting_if_unusable(self, path: Path) -> Iterator[None]:
        try:
            yield
        except files.Unusable as problem:
            self._unusable[path] = str(problem)

    def tidy(self) -> None:
        """Set unusable files aside, and migrate. Until that works, nothing else is written."""
        try:
            self._tidy()
        except OSError as error:
            self._warn(error)

    def _tidy(self) -> None:
        for path, problem in list(self._unusable.items()):
            if os.path.lexists(path):
                log.warning("%s %s; it is kept as %s", path, problem, files.set_aside(path).name)
            del self._unusable[path]
        if self._format_1_scenes is not None:
            self._migrate(self._format_1_scenes)
            self._format_1_scenes = None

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

    def touch(self, automatic: bool = False) -> None:
        """Note that the base state has changed."""
        self._schedule.changed(self._now_ns(), automatic)

    def flush(self, base: SavedState) -> None:
        if self.due_ns == NEVER:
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
        self.base, self._warned = base, False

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

    def forget_scene(self, name: str) -> None:
        if name not in self.scenes:
            raise NotFound(unknown("saved scene", name, self.scenes))
        with self._changing_scenes(f"forget {quote(name)}"):
            files.remove(self._scene_paths[name])
        del self.scenes[name], self._scene_paths[name]

    @contextmanager
    def _changing_scenes(self, purpose: str) -> Iterator[None]:
        try:
            self._tidy()
            yield
        except OSError as error:
            raise Failed(f"cannot {purpose}: {self._scene_folder}: {error.strerror}") from error

    def _warn(self, error: OSError) -> None:
        if not self._warned:
            path, problem = next(iter(self._unusable.items()), (self._base_path, ""))
            log.warning(
                "cannot write %s: %s; the lights work, but a restart would forget their state",
                f"{path} (which {problem})" if problem else path,
                error.strerror,
            )
        self._warned = True
