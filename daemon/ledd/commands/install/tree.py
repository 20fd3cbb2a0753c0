"""Writes and removes files under a root folder, and keeps the list of those that are ours."""

import contextlib
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from ledd.commands.install import SetupError
from ledd.commands.install.paths import Content


@dataclass(frozen=True)
class Tree:
    """A system's files: the running system's if `root` is /, or else those of an image."""

    root: Path

    def locate(self, path: PurePosixPath) -> Path:
        """Return where on this machine the installed system's `path` lies."""
        folder = (self.root / path.parent.relative_to("/")).resolve()
        # An absolute link in an image points into the machine that builds it.
        if not folder.is_relative_to(self.root):
            raise SetupError(f"{path.parent} leads out of {self.root}, to {folder}")
        return folder / path.name

    def exists(self, path: PurePosixPath) -> bool:
        return os.path.lexists(self.locate(path))

    def write(self, path: PurePosixPath, content: Content) -> None:
        """Replace the file in one step: the bus and udev read theirs as soon as they appear."""
        target = self.locate(path)
        target.parent.mkdir(parents=True, exist_ok=True)
        draft = target.with_name(f".{target.name}.new")
        draft.unlink(missing_ok=True)
        if isinstance(content, str):
            draft.write_text(content, encoding="utf-8")
        else:
            draft.symlink_to(content)
        draft.replace(target)

    def remove(self, path: PurePosixPath) -> None:
        target = self.locate(path)
        target.unlink(missing_ok=True)
        # Folders that other programs share stay, even when empty.
        for folder in target.parents:
            if "ledd" not in folder.relative_to(self.root).parts:
                break
            with contextlib.suppress(OSError):
                folder.rmdir()

    def read_manifest(self, manifest: PurePosixPath) -> set[PurePosixPath]:
        """Return the files of the present install."""
        if not self.exists(manifest):
            return set()
        lines = self.locate(manifest).read_text(encoding="utf-8").splitlines()
        paths = {PurePosixPath(line) for line in lines if line}
        for path in paths:
            if not path.is_absolute():
                raise SetupError(f'{manifest} is damaged: "{path}" is not an absolute path')
        return paths

    def install(self, files: Mapping[PurePosixPath, Content], manifest: PurePosixPath) -> None:
        """Write `files`, and remove what only the earlier install had."""
        earlier = self.read_manifest(manifest)
        for path in files:
            if self.exists(path) and path not in earlier:
                raise SetupError(f"{self.locate(path)} was not put there by ledd; move it away")
        # The list is written first, so that an interrupted install can be repeated or undone.
        self._write_manifest(earlier | files.keys(), manifest)
        for path, content in files.items():
            self.write(path, content)
        for path in earlier - files.keys():
            self.remove(path)
        self._write_manifest(files, manifest)

    def uninstall(self, manifest: PurePosixPath) -> None:
        for path in [*self.read_manifest(manifest), manifest]:
            self.remove(path)

    def _write_manifest(self, paths: Iterable[PurePosixPath], manifest: PurePosixPath) -> None:
        self.write(manifest, "".join(f"{path}\n" for path in sorted(paths)))
