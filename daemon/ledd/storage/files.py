"""Reading and writing the files of the state folder, whatever has been put in their place."""

import errno
import os
import stat
from collections.abc import Callable
from itertools import count
from pathlib import Path
from typing import TypeVar

from ledd_service import atomic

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
    atomic.write(path, data)


def name_to_keep(path: Path) -> Path:
    """Return a free name under which to keep a file that cannot be used as it is."""
    names = (path.with_name(f"{path.name}.unusable-{number}") for number in count(1))
    return next(name for name in names if not os.path.lexists(name))


def check_writable(folder: Path) -> None:
    """Raise OSError if files could not be put there. This writes nothing."""
    existing = next(each for each in (folder, *folder.absolute().parents) if os.path.lexists(each))
    if not existing.is_dir():
        raise OSError(errno.ENOTDIR, os.strerror(errno.ENOTDIR))
    if not os.access(existing, os.W_OK | os.X_OK):
        code = errno.EROFS if os.statvfs(existing).f_flag & os.ST_RDONLY else errno.EACCES
        raise OSError(code, os.strerror(code))
