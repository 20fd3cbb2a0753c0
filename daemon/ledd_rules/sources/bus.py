"""D-Bus for sources. No call here waits for its reply, so a service that hangs stalls no rule."""

from collections.abc import Callable
from typing import Any, NamedTuple

from jeepney import HeaderFields, MatchRule, MessageFlag, MessageType, message_bus
from jeepney.io.blocking import open_dbus_connection

from ledctl import NotRunning
from ledd_rules.loop import Loop
from ledd_rules.sources.base import next_poll_s

_NO_OWNER = ("ServiceUnknown", "NameHasNoOwner")
_MESSAGES_IN_A_TURN = 256


class Signal(NamedTuple):
    path: str
    name: str
    body: Any


class Failure(NamedTuple):
    text: str
    has_no_owner: bool = False
    is_unanswered: bool = False  # the service is slow, or left the bus during the call


class Bus:
    """A connection of one source's own. Closing it ends its matches and subscriptions."""

    def __init__(self, loop: Loop, session: bool, on_signal: Callable[[Signal], None]) -> None:
        self.loop = loop
        self.queries: list[Query] = []
        self._on_signal = on_signal
        try:
            self._connection = open_dbus_connection(
                "SESSION" if session else "SYSTEM", auth_timeout=25
            )
        except (KeyError, OSError, ValueError, RuntimeError) as error:
            raise NotRunning(
                f"cannot reach the {'session' if session else 'system'} bus"
            ) from error
        loop.add_reader(self._connection.sock.fileno(), self._receive)
        loop.call_within(0, self._receive)  # what came with the bus's greeting is in a buffer

    def send(self, message: Any) -> int:
        """Gives its serial number. Watching a service never starts it."""
        message.header.flags |= MessageFlag.no_auto_start
        serial: int = next(self._connection.outgoing_serial)
        try:
            self._connection.send(message, serial)
        except OSError as error:
            raise NotRunning("lost the connection to the bus") from error
        return serial

    def match(self, first_argument: str | None = None, **fields: str) -> None:
        rule = MatchRule(type="signal", **fields)
        if first_argument:
            # A plain condition never matches an argument whose type is an object path.
            kind = "path" if first_argument.startswith("/") else "string"
            rule.add_arg_condition(0, first_argument, kind)
        request = message_bus.AddMatch(rule)
        request.header.flags |= MessageFlag.no_reply_expected
        self.send(request)

    def match_owner(self, name: str) -> None:
        self.match(name, sender=message_bus.bus_name, member="NameOwnerChanged")

    def _receive(self) -> None:
        for _ in range(_MESSAGES_IN_A_TURN):
            try:
                message = self._connection.receive(timeout=0)
            except TimeoutError:
                return
            except OSError as error:
                raise NotRunning("lost the connection to the bus") from error
            self._dispatch(message)
        self.loop.call_within(0, self._receive)

    def _dispatch(self, message: Any) -> None:
        fields = message.header.fields
        if message.header.message_type is MessageType.signal:
            # Anyone can address a signal to this process. The matches let through only broadcasts.
            if HeaderFields.destination not in fields:
                path, name = fields[HeaderFields.path], fields[HeaderFields.member]
                self._on_signal(Signal(path, name, message.body))
        elif serial := fields.get(HeaderFields.reply_serial):
            for query in self.queries:
                if query.serial == serial:
                    query.take_reply(message)

    def close(self) -> None:
        for query in self.queries:
            query.cancel()
        self.loop.cancel(self._receive)
        self.loop.remove_reader(self._connection.sock.fileno())
        self._connection.close()


class Query:
    """A call that is made whenever its answer may have changed, and again after a failure.

    Only one is under way at a time, so a burst of signals costs two calls at most.
    """

    def __init__(
        self,
        bus: Bus,
        message: Any,
        reply_signature: str,
        on_answer: Callable[[Any], None],
        on_failure: Callable[[Failure], None],
        timeout_s: float,
    ) -> None:
        self.serial: int | None = None  # of the call that is under way
        self._bus = bus
        self._message = message
        self._reply_signature = reply_signature
        self._on_answer = on_answer
        self._on_failure = on_failure
        self._timeout_s = self._wait_s = timeout_s
        self._is_outdated = False
        bus.queries.append(self)

    def ask(self) -> None:
        self._is_outdated = self.serial is not None
        if self.serial is None:
            self.serial = self._bus.send(self._message)
            self._bus.loop.call_within(self._wait_s, self._time_out)

    def ask_at_next_poll(self) -> None:
        self._bus.loop.call_by(next_poll_s(), self.ask)

    def cancel(self) -> None:
        self.serial, self._wait_s = None, self._timeout_s
        self._bus.loop.cancel(self._time_out)
        self._bus.loop.cancel(self.ask)

    def take_reply(self, reply: Any) -> None:
        self.cancel()
        if self._is_outdated:
            self.ask()
        fields = reply.header.fields
        if error := fields.get(HeaderFields.error_name):
            text = str(reply.body[0]) if reply.body else error
            self._fail(Failure(text, error.endswith(_NO_OWNER), error.endswith("NoReply")))
        elif fields.get(HeaderFields.signature) != self._reply_signature:
            self._fail(Failure("its answer has the wrong type"))
        else:
            self._on_answer(*reply.body)

    def _fail(self, failure: Failure) -> None:
        if not failure.has_no_owner:  # a signal tells when the name gets one
            self.ask_at_next_poll()
        self._on_failure(failure)

    def _time_out(self) -> None:
        # The bus lets a connection have only 128 calls unanswered, so each wait is twice the last.
        self._wait_s *= 2
        self.serial = None
        self.ask()
        text = f"it gave no answer in {self._timeout_s:g} s"
        self._on_failure(Failure(text, is_unanswered=True))
