"""Talks to ledd on a thread of its own, so that no call can block the window.

The window hands over requests, and is handed snapshots of the service. Each side keeps only the
newest of what the other has not taken yet, so neither can fall behind.
"""

import os
import select
import threading
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from time import monotonic, sleep
from typing import Unpack

from gi.repository import GLib

from ledctl import Client, LeddError, NotRunning
from ledctl.mirror import Changes, Mirror
from ledctl.models import Chip, Light, ListedClaim, Look, Manager, Sample

_TIMEOUT_S = 5.0
_RECONNECT_S = 2.0
_SAMPLE_EVERY_S = 1 / 20


@dataclass(frozen=True)
class Refusal:
    """A request that failed. `action` completes the words "Could not"."""

    action: str
    error: LeddError


@dataclass(frozen=True)
class Snapshot:
    """All that is known of the service at one moment."""

    manager: Manager | None = None  # None while ledd is absent.
    bus_error: str = ""  # Why the bus itself cannot be reached.
    lights: Mapping[str, Light] = field(default_factory=dict)
    chips: Mapping[str, Chip] = field(default_factory=dict)
    claims: Sequence[ListedClaim] = ()
    scenes: Mapping[str, Mapping[str, Look]] = field(default_factory=dict)
    samples: Mapping[str, Sample] = field(default_factory=dict)  # Of the lights that move.
    refusal: Refusal | None = None  # Of the latest request.
    answered: int = 0  # The number of the latest request whose result this includes.


@dataclass(frozen=True)
class _Request:
    number: int
    action: str
    call: Callable[[Client], object]


class Link:
    """The window's side. Its methods return at once, and are for GTK's thread alone."""

    def __init__(self, session: bool, on_snapshot: Callable[[Snapshot], None]) -> None:
        self._on_snapshot = on_snapshot
        self._requested = 0
        self._mailbox = _Mailbox(self._deliver)
        threading.Thread(target=_keep_connected, args=(session, self._mailbox), daemon=True).start()

    def request(self, action: str, call: Callable[[Client], object], key: Hashable = None) -> None:
        """Make a call. It replaces a waiting one that has the same key, or else the same action."""
        self._requested += 1
        self._mailbox.put_request(key or action, _Request(self._requested, action, call))

    def set(self, action: str, target: str, **look: Unpack[Look]) -> None:
        self.request(action, lambda client: client.set(target, **look), key=(target, *look))

    def is_current(self, snapshot: Snapshot) -> bool:
        """Whether it has the result of every request. An older one would pull a slider back."""
        return snapshot.answered == self._requested

    def animate(self, lights: Iterable[str]) -> None:
        """Name the lights whose fades and patterns are worth following: those on the screen."""
        if (wanted := frozenset(lights)) != self._mailbox.animated:
            self._mailbox.animated = wanted
            self._mailbox.wake_worker()

    def reread_scenes(self) -> None:
        """No signal tells that a reload has changed what a scene shows."""
        self._mailbox.scenes_stale.set()
        self._mailbox.wake_worker()

    def _deliver(self) -> bool:
        self._on_snapshot(self._mailbox.take_snapshot())
        return bool(GLib.SOURCE_REMOVE)


class _Mailbox:
    """All that the two threads share."""

    def __init__(self, deliver: Callable[[], bool]) -> None:
        self.animated: frozenset[str] = frozenset()
        self.scenes_stale = threading.Event()
        self._deliver = deliver
        self._lock = threading.Lock()
        self._requests: dict[Hashable, _Request] = {}
        self._snapshot = Snapshot()
        self._delivery_pending = False
        self._wake_up = os.eventfd(0, os.EFD_CLOEXEC | os.EFD_NONBLOCK)

    def put_request(self, key: Hashable, request: _Request) -> None:
        with self._lock:
            self._requests.pop(key, None)  # The new one goes to the end of the queue.
            self._requests[key] = request
        self.wake_worker()

    def take_requests(self) -> list[_Request]:
        with self._lock:
            requests, self._requests = self._requests, {}
        return list(requests.values())

    def put_snapshot(self, snapshot: Snapshot) -> None:
        with self._lock:
            self._snapshot = snapshot
            if not self._delivery_pending:
                self._delivery_pending = True
                GLib.idle_add(self._deliver)

    def take_snapshot(self) -> Snapshot:
        with self._lock:
            self._delivery_pending = False
            return self._snapshot

    def wake_worker(self) -> None:
        os.eventfd_write(self._wake_up, 1)

    def wait(self, mirror: Mirror, timeout_s: float | None) -> None:
        """Sleep until the window or the service has something to say."""
        select.select([self._wake_up, mirror.fileno()], [], [], timeout_s)
        with suppress(BlockingIOError):
            os.eventfd_read(self._wake_up)


def _keep_connected(session: bool, mailbox: _Mailbox) -> None:
    worker = _Worker(mailbox)
    while True:
        try:
            with (
                Client(session, start=False, timeout_s=_TIMEOUT_S) as client,
                client.mirror() as mirror,
            ):
                worker.serve(client, mirror)
        except LeddError as error:
            worker.report_lost_bus(error)
        sleep(_RECONNECT_S)


def _claim_properties(lights: Mapping[str, Light]) -> dict[str, object]:
    """No signal carries the list of claims, so it is read again when these properties change."""
    return {
        name: (light.claim, light.holder, light.claim_dimmer)
        for name, light in lights.items()
        if light.claim or light.claim_dimmer < 100
    }


class _Worker:
    """The service's side: makes the calls, and keeps a snapshot up to date."""

    def __init__(self, mailbox: _Mailbox) -> None:
        self._mailbox = mailbox
        self._snapshot = Snapshot()
        self._unread_scenes: list[str] = []
        self._resting: set[str] = set()  # Lights that were sampled, and found not to move.
        self._next_sample_s = 0.0

    def serve(self, client: Client, mirror: Mirror) -> None:
        """Run until the bus is lost, which raises NotRunning."""
        self._take_changes(client, mirror, Changes(service=True))
        self._mailbox.put_snapshot(self._snapshot)
        while True:
            self._mailbox.wait(mirror, self._pause_s())
            before = self._snapshot
            for request in self._mailbox.take_requests():
                self._send(client, request)
            # ledd signals a change before it answers, so this has the results of those requests.
            if changes := mirror.update():
                self._take_changes(client, mirror, changes)
            self._read_next_scene(client)
            self._sample(client)
            if self._snapshot is not before:
                self._mailbox.put_snapshot(self._snapshot)

    def report_lost_bus(self, error: LeddError) -> None:
        self._snapshot = Snapshot(bus_error=str(error), answered=self._snapshot.answered)
        self._mailbox.put_snapshot(self._snapshot)

    def _pause_s(self) -> float | None:
        if self._unread_scenes:
            return 0
        if self._snapshot.samples or self._moving():
            return max(0, self._next_sample_s - monotonic())
        return None

    def _send(self, client: Client, request: _Request) -> None:
        refusal = None
        try:
            request.call(client)
        except NotRunning:
            pass  # The mirror will report that, and the whole window then says so.
        except LeddError as error:
            refusal = Refusal(request.action, error)
        self._snapshot = replace(self._snapshot, refusal=refusal, answered=request.number)

    def _take_changes(self, client: Client, mirror: Mirror, changes: Changes) -> None:
        if changes.service:
            self._snapshot = Snapshot(answered=self._snapshot.answered)
            self._resting.clear()
        before = self._snapshot
        self._resting -= changes.lights
        self._snapshot = replace(
            before, manager=mirror.manager, lights=dict(mirror.lights), chips=dict(mirror.chips)
        )
        if _claim_properties(mirror.lights) != _claim_properties(before.lights):
            with suppress(LeddError):
                self._snapshot = replace(self._snapshot, claims=client.claims())
        old, new = before.manager, mirror.manager
        if not (old and new) or (old.scenes, old.groups) != (new.scenes, new.groups):
            self._mailbox.scenes_stale.set()
            self._mailbox.wake_worker()
        elif new.active_scene not in ("", old.active_scene):
            self._unread_scenes.insert(0, new.active_scene)  # It may have been saved anew.

    def _read_next_scene(self, client: Client) -> None:
        """Only one in each turn, so that a request never waits for hundreds."""
        manager = self._snapshot.manager
        if self._mailbox.scenes_stale.is_set():
            self._mailbox.scenes_stale.clear()
            self._unread_scenes = list(manager.scenes) if manager else []
        if self._unread_scenes:
            name = self._unread_scenes.pop(0)
            with suppress(LeddError):  # The scene or the service has just gone.
                scenes = {**self._snapshot.scenes, name: client.scene(name)}
                self._snapshot = replace(self._snapshot, scenes=scenes)

    def _moving(self) -> list[str]:
        lights = self._snapshot.lights
        return [
            name
            for name in self._mailbox.animated - self._resting
            if name in lights and lights[name].may_move()
        ]

    def _sample(self, client: Client) -> None:
        moving = self._moving()
        samples = {name: s for name, s in self._snapshot.samples.items() if name in moving}
        if moving and monotonic() >= self._next_sample_s:
            with suppress(LeddError):  # A reload or a stop, which the mirror will soon report.
                samples = {sample.name: sample for sample in client.sample(moving) if sample.moving}
                self._resting |= set(moving) - samples.keys()
            self._next_sample_s = monotonic() + _SAMPLE_EVERY_S
        if samples != self._snapshot.samples:
            self._snapshot = replace(self._snapshot, samples=samples)
