"""What the service leaves for its next process, which could not find it out by itself."""

import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from ledd_service.runtime_store import Record, RuntimeStore, daemon_folder

_RECORD = "rules"


class Memory:
    """Each part is by rule. With none of it, the rules only begin anew."""

    def __init__(self, config_path: Path, session: bool) -> None:
        self.claim_ids: dict[str, int] = {}  # of the rules that hold; 0 before the first claim
        self.since_s: dict[str, float] = {}  # since when the conditions have held
        self.played: set[str] = set()  # those that hold, and whose counted pattern is over
        self._store = RuntimeStore(daemon_folder(config_path))
        # On another bus is another ledd, for which the same ids name other claims.
        self._bus = os.environ.get("DBUS_SESSION_BUS_ADDRESS", "") if session else ""
        with suppress(ValueError, KeyError, TypeError, AttributeError):
            if (record := self._store.read(_RECORD)) and record["bus"] == self._bus:
                self.claim_ids = {name: int(id_) for name, id_ in record["claim_ids"].items()}
                self.since_s = {name: float(at_s) for name, at_s in record["since_s"].items()}
                self.played = set(record["played"])
        self._written = self._record()

    def update(self, claim_ids: Mapping[str, int | None], since_s: Mapping[str, float]) -> None:
        """`claim_ids` has each rule that holds, with None while ledd has no claim for it."""
        self.claim_ids = {
            name: claim_id or self.claim_ids.get(name, 0) for name, claim_id in claim_ids.items()
        }
        self.since_s = dict(since_s)
        self.played &= claim_ids.keys()
        if (record := self._record()) != self._written:
            self._written = record
            with suppress(OSError):
                self._store.write(_RECORD, record)

    def _record(self) -> Record:
        return {
            "bus": self._bus,
            "claim_ids": self.claim_ids,
            "since_s": self.since_s,
            "played": sorted(self.played),
        }
