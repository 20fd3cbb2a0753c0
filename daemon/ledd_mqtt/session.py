"""One accepted connection: it keeps to the broker's limits, and notices what the broker refuses.

Brokers refuse in three ways. Some give a reason code, some drop the message in silence, and some
hang up. So the first message on each topic asks for an acknowledgement and is expected back through
the bridge's own subscription, and after a hang-up messages go one at a time to find the cause.
"""

from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from math import inf
from time import monotonic

from paho.mqtt import client as paho
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode
from paho.mqtt.subscribeoptions import SubscribeOptions

from ledd_mqtt.topics import Topics

# Reason codes of MQTT 5.
FIRST_FAILURE_CODE = 0x80
_NOT_AUTHORIZED = 0x87
_PACKET_TOO_LARGE = 0x95
_WILDCARDS_NOT_SUPPORTED = 0xA2

_MAX_UNACKNOWLEDGED = 20
_ECHO_TIMEOUT_S = 3
_LIVE_SUBSCRIPTION_ID = 1


def reason_text(code: int, properties: Properties | None = None) -> str:
    """Name a reason code, and add the explanation or the other server that came with it."""
    text = f"reason code {code}"
    # Brokers also use codes in packets for which the standard does not list them.
    for packet_type in (PacketTypes.CONNACK, PacketTypes.DISCONNECT, PacketTypes.PUBACK):
        try:
            text = str(ReasonCode(packet_type, identifier=code))
        except (KeyError, ValueError):
            continue
        break
    for name in ("ReasonString", "ServerReference"):
        if detail := getattr(properties, name, ""):
            text += f" ({detail[:200]})"
    return text


@dataclass
class Limits:
    """What the broker allows on this connection."""

    mqtt5: bool
    max_packet_bytes: float
    max_unacknowledged: int
    qos1: bool
    retain: bool
    wildcards: bool
    subscription_ids: bool

    @classmethod
    def announced(cls, connack: Properties, *, mqtt5: bool, retain: bool) -> "Limits":
        """A property that is left out means no limit. MQTT 3.1.1 has no properties at all."""

        def allows(name: str) -> bool:
            return bool(getattr(connack, name, True))

        return cls(
            mqtt5=mqtt5,
            max_packet_bytes=getattr(connack, "MaximumPacketSize", inf),
            max_unacknowledged=getattr(connack, "ReceiveMaximum", _MAX_UNACKNOWLEDGED),
            # An acknowledgement of MQTT 3.1.1 carries no reason code, so it would tell nothing.
            qos1=mqtt5 and allows("MaximumQoS"),
            retain=retain and allows("RetainAvailable"),
            wildcards=allows("WildcardSubscriptionAvailable"),
            subscription_ids=mqtt5 and allows("SubscriptionIdentifierAvailable"),
        )


@dataclass(frozen=True)
class Publication:
    topic: str
    payload: bytes
    retain: bool


@dataclass(frozen=True)
class Subscription:
    topic: str
    live_only: bool = False


Request = Publication | Subscription


@dataclass
class Refusals:
    """Limits that the broker did not announce. They are kept from one connection to the next."""

    payload_bytes: dict[str, int] = field(default_factory=dict)  # the least refused, by topic
    subscriptions: set[str] = field(default_factory=set)

    def add(self, request: Request) -> None:
        if isinstance(request, Publication):
            self.payload_bytes[request.topic] = len(request.payload)
        else:
            self.subscriptions.add(request.topic)


class Session:
    def __init__(
        self,
        client: paho.Client,
        topics: Topics,
        limits: Limits,
        refusals: Refusals,
        warn: Callable[[str, str], None],
    ) -> None:
        self.limits = limits
        self.warn = warn  # takes the topic concerned, and a line for the log
        self.one_at_a_time = False
        self.must_republish = True  # set whenever the limits are new; the bridge resets it
        self._client, self._topics, self._refusals = client, topics, refusals
        self._outbox: deque[Request] = deque()
        self._unacknowledged: dict[int, Request] = {}  # by packet id
        self._requested_filters: set[str] = set()
        self._refused_filters: set[str] = set()
        self._published_topics: set[str] = set()
        self._awaiting_echo: dict[str, float] = {}  # when each topic was published
        if not limits.retain:
            warn("", "the broker retains no messages; a new subscriber gets states as they change")

    @property
    def busy(self) -> bool:
        return bool(self._outbox) or self._client.want_write()

    @property
    def suspect(self) -> Request | None:
        """The request that the broker was dealing with, if there can be only one."""
        return next(iter(self._unacknowledged.values()), None) if self.one_at_a_time else None

    def subscribe(self, filters: Iterable[str]) -> None:
        """Subscribe to those of the filters that are new on this connection."""
        for topic in filters:
            if topic in self._requested_filters:
                continue
            self._requested_filters.add(topic)
            if topic in self._refusals.subscriptions:
                self._refused_filters.add(topic)
            elif topic.endswith("#") and not self.limits.wildcards:
                self._do_without_wildcards(topic)
            else:
                self._outbox.append(Subscription(topic))
                if self.limits.subscription_ids:
                    self._outbox.append(Subscription(topic, live_only=True))

    def is_from_store(self, message: paho.MQTTMessage) -> bool:
        """Whether the broker sent this retained message only because we subscribed.

        We ask for the retain flag on live messages too, so the flag alone cannot tell. Each filter
        is therefore subscribed to twice. The second replaces the first, asks for nothing from the
        store, and has an identifier that the broker then puts on every live message.
        """
        identifiers = getattr(message.properties, "SubscriptionIdentifier", ())
        return bool(message.retain) and _LIVE_SUBSCRIPTION_ID not in identifiers

    def exceeded_limit(self, topic: str, payload: str) -> str:
        """Describe the limit on size that a message would break, or return "" if it fits."""
        payload_bytes = len(payload.encode())
        # The topic's length takes two bytes, the packet id two, and the properties' length one.
        body_bytes = len(topic.encode()) + 5 + payload_bytes
        # The header is one byte, and then the body's length at seven bits to a byte.
        header_bytes = 1 + (body_bytes.bit_length() + 6) // 7
        if header_bytes + body_bytes > self.limits.max_packet_bytes:
            return f"the broker's maximum packet size is {self.limits.max_packet_bytes} bytes"
        if payload_bytes >= (refused_bytes := self._refusals.payload_bytes.get(topic, inf)):
            return f"the broker refused {refused_bytes} bytes there"
        return ""

    def publish(self, topic: str, payload: str, *, retain: bool) -> None:
        if limit := self.exceeded_limit(topic, payload):
            self.warn(topic, f"cannot publish {topic}: {limit}")
        else:
            self._outbox.append(Publication(topic, payload.encode(), retain and self.limits.retain))

    def flush(self) -> None:
        """Send what waits, as far as the broker's receive maximum allows."""
        window = min(_MAX_UNACKNOWLEDGED, self.limits.max_unacknowledged)
        if self.one_at_a_time:
            window = 1
        while self._outbox and len(self._unacknowledged) < window and self._client.socket():
            request = self._outbox.popleft()
            if isinstance(request, Publication):
                packet_id = self._send_publication(request)
            else:
                packet_id = self._send_subscription(request)
            if packet_id is not None:
                self._unacknowledged[packet_id] = request

    def _send_subscription(self, subscription: Subscription) -> int | None:
        options = properties = None
        if self.limits.subscription_ids:
            # The retain flag is what gives away an old command that a linked broker sends again.
            options = SubscribeOptions(retainAsPublished=True)
        if options and subscription.live_only:
            options.retainHandling = SubscribeOptions.RETAIN_DO_NOT_SEND
            properties = Properties(PacketTypes.SUBSCRIBE)  # type: ignore[no-untyped-call]
            properties.SubscriptionIdentifier = _LIVE_SUBSCRIPTION_ID
        _, packet_id = self._client.subscribe(subscription.topic, 0, options, properties)
        return packet_id

    def _send_publication(self, publication: Publication) -> int | None:
        """Return the id of the packet that the broker will acknowledge, if there is one.

        Most reports need none: whatever a broken connection loses is sent again on the next.
        """
        topic, payload, retain = publication.topic, publication.payload, publication.retain
        verify = topic not in self._published_topics or topic == self._topics.discovery
        if verify:
            self._published_topics.add(topic)
            self._awaiting_echo[topic] = monotonic()
        if self.limits.qos1 and (verify or self.one_at_a_time):
            return self._client.publish(topic, payload, qos=1, retain=retain).mid
        self._client.publish(topic, payload, retain=retain)
        if not self.one_at_a_time:
            return None
        # Packets are handled in order, so an answer to this one shows that the message was taken.
        _, packet_id = self._client.unsubscribe(self._topics.of("probe"))
        return packet_id

    def acknowledged(self, packet_id: int, code: int, properties: Properties | None) -> None:
        request = self._unacknowledged.pop(packet_id, None)
        if not request or code < FIRST_FAILURE_CODE:
            return
        topic = request.topic
        reason = reason_text(code, properties)
        if code in (FIRST_FAILURE_CODE, _NOT_AUTHORIZED):
            reason += "; check its ACL"
        if isinstance(request, Publication):
            self._awaiting_echo.pop(topic, None)
            self.warn(topic, f"the broker refused a message on {topic}: {reason}")
            if code == _PACKET_TOO_LARGE:
                self._refusals.add(request)
                self.must_republish = True
        elif code == _WILDCARDS_NOT_SUPPORTED:
            self._do_without_wildcards(topic)
        else:
            self._refused_filters.add(topic)
            self.warn(topic, f"the broker does not let this client read {topic}: {reason}")

    def _do_without_wildcards(self, refused_filter: str) -> None:
        self._refused_filters.add(refused_filter)
        self.limits.wildcards = False
        self.must_republish = True
        self.warn("", "the broker allows no wildcard subscriptions, so claim commands cannot work")

    def note_echo(self, topic: str) -> None:
        """Note a live message. Ours come back too, unless the broker has dropped them."""
        self._awaiting_echo.pop(topic, None)

    def check_echoes(self) -> None:
        """Warn of messages that have not come back. Call this only when all input has been read."""
        for topic, published_s in list(self._awaiting_echo.items()):
            if monotonic() - published_s < _ECHO_TIMEOUT_S:
                continue
            del self._awaiting_echo[topic]
            filters = self._requested_filters - self._refused_filters
            if any(paho.topic_matches_sub(each, topic) for each in filters):
                cure = "check that its ACL lets this client write and read there"
                self.warn(topic, f"the broker did not pass on a message on {topic}; {cure}")
