"""Puts a Python object on the bus, as dbus/org.ledd1.xml describes it.

pydbus can do that too, but it leaks every call, names errors after Python classes, logs a
traceback for each, inspects the method's signature on every call, and cannot reply later.
"""

import logging
from collections.abc import Callable, Mapping
from functools import cache, partial
from typing import Any, ClassVar, NamedTuple

from gi.repository import Gio, GLib

from ledd.api import variants
from ledd.api.inbox import Call
from ledd.api.message_bus import MessageBus
from ledd.basics.resources import resource
from ledd_common.errors import Failed, LeddError, NotFound
from ledd_common.names import PROPERTIES
from ledd_common.text import quote

log = logging.getLogger(__name__)

LATER = object()  # returned by a method that will answer through its Call

_NODE = Gio.DBusNodeInfo.new_for_xml(resource("dbus/org.ledd1.xml").read_text("utf-8"))
_NO_NAMES = GLib.Variant("as", [])


class _Signatures(NamedTuple):
    arguments: list[str]
    reply: str


@cache
def _methods(interface: str) -> dict[str, _Signatures]:
    if interface == PROPERTIES:
        return {"Get": _Signatures(["s", "s"], "v"), "GetAll": _Signatures(["s"], "a{sv}")}
    return {
        method.name: _Signatures(
            [argument.signature for argument in method.in_args],
            "".join(argument.signature for argument in method.out_args),
        )
        for method in _NODE.lookup_interface(interface).methods
    }


@cache
def _property_types(interface: str) -> dict[str, str]:
    return {each.name: each.signature for each in _NODE.lookup_interface(interface).properties}


class Exported:
    """An object on the bus. A D-Bus method is a method of that name that also takes the Call."""

    INTERFACES: ClassVar[tuple[str, ...]]  # the first has the properties

    def signalled(self) -> Mapping[str, object]:
        """The properties whose changes are signalled."""
        raise NotImplementedError

    def polled(self) -> Mapping[str, object]:
        """The properties that change too often, or are too large, to be signalled."""
        return {}


class Export:
    """Serves an `Exported` object at a path, and signals changes to its properties."""

    def __init__(
        self, bus: MessageBus, path: str, target: Exported, extra: tuple[str, ...] = ()
    ) -> None:
        self.target = target
        self.path = path
        self.interface = target.INTERFACES[0]
        self.announced = target.signalled()
        self._bus = bus
        self._closed = False
        self._types = _property_types(self.interface)
        interfaces = (*target.INTERFACES, *extra)
        bus.servers[path] = {
            (interface, method): partial(
                self._admit, getattr(self if interface == PROPERTIES else target, method), each
            )
            for interface in (*interfaces, PROPERTIES)
            for method, each in _methods(interface).items()
        }
        # With this, GDBus answers Introspect, and refuses unknown methods and writes to properties.
        self._registrations = [
            bus.connection.register_object(path, _NODE.lookup_interface(name), None, None, None)
            for name in interfaces
        ]

    def _admit(self, handler: Callable[..., object], signatures: _Signatures, call: Call) -> None:
        wanted = "".join(signatures.arguments)
        call.reply_signature = signatures.reply
        if call.signature != wanted:
            reason = f"{call.method} takes the signature {quote(wanted)}"
            call.refuse_as_standard("InvalidArgs", f"{reason}, not {quote(call.signature)}")
        else:
            self._bus.permissions.admit(partial(self._serve, handler, signatures.arguments), call)

    def _serve(self, handler: Callable[..., object], signatures: list[str], call: Call) -> None:
        try:
            if self._closed:  # A reload took the object away while the call waited.
                raise NotFound(f"{self.path} has left the config")
            arguments = [
                variants.read(call.body.get_child_value(index), signature)
                for index, signature in enumerate(signatures)
            ]
            result = handler(call, *arguments)
            if result is not LATER:
                call.reply(result)
        except LeddError as error:
            call.refuse(error)
        except Exception as error:
            log.exception("internal error in %s", call.method)
            call.refuse(Failed(f"internal error in ledd: {type(error).__name__}; see its log"))

    def Get(self, call: Call, interface: str, name: str) -> Any:
        if interface != self.interface or name not in self._types:
            call.refuse_as_standard("InvalidArgs", f"no property {quote(name)}")
            return LATER
        signalled = self.target.signalled()
        value = signalled[name] if name in signalled else self.target.polled()[name]
        return GLib.Variant.new_variant(variants.make(self._types[name], value))

    def GetAll(self, call: Call, interface: str) -> Any:
        if interface == self.interface:
            return self._typed({**self.target.signalled(), **self.target.polled()})
        if any(interface == known for known, _method in self._bus.servers[self.path]):
            return {}
        call.refuse_as_standard("InvalidArgs", f"no interface {quote(interface)}")
        return LATER

    def properties(self) -> dict[str, object]:
        return {**self.announced, **self.target.polled()}

    def interfaces(self) -> Any:
        """Its properties by interface, as an ObjectManager gives them."""
        return variants.make("a{sa{sv}}", {self.interface: self._typed(self.properties())})

    def _typed(self, properties: Mapping[str, object]) -> Any:
        return variants.dictionary(properties, self._types)

    def announce(self) -> None:
        """Send one PropertiesChanged with all that has changed, if anything has."""
        before, self.announced = self.announced, self.target.signalled()
        if changed := {
            name: value for name, value in self.announced.items() if value != before[name]
        }:
            body = variants.make("s", self.interface), self._typed(changed), _NO_NAMES
            self._bus.emit(self.path, PROPERTIES, "PropertiesChanged", *body)

    def close(self) -> None:
        self._closed = True
        for registration in self._registrations:
            self._bus.connection.unregister_object(registration)
        del self._bus.servers[self.path]
