"""The journal in the runtime folder, from which the lights go on after a restart or a crash.

Each line is a JSON object. The first has everything, and each commit adds one with what it changed,
so a commit costs no more than its own size, and a crash can tear only the last line. When the added
lines outweigh the first, the file is replaced. Times are of CLOCK_MONOTONIC, which lasts a boot.
"""

import json
import logging
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from io import FileIO
from itertools import groupby
from pathlib import Path

from ledd.lights.claim_index import Claims
from ledd.lights.model import LightModel
from ledd.lights.restart import Base, LastRun
from ledd.lights.state import SavedState
from ledd.storage import layers
from ledd.storage.layers import DECODING_ERRORS, Fields
from ledd.storage.store import Store
from ledd_common import values
from ledd_common.text import printable
from ledd_service import atomic
from ledd_service.runtime_store import make_own_folder, read_own_file

log = logging.getLogger(__name__)

_FORMAT = 2
_BOOT_ID = Path("/proc/sys/kernel/random/boot_id")
_SLACK_BYTES = 64 << 10

_to_json: Callable[[object], str] = json.JSONEncoder(separators=(",", ":")).encode


class Journal:
    def __init__(self, folder: Path, store: Store) -> None:
        self._damage_note = self._write_note = ""
        self._path = folder / "boot.json"
        self._store = store
        self._boot_id = ""
        with suppress(OSError):
            self._boot_id = _BOOT_ID.read_text().strip()
        self._file: FileIO | None = None
        self._room_bytes = 0
        # What was last written. Claims are kept as JSON, since to encode them all may take long.
        self._bases: dict[str, Base] = {}
        self._claims: dict[int, str] = {}

    @property
    def notes(self) -> list[str]:
        return [note for note in (self._damage_note, self._write_note) if note]

    @contextmanager
    def _passing_over_damage(self) -> Iterator[None]:
        try:
            yield
        except (*DECODING_ERRORS, RecursionError) as error:
            if not self._damage_note:
                note = f"{self._path} was damaged ({error}), so a claim or a change may be lost"
                self._damage_note = printable(note)
                log.warning("%s", note)

    def read(self) -> LastRun | None:
        """Return None at the first start of a boot."""
        with self._passing_over_damage():
            if (data := read_own_file(self._path)) is not None:
                return self._decode(data.splitlines())
        return None

    def _decode(self, lines: list[bytes]) -> LastRun | None:
        first = json.loads(lines[0])
        if first["boot_id"] != self._boot_id:
            return None
        if first.get("format", 1) == 1:
            first = _from_format_1(first)
        elif first["format"] != _FORMAT:
            raise ValueError("it is from a newer ledd")
        latest: Fields = {}
        lights: dict[str, Fields] = {}
        claims: dict[str, Fields | None] = {}
        for number, line in enumerate(lines):
            with self._passing_over_damage():
                entry = json.loads(line) if number else first
                lights |= layers.decode_runs(entry["lights"], dict)
                claims |= entry["claims"]
                latest = entry
        time_ns, index = layers.time_ns(latest["time_ns"]), self._decode_claims(claims)
        index.last_id, index.last_serial = map(int, latest["counters"])
        # Whoever has edited or removed the state file meanwhile wants that to count.
        if latest["stamp"] != self._store.stamp:
            return LastRun(time_ns, index, {}, self._store.base, unsaved=False)
        bases: dict[str, Base] = {}
        for fields, names in groupby(lights, lights.__getitem__):
            with self._passing_over_damage():
                bases |= dict.fromkeys(names, layers.decode_base(fields))
        states, dimmers = dict(self._store.base.lights), dict(self._store.base.dimmers)
        for light, (layer, dimmer, _) in bases.items():
            dimmers[light] = dimmer.target
            if not layer.state.repeat:  # How a count ends is known only to the state file.
                states[light] = layer.state
        active, last = (values.text("scene", name) for name in latest["scenes"])
        saved = SavedState(states, active, dimmers, last)
        return LastRun(time_ns, index, bases, saved, bool(latest["unsaved"]))

    def _decode_claims(self, entries: Mapping[str, Fields | None]) -> Claims:
        claims = Claims()
        for claim_id, fields in entries.items():
            with self._passing_over_damage():
                if fields and "terms" not in fields:
                    claims.former[int(claim_id)] = layers.decode_rank(fields["rank"])
                elif fields and (claim := layers.decode_claim(fields)).terms.detach:
                    claims.add(claim)
                elif fields:
                    claims.dormant[claim.id] = claim
                claims.changed_ids.add(int(claim_id))  # It goes into this run's journal too.
        claims.remember(claims.dormant.values())
        return claims

    def write(self, model: LightModel, lights: Iterable[str]) -> None:
        """Add the claims that have changed, and each base among these lights that has."""
        bases = {}
        for light in sorted(model.stacks.keys() & lights):
            stack = model.stacks[light]
            base = Base(stack.base, stack.own.dimmer, stack.dimmers.lifting)
            if base != self._bases.get(light):
                bases[light] = self._bases[light] = base
        line = self._line(model, bases, self._take_changed(model.claims))
        self._room_bytes -= len(line)
        with suppress(OSError):
            if self._file and self._room_bytes > 0 and self._file.write(line) == len(line):
                return
        self._replace(model)

    def _take_changed(self, claims: Claims) -> dict[int, str]:
        entries = {}
        for claim_id in sorted(claims.changed_ids):
            if claim := claims.with_id(claim_id) or claims.dormant.get(claim_id):
                entries[claim_id] = self._claims[claim_id] = _to_json(layers.encode_claim(claim))
            elif rank := claims.former.get(claim_id):
                entries[claim_id] = self._claims[claim_id] = _to_json({"rank": rank})
            elif self._claims.pop(claim_id, None):
                entries[claim_id] = "null"
        claims.changed_ids.clear()
        return entries

    def _line(
        self, model: LightModel, bases: dict[str, Base], claims: dict[int, str], **more: object
    ) -> bytes:
        plain = more | {
            "time_ns": model.now_ns(),
            "counters": (model.claims.last_id, model.claims.last_serial),
            "scenes": (model.active_scene, model.last_scene),
            "stamp": self._store.stamp,
            "unsaved": self._store.schedule.is_behind,
            "lights": layers.encode_runs(bases, layers.encode_base),
        }
        all_claims = ",".join(f'"{claim_id}":{entry}' for claim_id, entry in claims.items())
        return f'{_to_json(plain).removesuffix("}")},"claims":{{{all_claims}}}}}\n'.encode()

    def _replace(self, model: LightModel) -> None:
        self.close()
        line = self._line(model, self._bases, self._claims, format=_FORMAT, boot_id=self._boot_id)
        self._room_bytes = len(line) + _SLACK_BYTES
        try:
            make_own_folder(self._path.parent)
            atomic.write(self._path, line, sync=False)
            self._file, self._write_note = FileIO(self._path, "a"), ""
        except OSError as error:
            note = f"cannot write {self._path}: {error.strerror}; a restart would end all claims"
            if not self._write_note:
                log.warning("%s", note)
            self._write_note = printable(note)
            with suppress(OSError):
                self._path.unlink()  # It is out of date, and would undo what has happened since.

    def close(self) -> None:
        if self._file:
            self._file.close()
        self._file = None


def _from_format_1(record: Fields) -> Fields:
    """It was one object, with only the named, detached claims."""
    claims = [layers.claim_from_format_1(each, n) for n, each in enumerate(record["claims"], 1)]
    return {
        "time_ns": max((claim["began_ns"] for claim in claims), default=0),
        "counters": (max((claim["id"] for claim in claims), default=0), len(claims)),
        "stamp": None,
        "lights": [],
        "claims": {claim["id"]: claim for claim in claims},
    }
