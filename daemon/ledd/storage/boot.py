"""What outlives the daemon but not the boot, in memory: named claims, and that ledd has run."""

import json
import logging
import os
import stat
import zlib
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from ledd.lights.claims import Claim
from ledd.storage import files
from ledd.storage.claims import decode_claim, encode_claim
from ledd_common.errors import LeddError

log = logging.getLogger(__name__)

_BOOT_ID = Path("/proc/sys/kernel/random/boot_id")
_DAMAGE = (ValueError, LookupError, TypeError, AttributeError, RecursionError, LeddError)


def runtime_folder(state_dir: Path) -> Path:
    """The service's own, or one for each state folder, so that two daemons never share it."""
    if given := os.environ.get("RUNTIME_DIRECTORY"):
        return Path(given.partition(":")[0])
    key = zlib.crc32(os.fsencode(state_dir.absolute()))
    return Path(os.environ.get("XDG_RUNTIME_DIR") or "/dev/shm", f"ledd-{os.getuid()}-{key:08x}")


class BootStore:
    """Making one only reads. Its times are of CLOCK_MONOTONIC, which a restart does not reset."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / "boot.json"
        self._boot_id = ""
        with suppress(OSError):
            self._boot_id = _BOOT_ID.read_text().strip()
        self._warned = False
        found = None
        try:
            found = files.read(self._path, self._decode) if self._is_ours() else None
        except files.Unusable as problem:
            log.warning("%s %s; named claims are lost", self._path, problem)
        self.first_start = found is None
        self.claims = found or []

    def _is_ours(self) -> bool:
        """In /dev/shm, anyone could have made the folder."""
        try:
            status = self._path.parent.lstat()
        except OSError:
            return False
        return stat.S_ISDIR(status.st_mode) and status.st_uid == os.getuid()

    def _decode(self, data: bytes) -> list[Claim] | None:
        try:
            document = json.loads(data)
            if document["boot_id"] != self._boot_id:
                return None
            return [decode_claim(fields) for fields in document["claims"]]
        except _DAMAGE as error:
            raise files.Unusable(f"is damaged ({error})") from error

    def write(self, claims: Iterable[Claim]) -> None:
        document = {"boot_id": self._boot_id, "claims": [encode_claim(claim) for claim in claims]}
        try:
            self._path.parent.mkdir(mode=0o700, exist_ok=True)
            if not self._is_ours():
                raise OSError(0, "its folder is another user's")
            files.write(self._path, json.dumps(document).encode(), bytes)
            self.first_start = False
        except OSError as error:
            if not self._warned:
                log.warning(
                    "cannot write %s: %s; a restart would end named claims",
                    self._path,
                    error.strerror,
                )
            self._warned = True
