"""The calls that wait to be served.

GDBus reads the socket on a thread of its own, and a filter on that thread takes ledd's calls from
it. Left to GDBus, they would queue without limit, and most pairs of GLib and PyGObject would leak
2 kB for each. GDBus goes on answering the rest: Introspect, Ping, and all that is unknown.
"""

import os
import threading
from collections import Counter, deque
from collections.abc import Callable
from time import monotonic_ns
from typing import Any

from gi.repository import Gio, GLib

from ledd.api import variants
from ledd.basics import limits
from ledd.basics.mainloop import Watch
from ledd.basics.times import MS
from ledd_common.errors import InvalidArgs, LeddError, LimitExceeded
from ledd_common.names import ERROR_PREFIX

_FLOOD = f"over {limits.WAITING_CALLS} of your calls were waiting; pause, then wait for replies"
_PAUSE_NS = 200 * MS
_BYTES_PER_PLACE = 16 << 10
_DESCRIPTOR_PLACES = 4
_METHOD_CALL = Gio.DBusMessageType.METHOD_CALL
_NO_REPLY = int(Gio.DBusMessageFlags.NO_REPLY_EXPECTED)


class Call:
    """One method call, which is answered exactly once."""

    def __init__(self, connection: Any, message: Any) -> None:
        self.sender: str = message.get_sender()
        self.method: str = message.get_member()
        self.body = message.get_body()
        self.size: int = 0 if self.body is None else self.body.get_size()
        passed = message.get_unix_fd_list()
        self._passed: list[int] = passed.peek_fds() if passed else []
        # A large call takes several of its sender's places, and so does a descriptor.
        self.places = 1 + self.size // _BYTES_PER_PLACE + _DESCRIPTOR_PLACES * len(self._passed)
        self.reply_signature = ""
        self.on_answer: Callable[[Call], None] = lambda _: None
        self.message = message
        self._connection = connection

    def reply(self, value: object = None) -> None:
        reply = self.message.new_method_reply()
        if self.reply_signature:
            reply.set_body(GLib.Variant.new_tuple(variants.make(self.reply_signature, value)))
        self._send(reply)

    def descriptor(self, handle: Any) -> int:
        """Return the one that an argument of type "h" stands for. It is closed with the call."""
        if not 0 <= (index := handle.get_handle()) < len(self._passed):
            raise InvalidArgs("the call names a descriptor that it does not carry")
        return self._passed[int(index)]

    def refuse(self, error: LeddError) -> None:
        self._send(self.message.new_method_error_literal(ERROR_PREFIX + error.name, str(error)))

    def refuse_as_standard(self, error: str, reason: str) -> None:
        """Refuse with one of the errors that all services share, such as "AccessDenied"."""
        name = f"org.freedesktop.DBus.Error.{error}"
        self._send(self.message.new_method_error_literal(name, reason))

    def _send(self, reply: Any) -> None:
        self.on_answer(self)
        if not int(self.message.get_flags()) & _NO_REPLY and not self._connection.is_closed():
            self._connection.send_message(reply, Gio.DBusSendMessageFlags.NONE)


Server = Callable[[Call], None]


class Inbox:
    """Hands calls to the main loop in their order, and turns away a flood before it queues up.

    A call holds its places until it is answered, whether it waits here, for polkit or for a chip.
    """

    def __init__(self, admit: Callable[[Server, Call], None]) -> None:
        self.servers: dict[tuple[str, str, str], Server] = {}  # by path, interface and method
        self._admit = admit
        self._queue: deque[tuple[Server, Call]] = deque()
        self._lock = threading.Lock()
        self._places_taken: Counter[str] = Counter()  # by sender
        self._blocked_until_ns: dict[str, int] = {}
        self._queued = os.eventfd(0, os.EFD_SEMAPHORE | os.EFD_NONBLOCK | os.EFD_CLOEXEC)
        Watch(self._queued, self._serve_next)

    def filter(self, connection: Any, message: Any, incoming: bool) -> Any:
        """Return the message if GDBus is to deal with it."""
        if not incoming:
            return message
        if message.get_message_type() != _METHOD_CALL:
            return None if self._is_blocked(message.get_sender()) else message
        call = Call(connection, message)
        if self._is_blocked(call.sender) or self._places_taken[call.sender] >= limits.WAITING_CALLS:
            self._block(call.sender)
            call.refuse(LimitExceeded(_FLOOD))
        elif call.size > limits.CALL_BYTES:
            call.refuse(LimitExceeded(f"a call may have {limits.CALL_BYTES} bytes at most"))
        elif server := self.servers.get((message.get_path(), message.get_interface(), call.method)):
            with self._lock:
                self._places_taken[call.sender] += call.places
            call.on_answer = self._free_places
            self._queue.append((server, call))
            os.eventfd_write(self._queued, 1)
        else:
            return message
        return None

    def _free_places(self, call: Call) -> None:
        with self._lock:
            self._places_taken[call.sender] -= call.places
            call.places = 0  # An internal error after a reply would free them again.
            if not self._places_taken[call.sender]:
                del self._places_taken[call.sender]

    def _is_blocked(self, sender: str) -> bool:
        """Whether a client has flooded, and has not paused since."""
        return self._blocked_until_ns.get(sender, 0) > monotonic_ns()

    def _block(self, sender: str) -> None:
        now_ns = monotonic_ns()
        blocked = {name: end for name, end in self._blocked_until_ns.items() if end > now_ns}
        self._blocked_until_ns = blocked | {sender: now_ns + _PAUSE_NS}

    def _serve_next(self) -> None:
        """Serve only one, so that timers and the timing processes get their turn in between."""
        os.eventfd_read(self._queued)
        server, call = self._queue.popleft()
        if self._is_blocked(call.sender):
            # Other clients wait behind the flood, and refusing all of it clears it the fastest.
            call.refuse(LimitExceeded(_FLOOD))
        else:
            self._admit(server, call)
