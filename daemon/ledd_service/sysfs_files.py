"""Reads and writes the files in /sys, the same way for the drivers and for the rules."""

import os

_PAGE = 4096


def located(path: str) -> str:
    """Return where a path in /sys really is: $LEDD_SYSFS may name a folder to stand in for it."""
    return (os.environ.get("LEDD_SYSFS") or "/sys") + path.removeprefix("/sys")


def as_written(text: str) -> bytes:
    """The bytes to write for a value.

    They have no newline, because netdev counts one against the 15 characters of a device's name.
    An empty value does need one, or nothing would reach the kernel.
    """
    return os.fsencode(text or "\n")


class LinuxSysfs:
    """Opens a file for each use, since a device may have been replugged in between.

    Paths start with /sys. `read` and `write` raise OSError.
    """

    def names(self, folder: str) -> list[str]:
        """Sorted, and empty if there is no such folder."""
        try:
            return sorted(os.listdir(located(folder)))  # noqa: PTH208
        except OSError:
            return []

    def read(self, path: str) -> str:
        # A file object would answer EAGAIN, from a sensor that is not ready, with None.
        descriptor = os.open(located(path), os.O_RDONLY)
        try:
            pages = iter(lambda: os.read(descriptor, _PAGE), b"")
            return os.fsdecode(b"".join(pages)).strip()
        finally:
            os.close(descriptor)

    def write(self, path: str, text: str) -> None:
        descriptor = os.open(located(path), os.O_WRONLY | os.O_TRUNC)
        try:
            os.write(descriptor, as_written(text))
        finally:
            os.close(descriptor)

    def link(self, path: str) -> str:
        """The last part of what a link points to, or "" if there is no such link."""
        try:
            return os.readlink(located(path)).rstrip("/").split("/")[-1]  # noqa: PTH115
        except OSError:
            return ""


class Folder:
    """One device's files, by their names within its folder."""

    def __init__(self, path: str, sysfs: LinuxSysfs | None = None) -> None:
        self.path = path
        self.name = path.rpartition("/")[2]
        self.sysfs = sysfs or LinuxSysfs()

    def names(self, subfolder: str = "") -> list[str]:
        return self.sysfs.names(f"{self.path}/{subfolder}".rstrip("/"))

    def link(self, file: str) -> str:
        return self.sysfs.link(f"{self.path}/{file}")

    def write(self, file: str, value: object) -> None:
        self.sysfs.write(f"{self.path}/{file}", str(value))

    def read(self, file: str) -> str:
        return self.sysfs.read(f"{self.path}/{file}")

    def get(self, file: str) -> str:
        """Return "" for a file that is missing or cannot be read."""
        try:
            return self.read(file)
        except OSError:
            return ""
