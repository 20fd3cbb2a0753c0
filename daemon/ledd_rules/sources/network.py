"""Links and default routes, from rtnetlink. See rtnetlink(7) for the structures."""

import os
import socket
import struct
from collections.abc import Iterator

from ledd_rules.facts import ONLINE, matching
from ledd_rules.sources.base import MERGE_S, Job, drain
from ledd_service.wakeup import Wakeup

# Links, then IPv4 and IPv6 addresses and routes. A route that goes with its link or its address
# sends no message of its own, so any message makes this source read everything again.
_GROUPS = 0x1 | 0x10 | 0x40 | 0x100 | 0x400

_HEADER = struct.Struct("=IHHII")  # nlmsghdr
_LINK = struct.Struct("=BxHiII")  # ifinfomsg
_ROUTE = struct.Struct("=BBBBBBBBI")  # rtmsg
_NEXT_HOP = struct.Struct("=HBBi")  # rtnexthop
_ATTRIBUTE = struct.Struct("=HH")  # rtattr

_NLMSG_ERROR, _NLMSG_DONE = 2, 3
_NLM_F_REQUEST_DUMP = 0x301
_RTM_GETLINK, _RTM_GETROUTE = 18, 26
_IFLA_IFNAME = 3
_IFF_LOOPBACK = 0x8
_IFF_RUNNING = 0x40  # the operational state is "up", or "unknown" as a tunnel's is
_RTA_OIF, _RTA_MULTIPATH = 4, 9
_RT_TABLE_MAIN = 254
_RTN_UNICAST = 1


async def follow_network(job: Job) -> None:
    with _open_socket() as events:
        events.setblocking(False)
        events.bind((0, _GROUPS))
        while True:
            links = _running_links()
            names = dict.fromkeys(links.values())
            for fact in job.facts:
                if fact == ONLINE:
                    # A default route stays listed when its cable is pulled.
                    job.report(fact, not links.keys().isdisjoint(_default_route_links()))
                else:
                    job.report(fact, matching(fact.subject, names))
            await Wakeup().sleep(merge_s=MERGE_S, readable=[events.fileno()])
            drain(events.fileno())


def _running_links() -> dict[int, str]:
    """The names of the interfaces that can carry traffic, by index."""
    links = {}
    for message in _dump(_RTM_GETLINK, bytes(_LINK.size)):
        _family, _type, index, flags, _change = _LINK.unpack_from(message)
        if flags & _IFF_RUNNING and not flags & _IFF_LOOPBACK:
            name = _attributes(message[_LINK.size :])[_IFLA_IFNAME]
            links[index] = os.fsdecode(name.rstrip(b"\0"))
    return links


def _default_route_links() -> Iterator[int]:
    for family in (socket.AF_INET, socket.AF_INET6):
        for message in _dump(_RTM_GETROUTE, bytes([family]).ljust(_ROUTE.size, b"\0")):
            _, prefix_length, _, _, table, _, _, kind, _ = _ROUTE.unpack_from(message)
            if (prefix_length, table, kind) == (0, _RT_TABLE_MAIN, _RTN_UNICAST):
                attributes = _attributes(message[_ROUTE.size :])
                if _RTA_OIF in attributes:
                    yield from struct.unpack("=i", attributes[_RTA_OIF])
                for fields, _ in _records(attributes.get(_RTA_MULTIPATH, b""), _NEXT_HOP):
                    _length, _flags, _hops, index = fields
                    yield index


def _open_socket() -> socket.socket:
    return socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, socket.NETLINK_ROUTE)


def _dump(request: int, body: bytes) -> Iterator[bytes]:
    with _open_socket() as kernel:
        kernel.settimeout(2)
        kernel.send(
            _HEADER.pack(_HEADER.size + len(body), request, _NLM_F_REQUEST_DUMP, 1, 0) + body
        )
        while True:
            for (_length, kind, *_), message in _records(kernel.recv(1 << 16), _HEADER):
                if kind == _NLMSG_DONE:
                    return
                if kind == _NLMSG_ERROR:
                    (negative_errno,) = struct.unpack_from("=i", message)
                    raise OSError(-negative_errno, os.strerror(-negative_errno))
                yield message


def _attributes(data: bytes) -> dict[int, bytes]:
    return {kind: value for (_length, kind), value in _records(data, _ATTRIBUTE)}


def _records(data: bytes, header: struct.Struct) -> Iterator[tuple[tuple[int, ...], bytes]]:
    """Each record's header and payload. A header starts with the length, which is padded to 4."""
    offset = 0
    while offset + header.size <= len(data):
        length, *_ = fields = header.unpack_from(data, offset)
        yield fields, data[offset + header.size : offset + length]
        offset += max(header.size, (length + 3) & ~3)
