"""One accepted connection: it keeps to the broker's limits, and notices what the broker refuses.

Brokers refuse in three ways. Some give a reason code, some drop the message in silence, and some
hang up. So the first message on each topic asks for an acknowledgement and is expected back through
the bridge's own subscription, and after a hang-up messages go one at a time to find the cause.
"""

import asyncio
from collections import deque
from collections.abc import Callable, Collection, Iterable
from itertools import takewhile
from math import inf
from time import monotonic
from typing import NamedTuple, NoReturn

from paho.mqtt.properties import Properties

from ledd_mqtt.topics import Topics, root_of
from ledd_mqtt.wire import KEEPALIVE_S, MAX_INCOMING_BYTES, Acknowledgement, Message, Refusal, Wire

# Reason codes of MQTT 5.
_MAY_BE_THE_ACL = (0x80, 0x87)  # unspecified error, not authorised
_WILDCARDS_NOT_SUPPORTED = 0xA2

_MAX_UNACKNOWLEDGED = 20
_ECHO_TIMEOUT_S = 3


class Request(NamedTuple):
    """A message, or with no payload a subscription."""

    topic: str
    payload: bytes | None = None
    retain: bool = False
    live_only: bool = False

    def __str__(self) -> str:
        if self.payload is None:
            return f"a subscription to {self.topic}"
        if not self.payload:
            return f"the clearing of {self.topic}"
        return f"a message of {len(self.payload)} bytes on {self.topic}"


class Session:
    def __init__(
        self,
        wire: Wire,
        connack: Properties,
        topics: Topics,
        refused: Collection[Request],
        warn: Callable[[str], None],
    ) -> None:
        """`refused` has what the broker has hung up on. `warn` takes a line for the log."""

        def allows(name: str) -> bool:
            """A property that is left out means no limit. MQTT 3.1.1 has no properties at all."""
            return bool(getattr(connack, name, True))

        def at_most(name: str, own_limit: int) -> int:
            return min(own_limit, getattr(connack, name, 0) or own_limit)

        self.retains = wire.options.retain and allows("RetainAvailable")
        self.has_wildcards = allows("WildcardSubscriptionAvailable")
        self._has_identifiers = wire.options.mqtt5 and allows("SubscriptionIdentifierAvailable")
        # An acknowledgement of MQTT 3.1.1 carries no reason code, so it would tell nothing.
        self._has_qos1 = wire.options.mqtt5 and allows("MaximumQoS")
        self._keepalive_s = at_most("ServerKeepAlive", KEEPALIVE_S)
        self._max_unacknowledged = at_most("ReceiveMaximum", _MAX_UNACKNOWLEDGED)
        self._max_packet_bytes = getattr(connack, "MaximumPacketSize", inf)

        self.warn = warn
        self.one_at_a_time_until_s = -inf
        self.idle = asyncio.Event()  # set while nothing waits to be sent
        self._wire, self._topics, self._refused = wire, topics, refused
        self._outbox: deque[Request] = deque()
        self._unacknowledged: dict[int, Request] = {}  # by packet id
        self._filters: dict[str, bool] = {}  # those that were asked for; False once refused
        self._published_topics: set[str] = set()
        self._echo_due_s: dict[str, float] = {}  # by topic, the earliest first
        if not self.retains:
            warn("the broker retains no messages; a new subscriber gets states as they change")

    @property
    def suspect(self) -> Request | None:
        """The request that the broker was dealing with, if there can be only one."""
        return next(iter(self._unacknowledged.values()), None) if self._is_one_at_a_time() else None

    def set_reading(self, wanted: bool) -> None:
        if wanted != self._wire.is_reading:
            self._wire.is_reading = wanted
            self._wire.wakeup.set()

    def subscribe(self, filters: Iterable[str]) -> None:
        """Subscribe to those of the filters that are new on this connection."""
        for topic in filters:
            if topic in self._filters:
                continue
            self._filters[topic] = False
            if topic.endswith("#") and not self.has_wildcards:
                self._do_without_wildcards()
            elif not any(each.topic == topic and each.payload is None for each in self._refused):
                self._filters[topic] = True
                self._enqueue(Request(topic))
                if self._has_identifiers:
                    self._enqueue(Request(topic, live_only=True))

    def exceeded_limit(self, topic: str, text: str) -> str:
        """Describe the limit that a message would break, or return "" if it fits."""
        payload = text.encode()
        if _packet_bytes(topic, payload) > self._max_packet_bytes:
            return f"the broker's maximum packet size is {self._max_packet_bytes} bytes"
        for refused_topic, refused, *_ in self._refused:
            is_as_large = refused and refused_topic == topic and len(payload) >= len(refused)
            # Who may not clear one topic of a board may clear none.
            clears_too = refused == payload == b"" and root_of(refused_topic) == root_of(topic)
            if is_as_large or clears_too:
                return f"the broker refused {len(refused or '')} bytes there"
        return ""

    def publish(self, topic: str, text: str, *, retain: bool = True) -> None:
        if limit := self.exceeded_limit(topic, text):
            self.warn(f"cannot {'publish' if text else 'clear'} {topic}: {limit}")
        else:
            self._enqueue(Request(topic, text.encode(), retain and self.retains))

    async def run(
        self, on_message: Callable[[Message], None], on_new_limits: Callable[[], None]
    ) -> NoReturn:
        """Exchange packets until the wire raises Ended."""
        wire, probe_s = self._wire, monotonic() + self._keepalive_s / 2
        self.subscribe(self._topics.subscriptions)
        on_new_limits()
        while True:
            for index, packet in enumerate(wire.read()):
                if isinstance(packet, Acknowledgement):
                    self._on_acknowledgement(*packet, on_new_limits)
                elif isinstance(packet, Message):
                    if not packet.from_store:
                        self._echo_due_s.pop(packet.topic, None)
                    on_message(packet)
                if index == 0:
                    await asyncio.sleep(0)  # A command runs at once, whatever follows it.
            if wire.has_read_all:
                self._warn_of_missing_echoes()
            if monotonic() >= probe_s:
                # paho 2.1 ignores the broker's keep-alive, and gives up on a ping whose answer is
                # stuck behind a flood of commands. It sends none while other packets go both ways.
                probe_s = monotonic() + self._keepalive_s / 2
                self._probe()
                wire.client.loop_misc()  # This gives up on a broker that stays silent.
            self._send_what_waits()
            await wire.wait(min(probe_s, monotonic() + 1) if self._echo_due_s else probe_s)

    def _is_one_at_a_time(self) -> bool:
        return monotonic() < self.one_at_a_time_until_s

    def _enqueue(self, request: Request) -> None:
        self._outbox.append(request)
        self.idle.clear()
        self._wire.wakeup.set()

    def _send_what_waits(self) -> None:
        """Go as far as the broker's receive maximum allows."""
        window = 1 if self._is_one_at_a_time() else self._max_unacknowledged
        while self._outbox and len(self._unacknowledged) < window:
            request = self._outbox.popleft()
            if packet_id := self._send(*request):
                self._unacknowledged[packet_id] = request
        self._wire.write()
        if not (self._outbox or self._wire.client.want_write()):
            self.idle.set()

    def _send(self, topic: str, payload: bytes | None, retain: bool, live_only: bool) -> int | None:
        """Return the id of the packet that the broker will acknowledge, if there is one.

        Most reports need none: whatever a broken connection loses is sent again on the next.
        """
        wire = self._wire
        if payload is None:
            return wire.subscribe(topic, marks_live=self._has_identifiers, live_only=live_only)
        verify = topic not in self._published_topics or topic == self._topics.discovery
        if payload:
            self._published_topics.add(topic)
        if verify and _packet_bytes(topic, payload) < MAX_INCOMING_BYTES:
            self._echo_due_s.setdefault(topic, monotonic() + _ECHO_TIMEOUT_S)
        if self._has_qos1 and (verify or self._is_one_at_a_time()):
            return wire.client.publish(topic, payload, qos=1, retain=retain).mid
        wire.client.publish(topic, payload, retain=retain)
        # Packets are handled in order, so an answer to the probe shows that the message was taken.
        return self._probe() if self._is_one_at_a_time() else None

    def _probe(self) -> int | None:
        """Send a request that has an answer and no effect. Return its packet id."""
        _, packet_id = self._wire.client.unsubscribe(self._topics.of("probe"))
        return packet_id

    def _on_acknowledgement(
        self, packet_id: int, refusal: Refusal, on_new_limits: Callable[[], None]
    ) -> None:
        if not (request := self._unacknowledged.pop(packet_id, None)) or not refusal.code:
            return
        self._echo_due_s.pop(request.topic, None)
        if request.payload is None:
            self._filters[request.topic] = False
        if refusal.code == _WILDCARDS_NOT_SUPPORTED:
            self._do_without_wildcards()
            on_new_limits()
        else:
            cure = "; check its ACL" if refusal.code in _MAY_BE_THE_ACL else ""
            self.warn(f"the broker refused {request}: {refusal.reason}{cure}")

    def _do_without_wildcards(self) -> None:
        self.has_wildcards = False
        self.warn("the broker allows no wildcard subscriptions, so claim commands cannot work")

    def _warn_of_missing_echoes(self) -> None:
        due_s = self._echo_due_s
        for topic in list(takewhile(lambda topic: due_s[topic] < monotonic(), due_s)):
            del due_s[topic]
            if self._filters.get(topic) or self._filters.get(f"{root_of(topic)}/#"):
                cure = "check that its ACL lets this client write and read there"
                self.warn(f"the broker did not pass on a message on {topic}; {cure}")


def _packet_bytes(topic: str, payload: bytes) -> int:
    # The topic's length takes two bytes, the packet id two, and the properties' length one.
    body_bytes = len(topic.encode()) + 5 + len(payload)
    # The header is one byte, and then the body's length at seven bits to a byte.
    return 1 + (body_bytes.bit_length() + 6) // 7 + body_bytes
