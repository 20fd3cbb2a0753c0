"""Reading and writing the files of the state folder, whatever has been put in their place."""

import errno
import os
import stat
from itertools import count
from pathlib import Path

from ledd.lights.state import SavedState
from ledd.storage.formats import SavedScene, Unusable, decode, encode
from ledd_service import atomic

# Format 1 had every scene in one file, which could reach 210 MiB.
LARGEST_BYTES = 256 << 20


def read(path: Path) -> bytes | None:
    """None if there is no such file."""
    try:
        if not stat.S_ISREG((status := path.stat()).st_mode):
            raise Unusable("is not a regular file")
        if status.st_size > LARGEST_BYTES:
            raise Unusable("is too large")
        return path.read_bytes()
    except (FileNotFoundError, NotADirectoryError):
        return None
    except OSError as error:
        raise Unusable(f"cannot be read ({error.strerror})") from error


def write(path: Path, content: SavedState | SavedScene) -> None:
    """Replace a file, but never by one that could not be read back whole. Raises OSError."""
    data = encode(content)
    if len(data) > LARGEST_BYTES:
        raise OSError(0, "what was to be written is too large")
    if losses := decode(data, isinstance(content, SavedScene)).losses:
        raise OSError(0, f"what was to be written is damaged ({losses[0]})")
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
