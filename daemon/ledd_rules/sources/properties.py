"""A property of another service on the bus."""

from contextlib import suppress

from jeepney import DBusAddress, Introspectable, Properties

from ledctl import LeddError
from ledctl.aio import Signal
from ledd_common.names import OBJECT_MANAGER, PROPERTIES
from ledd_rules.sources.base import Job
from ledd_rules.sources.peer import Peer

_EMITS_CHANGED_SIGNAL = "annotation[@name='org.freedesktop.DBus.Property.EmitsChangedSignal']"


class Property(Peer):
    """A signal only prompts a Get, which also serves a property that is merely invalidated."""

    def __init__(self, job: Job) -> None:
        (self._fact,) = job.facts
        self._name, self._path, self._interface, self._member = self._fact.subject
        super().__init__(job, self._name, f"get {self._member} from {self._name}")
        self.watch.match(self._interface, path=self._path, interface=PROPERTIES)
        # An object that goes, as an unplugged adapter's does, sends no PropertiesChanged.
        self.watch.match(self._path, interface=OBJECT_MANAGER)

    def on_signal(self, signal: Signal) -> None:
        match signal.name, signal.body:
            case "PropertiesChanged", (self._interface, dict(changed), list(invalidated)):
                if signal.path == self._path and self._member in (*changed, *invalidated):
                    self.changed.set()
            case (("InterfacesAdded" | "InterfacesRemoved"), (self._path, _)):
                self.changed.set()

    async def follow(self) -> None:
        properties = Properties(DBusAddress(self._path, self._name, self._interface))
        is_silent = None
        while True:
            signature, value = await self.ask(properties.get(self._member), "v")
            while signature == "v":
                signature, value = value
            self.job.report(self._fact, value)
            if is_silent is None:
                is_silent = await self._sends_no_signal()
            await self.wait_for_change(poll=is_silent)

    async def _sends_no_signal(self) -> bool:
        """Unless its object says otherwise, a property signals its changes."""
        introspect = Introspectable(self._path, self._name).Introspect()
        with suppress(LeddError, SyntaxError):  # ElementTree's ParseError is one.
            reply = await self.job.connection.call(introspect, self.patience_s)
            if reply.signature == "s" and "EmitsChangedSignal" in reply.body[0]:
                from xml.etree import ElementTree

                node = ElementTree.fromstring(reply.body[0])
                interface = f"interface[@name='{self._interface}']"
                for place in (f"{interface}/property[@name='{self._member}']", interface):
                    if (annotation := node.find(f"{place}/{_EMITS_CHANGED_SIGNAL}")) is not None:
                        return annotation.get("value") == "false"
        return False
