"""What the bridge asks of a broker, and what a broker allows or has refused."""

from dataclasses import dataclass, field
from math import inf

from paho.mqtt.properties import Properties

KEEPALIVE_S = 30
# An MQTT 5 broker drops what is larger. The discovery message of a large board should fit.
MAX_INCOMING_BYTES = 1 << 20

_MAX_UNACKNOWLEDGED = 20


@dataclass(frozen=True)
class Publication:
    topic: str
    payload: bytes
    retain: bool = True

    def __str__(self) -> str:
        if not self.payload:
            return f"the clearing of {self.topic}"
        return f"a message of {len(self.payload)} bytes on {self.topic}"

    @property
    def packet_bytes(self) -> int:
        # The topic's length takes two bytes, the packet id two, and the properties' length one.
        body_bytes = len(self.topic.encode()) + 5 + len(self.payload)
        # The header is one byte, and then the body's length at seven bits to a byte.
        return 1 + (body_bytes.bit_length() + 6) // 7 + body_bytes

    @property
    def scope(self) -> str:
        """What a refusal holds for. Who may not clear one topic of a board may clear none."""
        return self.topic if self.payload else "/".join(self.topic.split("/")[:2])


@dataclass(frozen=True)
class Subscription:
    topic: str
    live_only: bool = False

    def __str__(self) -> str:
        return f"a subscription to {self.topic}"


Request = Publication | Subscription


@dataclass
class Limits:
    """What the broker allows on this connection."""

    keepalive_s: int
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

        def at_most(name: str, own_limit: int) -> int:
            return min(own_limit, getattr(connack, name, 0) or own_limit)

        return cls(
            keepalive_s=at_most("ServerKeepAlive", KEEPALIVE_S),
            max_packet_bytes=getattr(connack, "MaximumPacketSize", inf),
            max_unacknowledged=at_most("ReceiveMaximum", _MAX_UNACKNOWLEDGED),
            # An acknowledgement of MQTT 3.1.1 carries no reason code, so it would tell nothing.
            qos1=mqtt5 and allows("MaximumQoS"),
            retain=retain and allows("RetainAvailable"),
            wildcards=allows("WildcardSubscriptionAvailable"),
            subscription_ids=mqtt5 and allows("SubscriptionIdentifierAvailable"),
        )


@dataclass
class Refusals:
    """Limits that the broker did not announce. They are kept from one connection to the next."""

    payload_bytes: dict[str, int] = field(default_factory=dict)  # the least refused, by scope
    subscriptions: set[str] = field(default_factory=set)

    def add(self, request: Request) -> None:
        if isinstance(request, Publication):
            self.payload_bytes[request.scope] = len(request.payload)
        else:
            self.subscriptions.add(request.topic)
