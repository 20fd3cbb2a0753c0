"""Writes and removes files under a root folder, and keeps the list of those that are ours."""

import contextlib
import os
from collections.abc import Container, Mapping
from dataclasses import dataclass
from hashlib import sha256
from itertools import count
from pathlib import Path, PurePosixPath

from ledd.commands.install import SetupError
from ledd.commands.install.paths import Content
from ledd_service import atomic

# Each installed file with the digest of what was written, which is empty in the oldest lists.
Manifest = dict[PurePosixPath, str]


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
        if isinstance(content, str):
            atomic.write(self.locate(path), content.encode())
        else:
            atomic.symlink(self.locate(path), content)

    def remove(self, path: PurePosixPath) -> None:
        target = self.locate(path)
        target.unlink(missing_ok=True)
        # Folders that other programs share stay, even when empty.
        for folder in target.parents:
            if "ledd" not in folder.relative_to(self.root).parts:
                break
            with contextlib.suppress(OSError):
                folder.rmdir()

    def read_manifest(self, manifest: PurePosixPath) -> Manifest:
        """Return the files of the present install."""
        if not self.exists(manifest):
            return {}
        listed = {}
        for line in filter(None, self.locate(manifest).read_text(encoding="utf-8").splitlines()):
            path, _, digest = line.partition("\t")
            if not path.startswith("/"):
                raise SetupError(f'{manifest} is damaged: "{path}" is not an absolute path')
            listed[PurePosixPath(path)] = digest
        return listed

    def install(self, files: Mapping[PurePosixPath, Content], manifest: PurePosixPath) -> None:
        """Write `files`, and remove what only the earlier install had."""
        earlier = self.read_manifest(manifest)
        for path in files:
            if self.exists(path) and path not in earlier:
                raise SetupError(f"{self.locate(path)} was not put there by ledd; move it away")
        wanted = {path: _digest(str(content).encode()) for path, content in files.items()}
        left_in_force = set()
        for path in self._edited(manifest):
            # What is in /etc is the administrator's, for as long as ledd has nothing new for it.
            if path.is_relative_to("/etc") and wanted.get(path) == earlier[path]:
                left_in_force.add(path)
            elif self._present_digest(path) != wanted.get(path):
                set_aside(self.locate(path))
        # The list is written first, so that an interrupted install can be repeated or undone.
        self._write_manifest(wanted | earlier, manifest)
        for path, content in files.items():
            if path not in left_in_force:
                self.write(path, content)
        for path in earlier.keys() - files.keys():
            self.remove(path)
        self._write_manifest(wanted, manifest)

    def uninstall(self, manifest: PurePosixPath) -> None:
        listed = self.read_manifest(manifest)
        self.keep_edits(manifest, among=listed)
        for path in [*listed, manifest]:
            self.remove(path)

    def keep_edits(self, manifest: PurePosixPath, among: Container[PurePosixPath]) -> None:
        for path in self._edited(manifest):
            if path in among:
                set_aside(self.locate(path))

    def _edited(self, manifest: PurePosixPath) -> list[PurePosixPath]:
        def is_edited(path: PurePosixPath, digest: str) -> bool:
            if digest:
                return self._present_digest(path) != digest
            # The list was the last file that its install wrote.
            return self.locate(path).lstat().st_ctime > self.locate(manifest).stat().st_ctime

        listed = self.read_manifest(manifest).items()
        return [path for path, digest in listed if self.exists(path) and is_edited(path, digest)]

    def _present_digest(self, path: PurePosixPath) -> str:
        file = self.locate(path)
        return _digest(bytes(file.readlink()) if file.is_symlink() else file.read_bytes())

    def _write_manifest(self, listed: Manifest, manifest: PurePosixPath) -> None:
        self.write(manifest, "".join(f"{path}\t{listed[path]}\n" for path in sorted(listed)))


def set_aside(path: Path) -> None:
    """Give an edited file or folder a name that no program reads, and say so."""
    names = (path.with_name(f"{path.name}.edited-{number}") for number in count(1))
    kept = path.rename(next(name for name in names if not os.path.lexists(name)))
    print(f"{path} was edited, and is kept as {kept.name}.")


def _digest(data: bytes) -> str:
    return sha256(data).hexdigest()
