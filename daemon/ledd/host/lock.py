"""Keeps a second ledd from the chips while the first has yet to take its name on the bus."""

import fcntl
import os
from pathlib import Path
from zlib import crc32

from ledd_common.errors import Failed
from ledd_common.names import BUS_NAME
from ledd_service.runtime_store import make_own_folder, service_folder


def lock_out_other_daemons(session: bool, config_path: Path) -> bool:
    """Take the locks until the process ends, or raise Failed if another ledd has this bus's.

    Return whether they show that this ledd is alone. If not, only the name on the bus can tell.
    """
    is_alone_on_config = _lock_config_folder(config_path.parent)
    return _lock_bus(session) and is_alone_on_config


def _lock_config_folder(folder: Path) -> bool:
    """Notice a ledd on the same config, whatever its user and however it spells its bus.

    The lock is on the folder, because an editor replaces the file.
    """
    try:
        descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        finally:  # Every ledd keeps a shared lock, for the next one to notice.
            fcntl.flock(descriptor, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError:
        return False
    return True


def _lock_bus(session: bool) -> bool:
    """Return False on an unusual system bus, and to the users whom the usual one would refuse."""
    address = "system"
    if session:
        usual = f"unix:path={os.environ.get('XDG_RUNTIME_DIR')}/bus"
        address = os.environ.get("DBUS_SESSION_BUS_ADDRESS", usual)
        folder = Path(f"/dev/shm/ledd-{os.getuid()}")
    elif "DBUS_SYSTEM_BUS_ADDRESS" in os.environ:
        return False
    else:
        folder = service_folder() or Path("/run/ledd")
    try:
        make_own_folder(folder)
        descriptor = os.open(folder / "lock", os.O_WRONLY | os.O_CREAT, 0o600)
    except OSError:
        return False
    # Each bus has a byte of the file, so buses that come and go leave no files behind.
    socket_address, _, _ = address.partition(",")
    try:
        fcntl.lockf(
            descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB, 1, crc32(os.fsencode(socket_address))
        )
    except OSError as error:
        raise Failed(f"another ledd is running: it owns {BUS_NAME}") from error
    return True
