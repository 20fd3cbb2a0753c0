"""One install of ledd: its files, the list of those that are ours, and its units' links."""

import os
from collections.abc import Collection, Mapping
from contextlib import suppress
from hashlib import sha256
from itertools import count
from pathlib import Path

from ledd.commands.install import SetupError, run
from ledd.commands.install.contents import services
from ledd_service import atomic

LOCAL, PACKAGED = Path("/usr/local"), Path("/usr")
CONFIG = Path("/etc/ledd/ledd.toml")

Content = str | Path  # a file's text, or the target of a symbolic link


class Installation:
    """The files under one prefix: of the running system if `root` is /, or else of an image.

    Paths are as that system sees them. `locate` says where one lies on this machine.
    """

    def __init__(self, prefix: Path, root: Path = Path("/")) -> None:
        self.prefix = prefix
        self.root = root
        self.units = prefix / "lib/systemd/system"
        self.sysusers = prefix / "lib/sysusers.d/ledd.conf"
        self.activation = prefix / "share/dbus-1/system-services/org.ledd1.service"
        self.manifest = prefix / "share/ledd/installed-files"
        self.examples = prefix / "share/ledd/examples"

    def locate(self, path: Path) -> Path:
        folder = (self.root / path.parent.relative_to("/")).resolve()
        # An absolute link in an image points into the machine that builds it.
        if not folder.is_relative_to(self.root):
            raise SetupError(f"{path.parent} leads out of {self.root}, to {folder}")
        return folder / path.name

    def exists(self, path: Path) -> bool:
        return os.path.lexists(self.locate(path))

    def write(self, path: Path, content: Content) -> None:
        if isinstance(content, str):
            atomic.write(self.locate(path), content.encode())
        else:
            atomic.symlink(self.locate(path), content)

    def listed(self) -> dict[Path, str]:
        """Return each installed file with the digest of what was written. Old lists have none."""
        text = self.locate(self.manifest).read_text("utf-8") if self.exists(self.manifest) else ""
        listed = {}
        for line in filter(None, text.splitlines()):
            path, _, digest = line.partition("\t")
            if not path.startswith("/"):
                raise SetupError(f'{self.manifest} is damaged: "{path}" is not an absolute path')
            listed[Path(path)] = digest
        return listed

    def _list(self, digests: Mapping[Path, str]) -> None:
        self.write(self.manifest, "".join(f"{path}\t{digests[path]}\n" for path in sorted(digests)))

    def install(self, files: Mapping[Path, Content]) -> None:
        """Write `files`, and remove what only the earlier install had."""
        earlier = self.listed()
        for path in files:
            if self.exists(path) and path not in earlier:
                raise SetupError(f"{self.locate(path)} was not put there by ledd; move it away")
        wanted = {path: sha256(str(files[path]).encode()).hexdigest() for path in files}
        left_in_force = set()
        for path in self._edited():
            # What is in /etc is the administrator's, for as long as ledd has nothing new for it.
            if path.is_relative_to("/etc") and wanted.get(path) == earlier[path]:
                left_in_force.add(path)
            elif self._digest(path) != wanted.get(path):
                set_aside(self.locate(path))
        # The list is written first, so that an interrupted install can be repeated or undone.
        self._list(wanted | earlier)
        for path in files.keys() - left_in_force:
            self.write(path, files[path])
        self.remove(earlier.keys() - files.keys())
        self._list(wanted)

    def remove(self, paths: Collection[Path]) -> None:
        edited = self._edited()
        for path in paths:
            file = self.locate(path)
            if path in edited:
                set_aside(file)
            file.unlink(missing_ok=True)
            # Folders that other programs share stay, even when empty.
            for folder in (folder for folder in path.parents if "ledd" in folder.parts):
                with suppress(OSError):
                    self.locate(folder).rmdir()

    def uninstall(self) -> None:
        self.remove([*self.listed(), self.manifest])

    def _edited(self) -> list[Path]:
        def is_edited(path: Path, digest: str) -> bool:
            if digest:
                return self._digest(path) != digest
            # The list was the last file that its install wrote.
            return self.locate(path).lstat().st_ctime > self.locate(self.manifest).stat().st_ctime

        listed = self.listed().items()
        return [path for path, digest in listed if self.exists(path) and is_edited(path, digest)]

    def _digest(self, path: Path) -> str:
        file = self.locate(path)
        data = bytes(file.readlink()) if file.is_symlink() else file.read_bytes()
        return sha256(data).hexdigest()

    def services(self) -> set[str]:
        return {unit for unit in services() if self.exists(self.units / unit)}

    def services_that_are(self, state: str) -> set[str]:
        """Return those that are "enabled", "disabled" or "masked", of any install."""
        table = self._systemctl("list-unit-files", "--no-legend", "--full", *services())
        return {unit for unit, found, *_ in map(str.split, table.splitlines()) if found == state}

    def enable(self, units: Collection[str]) -> None:
        """Plain "enable" would leave a link that leads to the unit of an install that has gone."""
        for unit in units:
            self._systemctl("reenable", unit)

    def disable(self) -> None:
        for unit in self.services():
            self._systemctl("disable", unit)

    def _systemctl(self, *arguments: str) -> str:
        """With --root, it only reads and makes links."""
        return run("systemctl", f"--root={self.root}", *arguments)


def set_aside(path: Path) -> None:
    """Give an edited file or folder a name that no program reads, and say so."""
    names = (path.with_name(f"{path.name}.edited-{number}") for number in count(1))
    kept = path.rename(next(name for name in names if not os.path.lexists(name)))
    print(f"{path} was edited, and is kept as {kept.name}.")
