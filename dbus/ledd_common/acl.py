"""The POSIX ACL of a device node, through which the udev rules let the group ledd open it."""

import os
import struct
from typing import NamedTuple

# The format is that of linux/posix_acl_xattr.h.
_ATTRIBUTE = "system.posix_acl_access"
_HEADER = struct.pack("<I", 2)
_ENTRY = struct.Struct("<HHI")
_NAMED_USER, _NAMED_GROUP, _MASK = 0x02, 0x08, 0x10


class _Entry(NamedTuple):
    tag: int
    permissions: int
    id: int


def _entries(path: os.PathLike[str]) -> list[_Entry]:
    try:
        stored = os.getxattr(path, _ATTRIBUTE)
    except OSError:  # The node has no ACL, or its file system has none at all.
        return []
    return [_Entry(*fields) for fields in _ENTRY.iter_unpack(stored[len(_HEADER) :])]


def grants(path: os.PathLike[str], uid: int, gids: list[int], access: int) -> bool:
    """Tell whether an entry that names this user or one of these groups gives `access`."""
    entries = _entries(path)
    mask = next((entry.permissions for entry in entries if entry.tag == _MASK), 0)
    named = {(_NAMED_USER, uid), *((_NAMED_GROUP, gid) for gid in gids)}
    return any(
        (entry.tag, entry.id) in named and entry.permissions & mask & access == access
        for entry in entries
    )


def remove_group(path: os.PathLike[str], gid: int) -> None:
    """Remove this group's entry, and leave everybody else's access as it is."""
    entries = _entries(path)
    kept = [entry for entry in entries if (entry.tag, entry.id) != (_NAMED_GROUP, gid)]
    if kept == entries:
        return
    # With no named entry and no mask, the kernel turns the ACL back into a plain mode.
    if not any(entry.tag in (_NAMED_USER, _NAMED_GROUP) for entry in kept):
        kept = [entry for entry in kept if entry.tag != _MASK]
    os.setxattr(path, _ATTRIBUTE, _HEADER + b"".join(_ENTRY.pack(*entry) for entry in kept))
