"""Properties of other services on the bus."""

from collections.abc import Callable
from typing import Any

from jeepney import DBusAddress, Introspectable, Properties

from ledd_common.names import PROPERTIES
from ledd_rules.facts import BusProperty, Fact, Unknown
from ledd_rules.sources.base import Source
from ledd_rules.sources.bus import Bus, Failure, Query, Signal

_TIMEOUT_S = 4
_OBJECT_MANAGER = "org.freedesktop.DBus.ObjectManager"
_EMITS_CHANGED_SIGNAL = "annotation[@name='org.freedesktop.DBus.Property.EmitsChangedSignal']"


class BusProperties(Source):
    """A signal only prompts a Get, which also serves a property that is merely invalidated."""

    def start(self) -> None:
        bus = Bus(self.loop, self.context.session, self._on_signal)
        self.resources.callback(bus.close)
        self._watches = [_Watch(bus, fact, self.report) for fact in self.facts]
        self.read()

    def read(self) -> None:
        for watch in self._watches:
            watch.value.ask()

    def _on_signal(self, signal: Signal) -> None:
        for watch in self._watches:
            if watch.is_affected_by(signal):
                if signal.name == "NameOwnerChanged":
                    watch.forget_owner()
                watch.value.ask()


class _Watch:
    def __init__(self, bus: Bus, fact: Fact, report: Callable[[Fact, object], None]) -> None:
        self._fact = fact
        self._report = report
        self._property: BusProperty = fact.subject
        self._is_silent: bool | None = None  # None until the object has been introspected
        name, path, interface, member = self._property
        bus.match_owner(name)
        bus.match(interface, sender=name, path=path, interface=PROPERTIES)
        # An object that goes, as an unplugged adapter's does, sends no PropertiesChanged.
        bus.match(path, sender=name, interface=_OBJECT_MANAGER)
        get = Properties(DBusAddress(path, name, interface)).get(member)
        self.value = Query(bus, get, "v", self._on_value, self._on_failure, _TIMEOUT_S)
        introspect = Introspectable(path, name).Introspect()
        self._description = Query(
            bus, introspect, "s", self._on_description, self._on_no_description, _TIMEOUT_S
        )

    def forget_owner(self) -> None:
        """The old owner may never answer, and the new one may be another version."""
        self.value.cancel()
        self._description.cancel()
        self._is_silent = None

    def is_affected_by(self, signal: Signal) -> bool:
        name, path, interface, member = self._property
        match signal.name, signal.body:
            case "NameOwnerChanged", (changed_name, _, _):
                return bool(changed_name == name)
            case "PropertiesChanged", (changed_interface, dict(changed), list(invalidated)):
                is_named = member in changed or member in invalidated
                return is_named and (signal.path, changed_interface) == (path, interface)
            case (("InterfacesAdded" | "InterfacesRemoved"), (changed_path, _)):
                return bool(changed_path == path)
        return False

    def _on_value(self, variant: tuple[str, Any]) -> None:
        signature, value = variant
        while signature == "v":
            signature, value = value
        self._report(self._fact, value)
        if self._is_silent is None:
            self._is_silent = False
            self._description.ask()
        elif self._is_silent:
            self.value.ask_at_next_poll()

    def _on_failure(self, failure: Failure) -> None:
        name, _, _, member = self._property
        cause = "it is not on the bus" if failure.has_no_owner else failure.text
        self._report(self._fact, Unknown(f"cannot get {member} from {name}: {cause}"))

    def _on_description(self, xml: str) -> None:
        self._is_silent = _sends_no_signal(xml, self._property)
        if self._is_silent:
            self.value.ask_at_next_poll()

    def _on_no_description(self, _: Failure) -> None:
        """Then the default applies, which is that a property signals its changes."""
        self._description.cancel()


def _sends_no_signal(xml: str, watched: BusProperty) -> bool:
    if "EmitsChangedSignal" not in xml:
        return False
    from xml.etree import ElementTree

    try:
        node = ElementTree.fromstring(xml)
    except ElementTree.ParseError:
        return False
    interface = f"interface[@name='{watched.interface}']"
    for place in (f"{interface}/property[@name='{watched.member}']", interface):
        if (annotation := node.find(f"{place}/{_EMITS_CHANGED_SIGNAL}")) is not None:
            return annotation.get("value") == "false"
    return False
