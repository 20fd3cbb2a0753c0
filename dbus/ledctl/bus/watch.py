"""Follows one service on the bus: whether it is there, and its signals."""

from collections.abc import Callable
from typing import Any, NamedTuple

from jeepney import HeaderFields, MatchRule, message_bus

from ledctl.bus.connection import Connection
from ledctl.errors import LeddError


class Signal(NamedTuple):
    path: str
    interface: str
    name: str
    body: Any


class Watch:
    """Watching a service never starts it.

    `on_owner` is given the unique name of the service's process, or "" if there is none: soon
    after the watch is made, and then at each change, also of the bus itself. `on_signal` is given
    each signal of that process that reaches the connection, for whichever match. Anyone can address
    a signal to a client, so those from any other sender are dropped.
    """

    def __init__(
        self,
        connection: Connection,
        name: str,
        on_owner: Callable[[str], None],
        on_signal: Callable[[Signal], None],
    ) -> None:
        self.owner = ""
        self.is_known = False  # whether `on_owner` has been called since the bus came or went
        self._connection, self._name = connection, name
        self._on_owner, self._on_signal = on_owner, on_signal
        self._rules = [_rule(name, sender=message_bus.bus_name, member="NameOwnerChanged")]
        connection.watches.append(self)
        self.connected()

    def match(self, first_argument: str | None = None, **fields: str) -> None:
        """Ask for the service's broadcasts, or those with a given `path`, `member` and so on."""
        self._rules.append(rule := _rule(first_argument, sender=self._name, **fields))
        self._connection.send(message_bus.AddMatch(rule))

    def close(self) -> None:
        if self in self._connection.watches:
            self._connection.watches.remove(self)
            for rule in self._rules:
                self._connection.send(message_bus.RemoveMatch(rule))

    # The connection calls these three.

    def connected(self) -> None:
        self.is_known = False
        for rule in self._rules:
            self._connection.send(message_bus.AddMatch(rule))
        self._connection.loop.create_task(self._ask_for_owner())

    def disconnected(self) -> None:
        self.is_known = False
        self._set_owner("")

    def offer(self, message: Any) -> None:
        fields = message.header.fields
        sender, member = fields.get(HeaderFields.sender), fields[HeaderFields.member]
        if (sender, member) == (message_bus.bus_name, "NameOwnerChanged"):
            name, _, new_owner = message.body
            if name == self._name:
                self._set_owner(new_owner)
        elif sender == self.owner and self in self._connection.watches:
            path, interface = fields[HeaderFields.path], fields[HeaderFields.interface]
            self._on_signal(Signal(path, interface, member, message.body))

    async def _ask_for_owner(self) -> None:
        try:
            reply = await self._connection.call(message_bus.GetNameOwner(self._name), None)
        except LeddError:
            self._set_owner("")
        else:
            self._set_owner(*reply.body)

    def _set_owner(self, owner: str) -> None:
        if (owner != self.owner or not self.is_known) and self in self._connection.watches:
            self.owner, self.is_known = owner, True
            self._on_owner(owner)


class News(Watch):
    """Notes that a service has come, gone or sent a signal, for those who need not know more.

    Given a signal's `member`, and perhaps its `body`, it notes no other. Learning whether the
    service is there counts as the first news, unless it is made with `at_once` off.
    """

    def __init__(
        self,
        connection: Connection,
        name: str,
        member: str | None = None,
        body: tuple[object, ...] | None = None,
        *,
        at_once: bool = True,
    ) -> None:
        super().__init__(connection, name, lambda _owner: self._note(), self._note_if_wanted)
        self._member, self._body = member, body
        self._unread = 0 if at_once else -1  # The first news then only brings it to 0.
        self.match(**({"member": member} if member else {}))

    def _note_if_wanted(self, signal: Signal) -> None:
        if self._member in (None, signal.name) and self._body in (None, signal.body):
            self._note()

    def _note(self) -> None:
        self._unread += 1
        self._connection.news.notify()

    async def wait(self, timeout_s: float | None = None) -> bool:
        """Wait for news since the last such call. Return False if the time ran out first."""
        if has_news := await self._connection.news.wait_for(lambda: self._unread > 0, timeout_s):
            self._unread = 0
        return has_news


def _rule(first_argument: str | None, **fields: str) -> Any:
    rule = MatchRule(type="signal", **fields)
    if first_argument:
        # A plain condition never matches an argument whose type is an object path.
        kind = "path" if first_argument.startswith("/") else "string"
        rule.add_arg_condition(0, first_argument, kind)
    return rule
