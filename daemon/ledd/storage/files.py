"""Changing files so that a power cut leaves each of them old or new."""

import os
import stat
from collections.abc import Callable
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")

# Format 1 had every scene in one file, which could reach 210 MiB.
LARGEST_BYTES = 256 << 20


class Unusable(Exception):
    """A file that must be set aside, with the reason."""


def read(path: Path, decode: Callable[[bytes], T]) -> T | None:
    """None if there is no such file."""
    try:
        if not stat.S_ISREG((status := path.stat()).st_mode):
            raise Unusable("is not a regular file")
        _check_size(status.st_size)
        return decode(path.read_bytes())
    except (FileNotFoundError, NotADirectoryError):
        return None
    except OSError as error:
        raise Unusable(f"cannot be read ({error.strerror})") from error


def _check_size(size: int) -> None:
    if size > LARGEST_BYTES:
        raise Unusable("is too large")


def write(path: Path, data: bytes, decode: Callable[[bytes], object]) -> None:
    """Replace a file, but never by one that `read` would refuse. Raises OSError."""
    try:
        _check_size(len(data))
        decode(data)
    except Unusable as problem:
        raise OSError(0, f"what was to be written {problem}") from problem
    _make_folder(path.parent)
    temporary = path.with_name(f"{path.name}.new")
    try:
        with temporary.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(path)
    except OSError:
        with suppress(OSError):
            temporary.unlink()
        raise
    _sync(path.parent)


def remove(path: Path) -> None:
    path.unlink(missing_ok=True)
    with suppress(FileNotFoundError):
        _sync(path.parent)


def set_aside(path: Path) -> Path:
    names = (path.with_name(f"{path.name}.unusable-{number}") for number in count(1))
    return path.rename(next(name for name in names if not os.path.lexists(name)))


def _make_folder(folder: Path) -> None:
    if not folder.is_dir():
        _make_folder(folder.parent)
        folder.mkdir()
        _sync(folder.parent)


def _sync(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
