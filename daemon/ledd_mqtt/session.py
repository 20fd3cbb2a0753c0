"""One accepted connection: it keeps to the broker's limits, and notices what the broker refuses.

Brokers refuse in three ways. Some give a reason code, some drop the message in silence, and some
hang up. So the first message on each topic asks for an acknowledgement and is expected back through
the bridge's own subscription, and after a hang-up messages go one at a time to find the cause.
"""

import asyncio
from collections import deque
from collections.abc import Callable, Iterable
from math import inf
from time import monotonic
from typing import NamedTuple

from paho.mqtt import client as paho
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode
from paho.mqtt.subscribeoptions import SubscribeOptions

from ledd_mqtt.limits import (
    MAX_INCOMING_BYTES,
    Limits,
    Publication,
    Refusals,
    Request,
    Subscription,
)
from ledd_mqtt.topics import Topics
from ledd_mqtt.wire import Wire

# Reason codes of MQTT 5.
_MAY_BE_THE_ACL = (0x80, 0x87)  # unspecified error, not authorised
_WILDCARDS_NOT_SUPPORTED = 0xA2

_ECHO_TIMEOUT_S = 3
_LIVE_SUBSCRIPTION_ID = 1
_LONGEST_REASON = 200


class Message(NamedTuple):
    topic: str
    payload: bytes
    retained: bool  # its publisher set the retain flag, as far as the broker lets us know
    from_store: bool  # it was published before we subscribed


def reason_text(code: ReasonCode, properties: Properties | None) -> str:
    """Name a reason code, and add the explanation or the other server that came with it."""
    details = (getattr(properties, name, "") for name in ("ReasonString", "ServerReference"))
    return str(code) + "".join(f" ({detail[:_LONGEST_REASON]})" for detail in details if detail)


class Session:
    def __init__(
        self,
        wire: Wire,
        topics: Topics,
        limits: Limits,
        refusals: Refusals,
        warn: Callable[[str], None],
        on_message: Callable[[Message], None],
        on_new_limits: Callable[[], None],
    ) -> None:
        self.wire, self.limits = wire, limits
        self.warn = warn  # takes a line for the log
        self.one_at_a_time = False
        self.idle = asyncio.Event()  # set while nothing waits to be sent
        self._client, self._topics, self._refusals = wire.client, topics, refusals
        self._on_message, self._on_new_limits = on_message, on_new_limits
        self._outbox: deque[Request] = deque()
        self._unacknowledged: dict[int, Request] = {}  # by packet id
        self._requested_filters: set[str] = set()
        self._refused_filters: set[str] = set()
        self._published_topics: set[str] = set()
        self._awaiting_echo: dict[str, float] = {}  # when each topic was published
        self._echo_timer: asyncio.TimerHandle | None = None
        wire.listener = self
        wire.ended.add_done_callback(lambda _: self.idle.set())
        if not limits.retain:
            warn("the broker retains no messages; a new subscriber gets states as they change")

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
        self._send_what_waits()

    def exceeded_limit(self, topic: str, payload: str) -> str:
        """Describe the limit that a message would break, or return "" if it fits."""
        publication = Publication(topic, payload.encode())
        if publication.packet_bytes > self.limits.max_packet_bytes:
            return f"the broker's maximum packet size is {self.limits.max_packet_bytes} bytes"
        refused_bytes = self._refusals.payload_bytes.get(publication.scope, inf)
        if len(publication.payload) >= refused_bytes:
            return f"the broker refused {refused_bytes} bytes there"
        return ""

    def publish(self, topic: str, payload: str, *, retain: bool = True) -> None:
        if limit := self.exceeded_limit(topic, payload):
            self.warn(f"cannot {'publish' if payload else 'clear'} {topic}: {limit}")
        else:
            self._outbox.append(Publication(topic, payload.encode(), retain and self.limits.retain))
            self._send_what_waits()

    def keep_alive(self) -> None:
        """Call this twice in each keep-alive period.

        paho 2.1 ignores the broker's period, and gives up on a ping whose answer is stuck behind
        a flood of commands. It sends no ping while other packets go both ways.
        """
        self._probe()
        self.wire.check_alive()

    def _probe(self) -> int | None:
        """Send a request that has an answer and no effect. Return its packet id."""
        _, packet_id = self._client.unsubscribe(self._topics.of("probe"))
        return packet_id

    def _send_what_waits(self) -> None:
        """Go as far as the broker's receive maximum allows."""
        if self.wire.ended.done():
            return
        window = 1 if self.one_at_a_time else self.limits.max_unacknowledged
        while self._outbox and len(self._unacknowledged) < window:
            request = self._outbox.popleft()
            if isinstance(request, Publication):
                packet_id = self._send_publication(request)
            else:
                packet_id = self._send_subscription(request)
            if packet_id is not None:
                self._unacknowledged[packet_id] = request
        if self._outbox or self._client.want_write():
            self.idle.clear()
        else:
            self.idle.set()

    def _send_subscription(self, subscription: Subscription) -> int | None:
        options = properties = None
        if self.limits.subscription_ids:
            # Without the retain flag, we would not know which commands the broker has stored.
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
        if payload:
            self._published_topics.add(topic)
        if verify and publication.packet_bytes < MAX_INCOMING_BYTES:
            self._awaiting_echo[topic] = monotonic()
            self._check_echoes_later()
        if self.limits.qos1 and (verify or self.one_at_a_time):
            return self._client.publish(topic, payload, qos=1, retain=retain).mid
        self._client.publish(topic, payload, retain=retain)
        # Packets are handled in order, so an answer to the probe shows that the message was taken.
        return self._probe() if self.one_at_a_time else None

    def _do_without_wildcards(self, refused_filter: str) -> None:
        self._refused_filters.add(refused_filter)
        self.limits.wildcards = False
        self._on_new_limits()
        self.warn("the broker allows no wildcard subscriptions, so claim commands cannot work")

    def _check_echoes_later(self) -> None:
        if self._awaiting_echo and not (self._echo_timer or self.wire.ended.done()):
            self._echo_timer = asyncio.get_running_loop().call_later(1, self._check_echoes)

    def _check_echoes(self) -> None:
        """Warn of messages that have not come back, unless they may be among the unread."""
        self._echo_timer = None
        if not (self.wire.has_input or self.wire.ended.done()):
            filters = self._requested_filters - self._refused_filters
            prefixes = tuple(each.removesuffix("#") for each in filters if each.endswith("#"))
            for topic, published_s in list(self._awaiting_echo.items()):
                if monotonic() - published_s < _ECHO_TIMEOUT_S:
                    continue
                del self._awaiting_echo[topic]
                if topic in filters or topic.startswith(prefixes):
                    cure = "check that its ACL lets this client write and read there"
                    self.warn(f"the broker did not pass on a message on {topic}; {cure}")
        self._check_echoes_later()

    # What the wire tells its listener

    def on_written(self) -> None:
        self._send_what_waits()

    def on_message(self, topic: str, message: paho.MQTTMessage) -> None:
        # We ask for the retain flag on live messages too, so the flag alone cannot tell them from
        # stored ones. Each filter is therefore subscribed to twice. The second replaces the first,
        # asks for nothing from the store, and has an identifier that marks every live message.
        identifiers = getattr(message.properties, "SubscriptionIdentifier", ())
        from_store = message.retain and _LIVE_SUBSCRIPTION_ID not in identifiers
        if not from_store:
            self._awaiting_echo.pop(topic, None)
        self._on_message(Message(topic, bytes(message.payload), message.retain, from_store))

    def on_acknowledgement(
        self, packet_id: int, code: ReasonCode | None, properties: Properties
    ) -> None:
        if not (request := self._unacknowledged.pop(packet_id, None)):
            return
        if code and code.value == _WILDCARDS_NOT_SUPPORTED:
            self._do_without_wildcards(request.topic)
        elif code and code.is_failure:
            if isinstance(request, Subscription):
                self._refused_filters.add(request.topic)
            self._awaiting_echo.pop(request.topic, None)
            cure = "; check its ACL" if code.value in _MAY_BE_THE_ACL else ""
            reason = reason_text(code, properties)
            self.warn(f"the broker refused {request}: {reason}{cure}")
        self._send_what_waits()
