"""The window's end of the client: its requests in order, and samples of the lights that move."""

from collections import deque
from collections.abc import Awaitable, Callable, Iterable, Mapping
from contextlib import suppress
from typing import Any, NamedTuple, Unpack

from gi.repository import GLib

from ledctl import LeddError, NotRunning
from ledctl.core.client import Client
from ledctl.core.mirror import Changes, Mirror
from ledctl.models import Look, Sample
from ledd_common.merging import merged
from ledd_desktop.glib_loop import GLibLoop
from ledd_desktop.pixel_feed import PixelFeed

_TIMEOUT_S = 5.0
_SAMPLE_EVERY_S = 1 / 20


class Refusal(NamedTuple):
    """A request that failed. `action` completes the words "Could not"."""

    action: str
    error: LeddError


class _Request(NamedTuple):
    action: str
    call: Callable[[Client], Awaitable[object]]
    target: str = ""
    look: Look | None = None


def _merged(first: Look, second: Look) -> Mapping[str, Any] | None:
    """Of two speeds for one pattern only the later counts."""
    is_new_speed = (
        first.keys() == second.keys() == {"pattern", "period_ms"}
        and first["pattern"] == second["pattern"]
    )
    return second if is_new_speed else merged(first, second)


class Link:
    """Its methods return at once. `on_samples` is given the lights whose sample has changed."""

    def __init__(
        self,
        session: bool,
        on_change: Callable[[Changes], None],
        on_samples: Callable[[Iterable[str]], None],
        on_pixels: Callable[[str, list[bytes]], None],
    ) -> None:
        self._loop = GLibLoop()
        self._client = Client(
            self._loop, session, start=False, timeout_s=_TIMEOUT_S, reconnect=True
        )
        self.mirror = Mirror(self._client.service, claims=True, scenes=True, light_changes=True)
        self.mirror.on_change = self._note_changes
        self._pixels = PixelFeed(self._client, self.mirror, on_pixels)
        self.refusal: Refusal | None = None  # of the latest request
        self.samples: dict[str, Sample] = {}  # of the lights that move
        # Whether a request waits for its answer. The mirror would then pull a slider back.
        self.is_busy = False
        self._on_change, self._on_samples = on_change, on_samples
        self._requests: deque[_Request] = deque()
        self._changes = Changes()
        self._is_showing_due = self._is_sampling = False
        self._animated: frozenset[str] = frozenset()
        self._resting: set[str] = set()  # lights that were sampled, and found not to move

    @property
    def bus_error(self) -> str:
        """Why the bus itself cannot be reached."""
        return str(self._client.connection.failure or "")

    def request(self, action: str, call: Callable[[Client], Awaitable[object]]) -> None:
        self._enqueue(_Request(action, call))

    def refuse(self, action: str, error: LeddError) -> None:
        """Report a failure that was no request's."""
        self.refusal = Refusal(action, error)
        self._note_changes(Changes())

    def set(self, action: str, target: str, **look: Unpack[Look]) -> None:
        """The positions of a slider are merged while they wait, so that it cannot fall behind."""
        last = self._requests[-1] if self._requests else None
        if last and last.look and last.target == target and (both := _merged(last.look, look)):
            self._requests.pop()
            look = Look(**both)  # type: ignore[typeddict-item]
        self._enqueue(_Request(action, lambda client: client.set(target, **look), target, look))

    def watch(self, on_screen: Iterable[str], animate: bool) -> None:
        """Name the lights whose pixels, and perhaps fades and patterns, are worth following."""
        lights = frozenset(on_screen)
        self._animated = lights if animate else frozenset()
        self._pixels.watch(lights)
        self._sample_if_needed()

    def _enqueue(self, request: _Request) -> None:
        self._requests.append(request)
        if not self.is_busy:
            self.is_busy = True
            self._loop.create_task(self._send_requests())

    async def _send_requests(self) -> None:
        while self._requests:
            request = self._requests.popleft()
            try:
                await request.call(self._client)
                self.refusal = None
            except NotRunning:
                # The mirror will report that, and the whole window then says so.
                self._requests.clear()
            except LeddError as error:
                self.refusal = Refusal(request.action, error)
            # A request that was refused, or had no effect, leaves a control that must go back.
            groups = self.mirror.manager.groups if self.mirror.manager else {}
            members = groups.get(request.target, [request.target])
            self._note_changes(Changes(lights=self.mirror.lights.keys() & members))
        self.is_busy = False

    def _note_changes(self, changes: Changes) -> None:
        if changes.service:
            self.refusal = None
        self._resting -= changes.lights
        self._changes.add(changes)
        if not self._is_showing_due:
            # This runs once the bus has nothing more to say, so a flood is drawn only once.
            self._is_showing_due = True
            GLib.idle_add(self._show_changes)

    def _show_changes(self) -> None:
        self._is_showing_due = False
        if not self.mirror.reloading:  # Otherwise its end brings us back.
            changes, self._changes = self._changes, Changes()
            moving = self._moving()
            self._show_samples([each for each in self.samples.values() if each.name in moving])
            self._on_change(changes)
            self._pixels.refresh(changes.lights)
            self._sample_if_needed()

    def _moving(self) -> list[str]:
        lights = self.mirror.lights
        candidates = self._animated - self._resting
        return [name for name in candidates if name in lights and lights[name].may_move()]

    def _sample_if_needed(self) -> None:
        if not self._is_sampling and self._moving():
            self._is_sampling = True
            self._loop.create_task(self._sample())

    async def _sample(self) -> None:
        while moving := self._moving():
            with suppress(LeddError):  # A reload or a stop, which the mirror will soon report.
                self._show_samples([s for s in await self._client.sample(moving) if s.moving])
                self._resting.update(name for name in moving if name not in self.samples)
            await self._client.sleep(_SAMPLE_EVERY_S)
        self._show_samples([])
        self._is_sampling = False

    def _show_samples(self, samples: list[Sample]) -> None:
        before, self.samples = self.samples, {sample.name: sample for sample in samples}
        changed = before.keys() | self.samples.keys()
        self._on_samples(changed)
        self._pixels.refresh(changed)
