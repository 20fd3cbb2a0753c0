"""Follows one service on the bus: whether it is there, and its signals."""

from collections.abc import Callable
from contextlib import suppress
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
        owner = ""
        with suppress(LeddError):
            (owner,) = (
                await self._connection.call(message_bus.GetNameOwner(self._name), None)
            ).body
        self._set_owner(owner)

    def _set_owner(self, owner: str) -> None:
        if (owner != self.owner or not self.is_known) and self in self._connection.watches:
            self.owner, self.is_known = owner, True
            self._on_owner(owner)


def _rule(first_argument: str | None, **fields: str) -> Any:
    rule = MatchRule(type="signal", **fields)
    if first_argument:
        # A plain condition never matches an argument whose type is an object path.
        kind = "path" if first_argument.startswith("/") else "string"
        rule.add_arg_condition(0, first_argument, kind)
    return rule
