"""A connection to a bus that never blocks: jeepney's messages on a socket of our own."""

from __future__ import annotations

import socket
from array import array
from collections import deque
from collections.abc import Callable
from itertools import count
from typing import TYPE_CHECKING, Any, NoReturn

from jeepney import FileDescriptor, HeaderFields, MessageFlag, MessageType, Parser, message_bus
from jeepney.auth import BEGIN, NEGOTIATE_UNIX_FD, make_auth_external
from jeepney.bus import get_bus
from jeepney.fds import fds_buf_size

from ledctl.bus.loop import Condition, Loop, Timer
from ledctl.errors import BusError, LeddError, NotRunning, Timeout
from ledd_common.errors import InvalidArgs
from ledd_common.text import quote

if TYPE_CHECKING:
    from ledctl.bus.watch import Watch

TIMEOUT_S = 25.0
_RECONNECT_S = 2.0
_DRAIN_S = 0.002  # what the bus is given to make room in a full socket
_READ_BYTES = 1 << 16


class Reply:
    def __init__(self, message: Any) -> None:
        fields = message.header.fields
        self.sender: str = fields.get(HeaderFields.sender, "")
        self.signature: str = fields.get(HeaderFields.signature, "")
        self.body: tuple[Any, ...] = message.body


class Connection:
    """Messages leave in the order in which they are given, and are handled in that of arrival.

    A task that awaits a reply goes on before the next message is handled. So it sees the signals
    that were sent before the reply as past, and misses none of those that follow it.
    """

    def __init__(self, loop: Loop, session: bool, *, reconnect: bool = False) -> None:
        """Raise NotRunning if there is no such bus, or else with `reconnect` keep trying."""
        self.loop = loop
        self.kind = "session" if session else "system"
        self.failure: NotRunning | None = NotRunning("")  # why the bus cannot be used just now
        self.is_closed = False
        self.watches: list[Watch] = []
        self.news = Condition(loop)  # for all that wait on this connection, or on its failure
        self._reconnect = reconnect
        self._serials = count(1)
        self._calls: dict[int, Callable[[Reply | LeddError], None]] = {}  # those with no reply yet
        self._outbox: deque[tuple[bytes, array[int] | None]] = deque()  # with their descriptors
        self._next_write: Timer | None = None  # for a socket that was full
        self._socket: socket.socket  # only while there is no failure
        self._open()
        if not reconnect:
            self.check()

    async def call(
        self,
        message: Any,
        timeout_s: float | None = TIMEOUT_S,
        *,
        start: bool = False,
        on_late_reply: Callable[[Reply], None] | None = None,
    ) -> Reply:
        """Only with `start` may the bus start a service for the call.

        A call that has timed out or been cancelled may still be served. `on_late_reply` can then
        undo it. An argument of type "h" is a file descriptor, to be kept open until the reply.
        """
        self.check()
        outcomes: list[Reply | LeddError] = []
        arrival, is_awaited = Condition(self.loop), True

        def take(outcome: Reply | LeddError) -> None:
            if is_awaited:
                outcomes.append(outcome)
                arrival.notify()
            elif on_late_reply and isinstance(outcome, Reply):
                on_late_reply(outcome)

        message.header.flags = MessageFlag(0) if start else MessageFlag.no_auto_start
        self._calls[self._post(message)] = take
        try:
            if not await arrival.wait_for(lambda: outcomes, timeout_s):
                raise Timeout(f"it gave no answer in {timeout_s:g} s")
        except BaseException:
            is_awaited = False
            if outcomes:  # asyncio cancels a task even if its reply has just come.
                take(outcomes[0])
            raise
        if isinstance(outcome := outcomes[0], LeddError):
            raise outcome
        return outcome

    def send(self, message: Any) -> None:
        """Send a call whose reply nobody needs."""
        if not self.failure:
            message.header.flags = MessageFlag.no_auto_start | MessageFlag.no_reply_expected
            self._post(message)

    def check(self) -> None:
        """Raise NotRunning if the bus cannot be used just now."""
        if self.failure:
            raise NotRunning(str(self.failure))

    async def lost(self) -> NoReturn:
        """Raise NotRunning once the bus itself has gone."""
        await self.news.wait_for(lambda: self.failure)
        raise NotRunning(str(self.failure))

    def fileno(self) -> int:
        self.check()
        return self._socket.fileno()

    def close(self) -> None:
        self.is_closed, self._reconnect = True, False
        self._fail("the client is closed")

    def _open(self) -> None:
        if self.is_closed:
            return
        try:
            with socket.socket(socket.AF_UNIX) as attempt:
                attempt.setblocking(False)
                attempt.connect(get_bus(self.kind.upper()))
                self._socket = attempt.dup()
        except KeyError:
            self._fail("there is no session bus: DBUS_SESSION_BUS_ADDRESS is unset")
        except (OSError, ValueError, RuntimeError) as error:
            self._fail_to_reach(getattr(error, "strerror", None) or str(error))
        else:
            self.failure, self._parser = None, Parser()
            self._greeting: bytes | None = b""  # None once the bus has let us in
            self.loop.add_reader(self._socket.fileno(), self._read)
            # As in sd-bus, nothing waits for the bus's answers, which saves three round trips.
            self._outbox.append((b"\0" + make_auth_external() + NEGOTIATE_UNIX_FD + BEGIN, None))
            self._post(message_bus.Hello())
            for watch in list(self.watches):
                watch.connected()

    def _fail_to_reach(self, cause: str) -> None:
        hint = '; for "ledd --session", give --session' if self.kind == "system" else ""
        self._fail(f"cannot reach the {self.kind} bus: {cause}{hint}")

    def _fail(self, reason: str) -> None:
        was_connected, self.failure = not self.failure, NotRunning(reason)
        self._outbox.clear()
        for serial in list(self._calls):
            self._calls.pop(serial)(NotRunning(reason))
        if self._reconnect:
            self.loop.call_later(_RECONNECT_S, self._open)
        if was_connected:
            self.loop.remove_reader(self._socket.fileno())
            self._socket.close()
            for watch in list(self.watches):
                watch.disconnected()
        self.news.notify()

    def _post(self, message: Any) -> int:
        serial, fds = next(self._serials), array("i")
        try:
            self._outbox.append((message.serialise(serial, fds), fds))
        except UnicodeEncodeError as error:
            raise InvalidArgs(f"{quote(error.object)} is not valid UTF-8") from error
        self._write()
        return serial

    def _write(self) -> None:
        if self._next_write:
            self._next_write.cancel()
        while self._outbox:
            # It is taken out first, or Ctrl-C during the write would have it sent twice.
            data, fds = self._outbox.popleft()
            rights = [(socket.SOL_SOCKET, socket.SCM_RIGHTS, fds)] if fds else []
            try:
                sent = self._socket.sendmsg([data], rights, socket.MSG_NOSIGNAL)
            except BlockingIOError:
                self._outbox.appendleft((data, fds))
                self._next_write = self.loop.call_later(_DRAIN_S, self._write)
                return
            except OSError:
                sent = len(data)  # The bus has hung up, which reading will find and report.
            if sent < len(data):
                self._outbox.appendleft((data[sent:], None))

    def _read(self) -> None:
        try:
            data, rights, _, _ = self._socket.recvmsg(
                _READ_BYTES, fds_buf_size(), socket.MSG_CMSG_CLOEXEC
            )
        except BlockingIOError:
            return
        except OSError:
            data = b""
        if data:
            self._parser.add_data(self._after_greeting(data), FileDescriptor.from_ancdata(rights))
            self._handle_messages()
        else:
            self._fail(f"lost the connection to the {self.kind} bus")

    def _after_greeting(self, data: bytes) -> bytes:
        """The bus first sends two lines of text: whether it lets us in, and takes descriptors."""
        if self._greeting is None:
            return data
        self._greeting += data
        *lines, rest = self._greeting.split(b"\r\n", 2)
        if lines and not lines[0].startswith(b"OK "):
            self._fail_to_reach("it does not let this user in")
        elif len(lines) == 2:
            self._greeting = None
            return rest
        return b""

    def _handle_messages(self) -> None:
        while not self.failure and (message := self._parser.get_next_message()):
            kind, fields = message.header.message_type, message.header.fields
            if kind is MessageType.signal:
                for watch in list(self.watches):
                    watch.offer(message)
            elif kind is not MessageType.method_call and (
                take := self._calls.pop(fields.get(HeaderFields.reply_serial), None)
            ):
                if error := fields.get(HeaderFields.error_name):
                    take(BusError(str(message.body[0]) if message.body else error, error))
                else:
                    take(Reply(message))
                self.loop.call_soon(self._handle_messages)  # after the task that awaits it
                return
