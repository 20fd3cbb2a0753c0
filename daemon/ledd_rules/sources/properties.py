"""A property of another service on the bus."""

from contextlib import suppress
from math import inf

from jeepney import DBusAddress, Introspectable, Properties

from ledctl import LeddError
from ledctl.aio import Signal
from ledd_common.names import OBJECT_MANAGER, PROPERTIES
from ledd_rules.facts import BusProperty
from ledd_rules.sources.base import Job, Wakeup, next_poll_s
from ledd_rules.sources.peer import Peer

_PATIENCE_S = 4
_MERGE_S = 0.005
_EMITS_CHANGED_SIGNAL = "annotation[@name='org.freedesktop.DBus.Property.EmitsChangedSignal']"


async def follow_property(job: Job) -> None:
    """A signal only prompts a Get, which also serves a property that is merely invalidated."""
    (fact,) = job.facts
    name, path, interface, member = watched = fact.subject
    changed = Wakeup()

    def on_signal(signal: Signal) -> None:
        if _is_affected_by(signal, watched):
            changed.set()

    async def follow() -> None:
        is_silent = None
        while True:
            try:
                get = Properties(DBusAddress(path, name, interface)).get(member)
                signature, value = await peer.ask(get, "v")
            except LeddError as error:
                peer.report_failure(error)
                await changed.sleep(next_poll_s(), _MERGE_S)
                continue
            while signature == "v":
                signature, value = value
            job.report(fact, value)
            if is_silent is None:
                is_silent = await _sends_no_signal(job, watched)
            await changed.sleep(next_poll_s() if is_silent else inf, _MERGE_S)

    peer = Peer(job, name, f"get {member} from {name}", _PATIENCE_S, on_signal)
    peer.watch.match(interface, path=path, interface=PROPERTIES)
    # An object that goes, as an unplugged adapter's does, sends no PropertiesChanged.
    peer.watch.match(path, interface=OBJECT_MANAGER)
    await peer.serve(follow)


def _is_affected_by(signal: Signal, watched: BusProperty) -> bool:
    match signal.name, signal.body:
        case "PropertiesChanged", (interface, dict(changed), list(invalidated)):
            is_named = watched.member in changed or watched.member in invalidated
            return is_named and (signal.path, interface) == (watched.path, watched.interface)
        case (("InterfacesAdded" | "InterfacesRemoved"), (path, _)):
            return bool(path == watched.path)
    return False


async def _sends_no_signal(job: Job, watched: BusProperty) -> bool:
    """Unless its object says otherwise, a property signals its changes."""
    xml = ""
    with suppress(LeddError):
        introspect = Introspectable(watched.path, watched.name).Introspect()
        reply = await job.connection.call(introspect, _PATIENCE_S)
        xml = reply.body[0] if reply.signature == "s" else ""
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
