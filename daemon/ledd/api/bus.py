"""The connection to the bus, and everything that works around pydbus.

pydbus leaks every call, names errors after Python classes, logs a traceback for each, inspects
the method's signature on every call, cannot reply later, and lets others take the bus name.
"""

import logging
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any, ClassVar

import pydbus
from gi.repository import Gio, GLib
from pydbus.registration import ObjectRegistration, ObjectWrapper

from ledd.api import variants
from ledd.api.flood_guard import FLOOD_MESSAGE, FloodGuard
from ledd.api.paths import BUS_ITSELF
from ledd.api.permissions import Permissions, WaitingCall
from ledd.basics.resources import resource
from ledd_common.errors import Failed, LeddError, LimitExceeded, NotFound
from ledd_common.names import BUS_NAME, ERROR_PREFIX, GROUP, PROPERTIES

log = logging.getLogger(__name__)

LATER = object()  # returned by a method that will answer through its Call

_NODE = Gio.DBusNodeInfo.new_for_xml(resource("dbus/org.ledd1.xml").read_text("utf-8"))
_NO_NAMES = GLib.Variant("as", [])
_DENIED = (
    f'Access denied: only root, the group "{GROUP}" and the user at the seat may change lights'
)

# GLib hands a method handler a reference to the invocation, and most PyGObject versions never
# drop it. Version numbers do not tell which, so the references are counted: once a call has been
# answered and its dispatch is over, a second one besides our wrapper's is the leaked one.
_answered: list[Any] = []


def _drop_leaked_references(invocations: list[Any]) -> None:
    for invocation in invocations:
        if invocation.__grefcount__ == 2:
            invocation._unref()


def _signatures(arguments: list[Any]) -> list[str]:
    return [argument.signature for argument in arguments]


class Call:
    """One method call, which is answered exactly once."""

    def __init__(self, sender: str, invocation: Any, signatures: list[str]) -> None:
        self.sender = sender
        self._invocation = invocation
        self._signatures = signatures

    def reply(self, value: object = None) -> None:
        body = [variants.make(signature, value) for signature in self._signatures]
        self._invocation.return_value(GLib.Variant.new_tuple(*body) if body else None)
        _answered.append(self._invocation)

    def refuse(self, error: LeddError) -> None:
        self._invocation.return_dbus_error(ERROR_PREFIX + type(error).__name__, str(error))
        _answered.append(self._invocation)

    def deny(self) -> None:
        """Refuse with the error that the bus itself gives a caller who has no right to a method."""
        self._invocation.return_dbus_error("org.freedesktop.DBus.Error.AccessDenied", _DENIED)
        _answered.append(self._invocation)


class Exported:
    """An object on the bus. A D-Bus method is a method of that name that also takes the Call."""

    INTERFACES: ClassVar[tuple[str, ...]]  # the first has the properties

    def signalled(self) -> Mapping[str, object]:
        """The properties whose changes are signalled."""
        raise NotImplementedError

    def polled(self) -> Mapping[str, object]:
        """The properties that change too often, or are too large, to be signalled."""
        return {}


class Export(ObjectWrapper):  # type: ignore[misc]
    """Serves an `Exported` object at a path, and signals changes to its properties."""

    def __init__(
        self, bus: "Bus", path: str, target: Exported, extra: tuple[str, ...] = ()
    ) -> None:
        interfaces = [_NODE.lookup_interface(name) for name in (*target.INTERFACES, *extra)]
        self.target = target
        self.object = target  # the name under which pydbus looks for it
        self.path = path
        self.interface = target.INTERFACES[0]
        self._bus = bus
        self._closed = False
        self._types = {each.name: each.signature for each in interfaces[0].properties}
        self._methods = {
            (interface.name, method.name): (
                _signatures(method.in_args),
                _signatures(method.out_args),
            )
            for interface in interfaces
            for method in interface.methods
        }
        self._methods[PROPERTIES, "Get"] = (["s", "s"], ["v"])
        self._methods[PROPERTIES, "GetAll"] = (["s"], ["a{sv}"])
        self._announced = target.signalled()
        self._registration = ObjectRegistration(bus.pydbus, path, interfaces, self)

    def call_method(
        self,
        connection: Any,
        sender: str,
        path: str,
        interface: str,
        method: str,
        parameters: Any,
        invocation: Any,
    ) -> None:
        # GDBus has already refused unknown members, wrong signatures and writes to properties.
        in_signatures, out_signatures = self._methods[interface, method]
        call = Call(sender, invocation, out_signatures)
        answered_before = _answered.copy()
        _answered.clear()
        handler = getattr(self if interface == PROPERTIES else self.target, method)
        permissions = self._bus.permissions
        if self._bus.flood_guard.is_blocked(sender) or not permissions.has_room(sender):
            call.refuse(LimitExceeded(FLOOD_MESSAGE))
        elif permissions.admits_at_once(sender, method):
            self._serve(call, handler, parameters, in_signatures)
        else:
            serve = partial(self._serve, call, handler, parameters, in_signatures)
            permissions.ask_polkit(sender, WaitingCall(method, serve, call.deny))
        _drop_leaked_references(answered_before)

    def _serve(
        self, call: Call, handler: Callable[..., object], parameters: Any, signatures: list[str]
    ) -> None:
        try:
            if self._closed:  # A reload took the object away while the call waited for polkit.
                raise NotFound(f"{self.path} has left the config")
            arguments = [
                variants.read(parameters.get_child_value(index), signature)
                for index, signature in enumerate(signatures)
            ]
            result = handler(call, *arguments)
            if result is not LATER:
                call.reply(result)
        except LeddError as error:
            call.refuse(error)
        except Exception as error:
            log.exception("internal error in %s", handler.__name__)
            call.refuse(Failed(f"internal error in ledd: {type(error).__name__}; see its log"))

    def Get(self, call: Call, interface: str, name: str) -> Any:
        signalled = self.target.signalled()
        value = signalled[name] if name in signalled else self.target.polled()[name]
        return GLib.Variant.new_variant(variants.make(self._types[name], value))

    def GetAll(self, call: Call, interface: str) -> dict[str, Any]:
        return self.properties() if interface == self.interface else {}

    def properties(self) -> dict[str, Any]:
        return self._typed({**self.target.signalled(), **self.target.polled()})

    def _typed(self, properties: Mapping[str, object]) -> dict[str, Any]:
        return {name: variants.make(self._types[name], value) for name, value in properties.items()}

    def announce(self) -> None:
        """Send one PropertiesChanged with all that has changed, if anything has."""
        before, self._announced = self._announced, self.target.signalled()
        if changed := {
            name: value for name, value in self._announced.items() if value != before[name]
        }:
            body = variants.make("s", self.interface), variants.make("a{sv}", self._typed(changed))
            self._bus.emit(self.path, PROPERTIES, "PropertiesChanged", *body, _NO_NAMES)

    def close(self) -> None:
        self._closed = True
        self._registration.unregister()


class Bus:
    def __init__(self, session: bool) -> None:
        kind = "session" if session else "system"
        try:
            self.pydbus = pydbus.SessionBus() if session else pydbus.SystemBus()
        except GLib.Error as error:
            raise Failed(f"cannot reach the {kind} bus: {error.message}") from error
        self.connection = self.pydbus.con
        self.connection.set_exit_on_close(False)
        self.flood_guard = FloodGuard(self.connection)
        self.permissions = Permissions(self.connection)
        self._session = session

    def own_name(self) -> None:
        try:
            self.pydbus.request_name(BUS_NAME, allow_replacement=False)
        except GLib.Error as error:  # first, because it is a RuntimeError too
            if "AccessDenied" not in error.message:
                raise Failed(f"the bus does not give ledd {BUS_NAME}: {error.message}") from error
            raise Failed(
                f"the bus policy does not let this user own {BUS_NAME}; run the installed "
                'service ("sudo ledd-setup install" puts its policy in place), or use --session'
            ) from error
        except RuntimeError as error:
            raise Failed(f"another ledd is running: it owns {BUS_NAME}") from error
        if not self._session:  # Everybody on a session bus is the same user.
            self.permissions.use_polkit()

    def pid_of(self, name: str) -> int | None:
        """Return a name's process, 0 if the bus will not say, or None if it has no owner."""
        method, body = "GetConnectionUnixProcessID", GLib.Variant("(s)", (name,))
        try:
            reply = self.connection.call_sync(*BUS_ITSELF, method, body, None, 0, -1, None)
        except GLib.Error as error:
            return None if "NameHasNoOwner" in error.message else 0
        return int(reply.get_child_value(0).get_uint32())

    def on_departure(self, callback: Callable[[str], None]) -> None:
        """Call back with each watched name that leaves the bus."""

        def changed(*arguments: Any) -> None:
            *_, body = arguments
            name, _, new_owner = body.unpack()
            if not new_owner:
                callback(name)

        # One subscription for all, because PyGObject leaks a little with each.
        sender, path, interface = BUS_ITSELF
        flags = Gio.DBusSignalFlags.NO_MATCH_RULE
        self.connection.signal_subscribe(
            sender, interface, "NameOwnerChanged", path, None, flags, changed
        )

    def watch(self, name: str, wanted: bool = True) -> None:
        """Start or stop watching one name, so that other clients do not wake the daemon."""
        sender, _, _ = BUS_ITSELF
        rule = f"type='signal',sender='{sender}',member='NameOwnerChanged',arg0='{name}'"
        method = "AddMatch" if wanted else "RemoveMatch"
        body = GLib.Variant("(s)", (rule,))
        self.connection.call(*BUS_ITSELF, method, body, None, 0, -1, None, None)

    def emit(self, path: str, interface: str, name: str, *body: Any, to: str | None = None) -> None:
        # A closed connection is reported by its own signal.
        with suppress(GLib.Error):
            self.connection.emit_signal(to, path, interface, name, GLib.Variant.new_tuple(*body))

    def close(self) -> None:
        self.flood_guard.close()
        with suppress(GLib.Error):
            self.connection.flush_sync(None)
            self.connection.close_sync(None)
