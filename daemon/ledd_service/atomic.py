"""Changes a file in one step, so that a reader, a crash or a power cut finds it old or new.

Each function makes the folders that it needs, and raises OSError.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path, PurePath


def write(path: Path, data: bytes, *, sync: bool = True) -> None:
    """Without `sync` it does not wait for the disk, and a power cut may lose the file."""
    with _draft_of(path, sync) as draft, draft.open("xb") as file:
        file.write(data)
        if sync:
            file.flush()
            os.fsync(file.fileno())


def symlink(path: Path, target: PurePath) -> None:
    with _draft_of(path, sync=True) as draft:
        draft.symlink_to(target)


def remove(path: Path) -> None:
    path.unlink(missing_ok=True)
    with suppress(FileNotFoundError):
        _sync(path.parent)


@contextmanager
def _draft_of(path: Path, sync: bool) -> Iterator[Path]:
    _make_folder(path.parent)
    # The name is hidden, since the bus and udev read any other file as soon as it appears.
    draft = path.with_name(f".{path.name}.new")
    draft.unlink(missing_ok=True)
    try:
        yield draft
        draft.replace(path)
    except OSError:
        with suppress(OSError):
            draft.unlink()
        raise
    if sync:
        _sync(path.parent)


def _make_folder(folder: Path) -> None:
    if not folder.is_dir():
        _make_folder(folder.parent)
        folder.mkdir(exist_ok=True)
        _sync(folder.parent)


def _sync(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
