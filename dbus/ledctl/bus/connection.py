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

from ledctl.bus.loop import Condition, Future, Loop, Timer
from ledctl.errors import BusError, LeddError, NotRunning, Timeout
from ledd_common.errors import InvalidArgs
from ledd_common.text import quote

if TYPE_CHECKING:
    from ledctl.bus.watch import Watch

TIMEOUT_S = 25.0
_RECONNECT_S = 2.0
_READ_BYTES = 1 << 16


class Reply:
    def __init__(self, message: Any) -> None:
        fields = message.header.fields
        self.sender: str = fields.get(HeaderFields.sender, "")
        self.signature: str = fields.get(HeaderFields.signature, "")
        self.body: tuple[Any, ...] = message.body


class _Call:
    """A call whose reply has not come."""

    def __init__(self, reply: Future[Reply], on_late_reply: Callable[[Reply], None] | None) -> None:
        self.reply = reply
        self.on_late_reply = on_late_reply
        self.timer: Timer | None = None

    def answer(self, message: Any) -> None:
        if error_name := message.header.fields.get(HeaderFields.error_name):
            self.fail(BusError(str(message.body[0]) if message.body else error_name, error_name))
            return
        if self.timer:
            self.timer.cancel()
        if not self.reply.done():
            self.reply.set_result(Reply(message))
        elif self.on_late_reply:
            self.on_late_reply(Reply(message))

    def fail(self, error: LeddError) -> None:
        if self.timer:
            self.timer.cancel()
        if not self.reply.done():
            self.reply.set_exception(error)


class Connection:
    """Messages leave in the order in which they are given, and are handled in that of arrival.

    A task that awaits a reply goes on before the next message is handled. So it sees the signals
    that were sent before the reply as past, and misses none of those that follow it.
    """

    def __init__(self, loop: Loop, session: bool, *, reconnect: bool = False) -> None:
        """Raise NotRunning if there is no such bus, or else with `reconnect` keep trying."""
        self.loop = loop
        self.kind = "session" if session else "system"
        self.failure: NotRunning | None = None  # why the bus cannot be used just now
        self.is_closed = False
        self.watches: list[Watch] = []
        self._reconnect = reconnect
        self._retry: Timer | None = None
        self._has_failed = Condition(loop)
        self._serials = count(1)
        self._calls: dict[int, _Call] = {}
        self._outbox: deque[tuple[bytes, array[int] | None]] = deque()  # with their descriptors
        self._socket: socket.socket | None = None
        self._open()
        if self.failure and not reconnect:
            raise self.failure

    def call(
        self,
        message: Any,
        timeout_s: float | None = TIMEOUT_S,
        *,
        start: bool = False,
        on_late_reply: Callable[[Reply], None] | None = None,
    ) -> Future[Reply]:
        """Send a call at once. Only with `start` may the bus start a service for it.

        A call that has timed out or been cancelled may still be served. `on_late_reply` can then
        undo it. An argument of type "h" is a file descriptor, to be kept open until the reply.
        """
        message.header.flags = MessageFlag(0) if start else MessageFlag.no_auto_start
        call = _Call(self.loop.create_future(), on_late_reply)
        if self.failure:
            call.fail(NotRunning(str(self.failure)))
            return call.reply
        self._calls[self._enqueue(message)] = call
        if timeout_s is not None:
            error = Timeout(f"it gave no answer in {timeout_s:g} s")
            call.timer = self.loop.call_later(timeout_s, lambda: call.fail(error))
        self._write()
        return call.reply

    def send(self, message: Any) -> None:
        """Send a call whose reply nobody needs."""
        if not self.failure:
            message.header.flags = MessageFlag.no_auto_start | MessageFlag.no_reply_expected
            self._enqueue(message)
            self._write()

    async def lost(self) -> NoReturn:
        """Raise NotRunning once the bus itself has gone."""
        await self._has_failed.wait_for(lambda: self.failure)
        raise NotRunning(str(self.failure))

    def fileno(self) -> int:
        if not self._socket:
            raise NotRunning(str(self.failure))
        return self._socket.fileno()

    def close(self) -> None:
        self.is_closed, self._reconnect = True, False
        if self._retry:
            self._retry.cancel()
        self._fail("the client is closed")

    def _open(self) -> None:
        try:
            address = get_bus(self.kind.upper())
            self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_STREAM | socket.SOCK_NONBLOCK)
            self._socket.connect(address)
        except KeyError:
            self._fail("there is no session bus: DBUS_SESSION_BUS_ADDRESS is unset")
            return
        except (OSError, ValueError, RuntimeError) as error:
            self._fail_to_reach(getattr(error, "strerror", None) or str(error))
            return
        self.failure = None
        self._parser = Parser()
        self._greeting: bytes | None = b""  # None once the bus has let us in
        self.loop.add_reader(self._socket.fileno(), self._read)
        # As in sd-bus, nothing waits for the bus's answers to this, which saves three round trips.
        self._outbox.append((b"\0" + make_auth_external() + NEGOTIATE_UNIX_FD + BEGIN, None))
        self._enqueue(message_bus.Hello())
        self._write()
        for watch in list(self.watches):
            watch.connected()

    def _fail_to_reach(self, cause: str) -> None:
        hint = '; for "ledd --session", give --session' if self.kind == "system" else ""
        self._fail(f"cannot reach the {self.kind} bus: {cause}{hint}")

    def _fail(self, reason: str) -> None:
        if self._socket:
            self.loop.remove_reader(self._socket.fileno())
            self.loop.remove_writer(self._socket.fileno())
            self._socket.close()
        was_connected = self.failure is None
        self._socket, self.failure = None, NotRunning(reason)
        self._outbox.clear()
        calls, self._calls = self._calls, {}
        for call in calls.values():
            call.fail(NotRunning(reason))
        if self._reconnect:
            self._retry = self.loop.call_later(_RECONNECT_S, self._open)
        if was_connected:
            self._has_failed.notify()
            for watch in list(self.watches):
                watch.disconnected()

    def _enqueue(self, message: Any) -> int:
        serial, fds = next(self._serials), array("i")
        try:
            self._outbox.append((message.serialise(serial, fds), fds))
        except UnicodeEncodeError as error:
            raise InvalidArgs(f"{quote(error.object)} is not valid UTF-8") from error
        return serial

    def _write(self) -> None:
        while self._socket and self._outbox:
            data, fds = self._outbox[0]
            rights = [(socket.SOL_SOCKET, socket.SCM_RIGHTS, fds)] if fds else []
            try:
                sent = self._socket.sendmsg([data], rights, socket.MSG_NOSIGNAL)
            except BlockingIOError:
                self.loop.add_writer(self._socket.fileno(), self._write)
                return
            except OSError:
                self._outbox.clear()  # The bus has hung up, which reading will find and report.
                break
            self._outbox.popleft()
            if sent < len(data):
                self._outbox.appendleft((data[sent:], None))
        if self._socket:
            self.loop.remove_writer(self._socket.fileno())

    def _read(self) -> None:
        if not self._socket:
            return
        try:
            data, rights, _, _ = self._socket.recvmsg(
                _READ_BYTES, fds_buf_size(), socket.MSG_CMSG_CLOEXEC
            )
        except BlockingIOError:
            return
        except OSError:
            data = b""
        if not data:
            self._fail(f"lost the connection to the {self.kind} bus")
            return
        self._parser.add_data(self._after_greeting(data), FileDescriptor.from_ancdata(rights))
        self._handle_messages()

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
        while self._socket and (message := self._parser.get_next_message()):
            header = message.header
            if header.message_type is MessageType.signal:
                for watch in list(self.watches):
                    watch.offer(message)
            elif header.message_type is not MessageType.method_call and (
                call := self._calls.pop(header.fields.get(HeaderFields.reply_serial), None)
            ):
                call.answer(message)
                self.loop.call_soon(self._handle_messages)  # after the task that awaits it
                return
