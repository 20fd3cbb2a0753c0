"""The machine as the doctor sees it: its files, and whether a user may open them."""

import os
import pwd
import subprocess
from collections.abc import Iterable, Iterator
from pathlib import Path

from ledd_common.findings import Finding, Level
from ledd_service.sysfs_files import located

# The service asks ledd-access, on this socket, for the files in /sys that it may not open itself.
_ACCESS_SOCKET = Path("/run/ledd-access")
_ACCESS_TO = {"open": os.R_OK | os.W_OK, "write": os.W_OK}


class Machine:
    """`user` is the one that ledd runs as, or None if there is no such user yet."""

    def __init__(self, user: pwd.struct_passwd | None, root: Path = Path("/")) -> None:
        self._user = user
        self._root = root

    def path(self, name: str) -> Path:
        """Return where an absolute path is, since a folder may stand in for the root or /sys."""
        if name.startswith("/sys/") and located(name) != name:
            return Path(located(name))
        return self._root / name.lstrip("/")

    def text(self, name: str) -> str | None:
        """Return None if the file cannot be read."""
        try:
            return self.path(name).read_text(errors="replace")
        except OSError:
            return None

    def examine_nodes(
        self, wanted: str, nodes: Iterable[Path], cure: str, level: Level = "problem"
    ) -> Iterator[Finding]:
        """`nodes` are those that `wanted` may stand for, and `cure` is for when none exists."""
        present = [node for node in nodes if node.exists()]
        if not present:
            yield Finding(level, "device", f"{wanted} does not exist", cure)
        cure = 'apply the udev rules with "sudo udevadm trigger", or add the user to its group'
        for node in present:
            yield self._examine_access(node, [node], "open", cure, level)

    def examine_folder(self, folder: str, written: Iterable[str]) -> Finding:
        """Examine a device in /sys, of which ledd writes the files that match these globs."""
        helped_uid = _ACCESS_SOCKET.stat().st_uid if _ACCESS_SOCKET.is_socket() else None
        files = [path for glob in written for path in self.path(folder).glob(glob)]
        if self._user and self._user.pw_uid == helped_uid:
            files = []
        cure = 'the service has ledd-access open it; see "systemctl status ledd-access.socket"'
        return self._examine_access(folder, files, "write", cure, "problem")

    def _examine_access(
        self, device: Path | str, files: Iterable[Path], verb: str, cure: str, level: Level
    ) -> Finding:
        if not self._user:
            return Finding("ok", "device", f"{device} is there")
        name = self._user.pw_name
        for path in files:
            try:
                if not _may_open(path, self._user, _ACCESS_TO[verb]):
                    return Finding(level, "permission", f"user {name} may not {verb} {path}", cure)
            except (OSError, subprocess.CalledProcessError):
                text = f"cannot tell whether user {name} may {verb} {path}"
                return Finding("warning", "permission", text, "install getfacl, of the package acl")
        return Finding("ok", "device", f"{device} is there for {name}")


def _may_open(path: Path, user: pwd.struct_passwd, access: int) -> bool:
    """Go by the file's ACL as the kernel does. getfacl shows a plain mode as an ACL too."""
    if user.pw_uid == os.getuid():
        return os.access(path, access)
    command = ["getfacl", "--numeric", "--omit-header", "--absolute-names", "--", str(path)]
    listing = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    rights = {}
    for line in filter(None, listing.splitlines()):
        # An entry that the mask limits is followed by "#effective:r--".
        kind, who, _ = line.split(":", 2)
        rights[kind, who] = ("r" in line[-3:]) * os.R_OK | ("w" in line[-3:]) * os.W_OK
    status, groups = path.stat(), os.getgrouplist(user.pw_name, user.pw_gid)
    as_user = [("user", "" if status.st_uid == user.pw_uid else str(user.pw_uid))]
    as_group = [("group", str(gid)) for gid in groups]
    if status.st_gid in groups:
        as_group.append(("group", ""))
    # Only the first of these classes that has an entry for the user counts.
    for entries in (as_user, as_group):
        if matching := [rights[entry] for entry in entries if entry in rights]:
            return any(granted & access == access for granted in matching)
    return rights["other", ""] & access == access
