"""Who ran ledctl, for the label of its claim."""

import os
import pwd
from contextlib import suppress

from ledctl.client import as_label


def _read(path: str) -> str:
    # pathlib is slow to import.
    with suppress(OSError), open(path, errors="replace") as file:  # noqa: PTH123
        return file.read().strip()
    return ""


def label() -> str:
    """The unit that systemd ran, such as "backup.service", or else as in "backup.sh by anna"."""
    parent = _read(f"/proc/{os.getppid()}/comm")
    # A unit's sandbox may hide its parent.
    if parent in ("systemd", ""):
        for line in _read("/proc/self/cgroup").splitlines():
            if line.endswith(".service"):
                return as_label(line)
    user = f"user {os.getuid()}"
    with suppress(KeyError):
        user = pwd.getpwuid(os.getuid()).pw_name
    return as_label(f"{parent} by {user}" if parent else user)
