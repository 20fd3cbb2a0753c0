"""When state is written: saved scenes at once, the base state seldom, because flash wears out."""

import logging
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from ledd import limits
from ledd.errors import Failed, LimitExceeded, NotFound
from ledd.protocol.times import NEVER, SECOND
from ledd.storage import statefile
from ledd.storage.statefile import Saved, States
from ledd_common.text import quote, unknown

log = logging.getLogger(__name__)

QUIET_NS = 2 * SECOND  # a write waits for a pause this long
LONGEST_WAIT_NS = 60 * SECOND  # but no longer than this
SHORTEST_GAP_NS = 5 * SECOND  # and never follows another sooner than this


class Store:
    """Making one only reads, so a daemon that is then refused its name has changed nothing."""

    def __init__(self, folder: Path, now_ns: Callable[[], int]) -> None:
        self.due_ns = NEVER
        self._path = folder / statefile.FILE_NAME
        self._now_ns = now_ns
        self._latest_ns = NEVER
        self._written_ns = -SHORTEST_GAP_NS
        self._unusable = ""
        self._warned = False
        try:
            self.saved = statefile.read(self._path)
        except statefile.Unusable as problem:
            self.saved, self._unusable = Saved(), str(problem)

    def clear_away(self) -> None:
        """Set an unusable file aside. Until that works, nothing is written."""
        try:
            self._clear_away()
        except OSError as error:
            self._warn(error)

    def _clear_away(self) -> None:
        if self._unusable:
            if self._path.is_symlink() or self._path.exists():
                kept = statefile.set_aside(self._path)
                log.warning("%s %s; it is kept as %s", self._path, self._unusable, kept.name)
            self._unusable = ""

    def touch(self, restless: bool = False) -> None:
        """Note a change. A `restless` source may never pause, and must not force writes."""
        now_ns = self._now_ns()
        if not restless:
            self._latest_ns = min(self._latest_ns, now_ns + LONGEST_WAIT_NS)
        self.due_ns = max(
            min(now_ns + QUIET_NS, self._latest_ns), self._written_ns + SHORTEST_GAP_NS
        )

    def flush(self, lights: States, active_scene: str) -> None:
        if self.due_ns == NEVER:
            return
        try:
            self._write(Saved(lights, self.saved.scenes, active_scene))
        except OSError as error:
            self._warn(error)
            self.due_ns = self._latest_ns = self._now_ns() + LONGEST_WAIT_NS
        else:
            self.due_ns = self._latest_ns = NEVER

    def save_scene(self, name: str, scene: States, lights: States) -> None:
        if name not in self.saved.scenes and len(self.saved.scenes) >= limits.SAVED_SCENES:
            raise LimitExceeded(f"{limits.SAVED_SCENES} scenes are saved, the limit; forget one")
        # What the scene knew of lights that have left the config stays in it.
        scenes = self.saved.scenes | {name: self.saved.scenes.get(name, {}) | scene}
        self._write_now(Saved(lights, scenes, name), f"save {quote(name)}")

    def forget_scene(self, name: str) -> None:
        if name not in self.saved.scenes:
            raise NotFound(unknown("saved scene", name, self.saved.scenes))
        scenes = {other: scene for other, scene in self.saved.scenes.items() if other != name}
        self._write_now(replace(self.saved, scenes=scenes), f"forget {quote(name)}")

    def _write_now(self, saved: Saved, purpose: str) -> None:
        try:
            self._write(saved)
        except OSError as error:
            raise Failed(f"cannot {purpose}: {self._path}: {error.strerror}") from error

    def _write(self, saved: Saved) -> None:
        if saved != self.saved:
            self._clear_away()
            statefile.write(self._path, saved)
            self.saved, self._written_ns, self._warned = saved, self._now_ns(), False

    def _warn(self, error: OSError) -> None:
        if not self._warned:
            log.warning(
                "cannot write %s: %s; the lights work, but a restart would forget their state",
                f"{self._path} (which {self._unusable})" if self._unusable else self._path,
                error.strerror,
            )
        self._warned = True
