"""The window's end of the client: its mirror of the service, and its requests in order."""

from collections import deque
from collections.abc import Awaitable, Callable
from typing import NamedTuple, Unpack

from gi.repository import GLib

from ledctl import LeddError, NotRunning
from ledctl.core.client import Client
from ledctl.core.mirror import Changes, Mirror
from ledctl.models import Look
from ledd_desktop import wording
from ledd_desktop.glib_loop import GLibLoop

_TIMEOUT_S = 5.0

Call = Callable[[Client], Awaitable[object]]


class _Request(NamedTuple):
    action: str  # It completes the words "Could not".
    call: Call
    control: tuple[str, ...] = ()  # the target and the keys of a look


class Link:
    """Its methods return at once. `on_answer` is told why a request failed, or is given None."""

    def __init__(
        self,
        session: bool,
        on_change: Callable[[Changes], None],
        on_answer: Callable[[wording.Statement | None], None],
    ) -> None:
        self.session = session
        self.loop = GLibLoop()
        self.client = Client(
            session, start=False, timeout_s=_TIMEOUT_S, reconnect=True, loop=self.loop
        )
        self.mirror = Mirror(self.client.service, claims=True, scenes=True, light_changes=True)
        self.mirror.on_change = self.refresh
        # Whether a request waits for its answer. The mirror would then pull a slider back.
        self.is_busy = False
        self._on_change, self._on_answer = on_change, on_answer
        self._requests: deque[_Request] = deque()
        self._changes: Changes | None = None  # those of a refresh that is due

    def request(self, action: str, call: Call, control: tuple[str, ...] = ()) -> None:
        """A slider's position replaces one that still waits, so that it cannot fall behind."""
        if control and self._requests and self._requests[-1].control == control:
            self._requests.pop()
        self._requests.append(_Request(action, call, control))
        if not self.is_busy:
            self.is_busy = True
            self.loop.create_task(self._send_requests())

    def set(self, action: str, target: str, **look: Unpack[Look]) -> None:
        self.request(action, lambda client: client.set(target, **look), (target, *look))

    async def attempt(self, action: str, work: Awaitable[object]) -> None:
        try:
            await work
            self._on_answer(None)
        except NotRunning:
            self._requests.clear()  # The mirror will report that, and the whole window says so.
        except LeddError as error:
            self._on_answer(wording.Statement(f"Could not {action}", wording.sentence(str(error))))

    async def _send_requests(self) -> None:
        while self._requests:
            action, call, _ = self._requests.popleft()
            await self.attempt(action, call(self.client))
        self.is_busy = False
        self.refresh()  # A request that was refused, or had no effect, leaves a control to go back.

    def refresh(self, changes: Changes | None = None) -> None:
        """Call `on_change` once the bus has nothing more to say, so that a flood is drawn once.

        Without `changes`, every light's row is looked at again.
        """
        if self._changes is None:
            self._changes = Changes()
            GLib.idle_add(self._report_changes)
        self._changes.add(changes or Changes(lights=set(self.mirror.lights)))

    def _report_changes(self) -> None:
        changes, self._changes = self._changes, None
        self._on_change(changes or Changes())
