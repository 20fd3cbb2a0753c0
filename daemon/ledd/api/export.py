"""Puts a Python object on the bus, as dbus/org.ledd1.xml describes it.

pydbus can do that too, but it leaks every call, names errors after Python classes, logs a
traceback for each, inspects the method's signature on every call, and cannot reply later.
"""

import logging
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

from gi.repository import GLib

from ledd.api import variants
from ledd.api.inbox import Call
from ledd.api.message_bus import MessageBus
from ledd.api.variants import API
from ledd_common.errors import Failed, LeddError, NotFound
from ledd_common.names import PROPERTIES
from ledd_common.text import quote

log = logging.getLogger(__name__)

LATER = object()  # returned by a method that will answer through its Call


def _signatures(arguments: list[Any]) -> list[str]:
    return [argument.signature for argument in arguments]


# By interface, the signatures of each method's arguments, and that of its reply.
_METHODS = {PROPERTIES: {"Get": (["s", "s"], "v"), "GetAll": (["s"], "a{sv}")}} | {
    interface.name: {
        each.name: (_signatures(each.in_args), "".join(_signatures(each.out_args)))
        for each in interface.methods
    }
    for interface in API.interfaces
}
# Each signal's interface, and the signatures of its arguments.
_SIGNALS = {"PropertiesChanged": (PROPERTIES, ["s", "a{sv}", "as"])} | {
    signal.name: (interface.name, _signatures(signal.args))
    for interface in API.interfaces
    for signal in interface.signals
}


class Export:
    """An object on the bus. A D-Bus method is a method of that name that also takes the Call."""

    def __init__(self, bus: MessageBus, path: str, interface: str, *others: str) -> None:
        self.path = path
        self.interface = interface  # the one with the properties
        self._bus = bus
        self._announced = self.signalled()
        self._servers = {
            (path, name, method): partial(self._serve, getattr(self, method), *signatures)
            for name in (interface, *others, PROPERTIES)
            for method, signatures in _METHODS[name].items()
        }
        bus.inbox.servers |= self._servers
        # With this, GDBus answers Introspect, and refuses unknown methods and writes to properties.
        self._registrations = {
            name: bus.connection.register_object(path, API.lookup_interface(name), None, None, None)
            for name in (interface, *others)
        }

    def signalled(self) -> Mapping[str, object]:
        """The properties whose changes are signalled."""
        raise NotImplementedError

    def polled(self) -> Mapping[str, object]:
        """The properties that change too often, or are too large, to be signalled."""
        raise NotImplementedError

    def properties(self) -> dict[str, object]:
        return {**self._announced, **self.polled()}

    def interfaces(self) -> dict[str, object]:
        """Its properties by interface, as an ObjectManager gives them."""
        return {self.interface: self.properties()}

    def _serve(
        self, handler: Callable[..., object], signatures: list[str], reply: str, call: Call
    ) -> None:
        call.reply_signature = reply
        try:
            if (given := call.message.get_signature()) != (wanted := "".join(signatures)):
                reason = f"{call.method} takes the signature {quote(wanted)}, not {quote(given)}"
                call.refuse_as_standard("InvalidArgs", reason)
            elif not self._servers:  # A reload took the object away while the call waited.
                raise NotFound(f"{self.path} has left the config")
            elif (result := handler(call, *variants.arguments(call.body, signatures))) is not LATER:
                call.reply(result)
        except LeddError as error:
            call.refuse(error)
        except Exception as error:
            log.exception("internal error in %s", call.method)
            call.refuse(Failed(f"internal error in ledd: {type(error).__name__}; see its log"))

    def Get(self, call: Call, interface: str, name: str) -> Any:
        signalled = self.signalled()
        known = signalled if name in signalled else self.polled()
        if interface != self.interface or name not in known:
            call.refuse_as_standard("InvalidArgs", f"no property {quote(name)}")
            return LATER
        return variants.make("a{sv}", {name: known[name]}).lookup_value(name)

    def GetAll(self, call: Call, interface: str) -> Any:
        if interface not in (*self._registrations, PROPERTIES):
            call.refuse_as_standard("InvalidArgs", f"no interface {quote(interface)}")
            return LATER
        return {**self.signalled(), **self.polled()} if interface == self.interface else {}

    def emit(self, signal: str, *arguments: object, to: str | None = None) -> None:
        interface, signatures = _SIGNALS[signal]
        body = GLib.Variant.new_tuple(*map(variants.make, signatures, arguments))
        with suppress(GLib.Error):  # The loop ends when it finds the connection closed.
            self._bus.connection.emit_signal(to, self.path, interface, signal, body)

    def announce(self) -> None:
        """Send one PropertiesChanged with all that has changed, if anything has."""
        before, now = self._announced, self.signalled()
        self._announced = now
        if changed := {name: value for name, value in now.items() if value != before[name]}:
            self.emit("PropertiesChanged", self.interface, changed, ())

    def close(self) -> None:
        while self._servers:
            del self._bus.inbox.servers[self._servers.popitem()[0]]
        for registration in self._registrations.values():
            self._bus.connection.unregister_object(registration)
