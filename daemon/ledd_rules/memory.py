"""What the service leaves for its next process, which could not find it out by itself."""

import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from ledd_rules.decide import Decider
from ledd_rules.rule import Between
from ledd_service.runtime_store import Record, RuntimeStore, daemon_folder

_RECORD = "rules"


class Memory:
    """With none of it, the rules only begin anew."""

    def __init__(self, config_path: Path, session: bool, decider: Decider) -> None:
        self.claim_ids: dict[str, int] = {}  # of the rules that hold; 0 before the first claim
        self.played: set[str] = set()  # those that hold, and whose counted pattern is over
        self._decider, self._store = decider, RuntimeStore(daemon_folder(config_path))
        # On another bus is another ledd, for which the same ids name other claims.
        self._bus = os.environ.get("DBUS_SESSION_BUS_ADDRESS", "") if session else ""
        self._written: Record = {}
        with suppress(ValueError, KeyError, TypeError, AttributeError):
            if (record := self._store.read(_RECORD)) and record["bus"] == self._bus:
                self.claim_ids = {name: int(id_) for name, id_ in record["claim_ids"].items()}
                self.played = set(record["played"])
                decider.resume(self.claim_ids)
                decider.since_s = {name: float(at_s) for name, at_s in record["since_s"].items()}
                tests = (test for rule in decider.rules for test in rule.tests)
                passed = set(record.get("passed", ()))
                decider.met.update(test for test in tests if repr(test) in passed)

    def update(self, claim_id_of: Callable[[str], int | None]) -> None:
        """Call this after each decision. A rule's id is None while ledd has no claim for it."""
        holding, ids = self._decider.verdict.keys(), self.claim_ids
        self.claim_ids = {name: claim_id_of(name) or ids.get(name, 0) for name in holding}
        self.played &= holding
        record = {
            "bus": self._bus,
            "claim_ids": self.claim_ids,
            "played": sorted(self.played),
            "since_s": self._decider.since_s,
            "passed": sorted(repr(test) for test in self._decider.met if isinstance(test, Between)),
        }
        if record != self._written:
            self._written = record
            with suppress(OSError):
                self._store.write(_RECORD, record)
