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
from pathlib import Path

from ledd.lights.layer import Layer
from ledd.lights.model import LightModel
from ledd.lights.restart import Base, LastRun
from ledd.lights.stacks import Changes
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
    """Making it only reads. `last_run` is None at the first start of a boot."""

    def __init__(self, folder: Path, store: Store) -> None:
        self.last_run: LastRun | None = None
        self.is_ahead_of_store = False  # The last run ended before it had saved its base state.
        self._damage_note = self._write_note = ""
        self._path = folder / "boot.json"
        self._store = store
        self._boot_id = ""
        with suppress(OSError):
            self._boot_id = _BOOT_ID.read_text().strip()
        self._file: FileIO | None = None
        self._room_bytes = 0
        # The entries as JSON, by light and by claim, so that replacing the file encodes nothing.
        self._lights: dict[str, str] = {}
        self._claims: dict[int, str] = {}
        # What was last written of each light. Layers never change in place.
        self._bases: dict[str, Base] = {}
        self._shown: dict[str, Layer] = {}
        with self._passing_over_damage():
            if (data := read_own_file(self._path)) is not None:
                self._read(data.splitlines())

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

    def _read(self, lines: list[bytes]) -> None:
        first = json.loads(lines[0])
        if first["boot_id"] != self._boot_id:
            return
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
                lights |= {name: base for names, base in entry["lights"] for name in names}
                claims |= entry["claims"]
                latest = entry
        last_id, last_serial = map(int, latest["counters"])
        run = LastRun(layers.time_ns(latest["time_ns"]), last_id, last_serial, [], {})
        # Whoever has edited or removed the state file meanwhile wants that to count.
        if latest["stamp"] == self._store.stamp:
            active, last = (values.text("scene", name) for name in latest["scenes"])
            bases = self._decode_bases(lights)
            run = run._replace(bases=bases, active_scene=active, last_scene=last)
            self.is_ahead_of_store = bool(latest["unsaved"])
        self._decode_claims(claims, run)
        self.last_run = run

    def _decode_bases(self, lights: Mapping[str, Fields]) -> dict[str, Base]:
        bases = {}
        decoded: dict[int, Base] = {}  # Lights that are alike share an entry.
        for light, fields in lights.items():
            with self._passing_over_damage():
                if id(fields) not in decoded:
                    decoded[id(fields)] = layers.decode_base(fields)
                bases[light] = decoded[id(fields)]
        return bases

    def _decode_claims(self, claims: Mapping[str, Fields | None], run: LastRun) -> None:
        for claim_id, fields in claims.items():
            with self._passing_over_damage():
                if fields and "terms" in fields:
                    run.claims.append(layers.decode_claim(fields))
                elif fields:
                    run.former_ranks[int(claim_id)] = layers.decode_rank(fields["rank"])

    def begin(self, model: LightModel) -> None:
        self.last_run = None
        self._note_lights(model, model.catalogue.lights)
        self._note_claims(model, [*model.former.ranks, *(claim.id for claim in model.claims)])
        self._replace(model)

    def write(self, model: LightModel, changes: Changes) -> None:
        lights = self._note_lights(model, changes.lights & model.catalogue.lights.keys())
        claim_ids = {claim.id for claim in changes.claims} | changes.former_ids
        for light in changes.lights:
            # A claim's layer also changes when it follows the base or is uncovered.
            if (top := model.claims.top(light)) and top.layers[light] is not self._shown.get(light):
                self._shown[light] = top.layers[light]
                claim_ids.add(top.id)
        line = self._line(model, lights, self._note_claims(model, claim_ids))
        self._room_bytes -= len(line)
        with suppress(OSError):
            if self._file and self._room_bytes > 0 and self._file.write(line) == len(line):
                return
        self._replace(model)

    def _note_lights(self, model: LightModel, lights: Iterable[str]) -> dict[str, str]:
        """Return the entries of those whose base has changed."""
        bases = {light: model.whole_base(light) for light in lights}
        changed = {light: base for light, base in bases.items() if base != self._bases.get(light)}
        entries: dict[str, str] = {}
        for names, fields in layers.encode_bases(changed):
            entries |= dict.fromkeys(names, _to_json(fields))
        self._bases |= bases
        self._lights |= entries
        return entries

    def _note_claims(self, model: LightModel, claim_ids: Iterable[int]) -> dict[int, str]:
        entries = {}
        for claim_id in claim_ids:
            if claim := model.claims.with_id(claim_id) or model.former.dormant.get(claim_id):
                entries[claim_id] = self._claims[claim_id] = _to_json(layers.encode_claim(claim))
            elif rank := model.former.ranks.get(claim_id):
                entries[claim_id] = self._claims[claim_id] = _to_json({"rank": rank})
            elif self._claims.pop(claim_id, None):
                entries[claim_id] = "null"
        return entries

    def _line(
        self,
        model: LightModel,
        lights: Mapping[str, str],
        claims: Mapping[int, str],
        **more: object,
    ) -> bytes:
        alike: dict[str, list[str]] = {}
        for light, entry in lights.items():
            alike.setdefault(entry, []).append(light)
        plain = more | {
            "time_ns": model.now_ns(),
            "counters": (model.claims.last_id, model.claims.last_serial),
            "scenes": (model.active_scene, model.last_scene),
            "stamp": self._store.stamp,
            "unsaved": self._store.is_behind,
        }
        all_lights = ",".join(f"[{_to_json(names)},{entry}]" for entry, names in alike.items())
        all_claims = ",".join(f'"{claim_id}":{entry}' for claim_id, entry in claims.items())
        members = _to_json(plain).removesuffix("}")
        return f'{members},"lights":[{all_lights}],"claims":{{{all_claims}}}}}\n'.encode()

    def _replace(self, model: LightModel) -> None:
        self.close()
        line = self._line(model, self._lights, self._claims, format=_FORMAT, boot_id=self._boot_id)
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
