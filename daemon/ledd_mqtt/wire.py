"""One paho client on asyncio's loop, from its CONNECT packet until its socket closes."""

import asyncio
import socket
import ssl
import struct
from collections.abc import Iterator
from contextlib import suppress
from hashlib import sha256
from time import monotonic
from typing import Any, NamedTuple, cast

from paho.mqtt import client as paho
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import MQTTException, Properties  # type: ignore[attr-defined]
from paho.mqtt.subscribeoptions import SubscribeOptions

from ledd_mqtt.config import Settings
from ledd_mqtt.topics import OFFLINE
from ledd_service.wakeup import Wakeup

KEEPALIVE_S = 30
# An MQTT 5 broker drops what is larger. The discovery message of a large board should fit.
MAX_INCOMING_BYTES = 1 << 20

# MQTT 3.1.1 cannot ask a broker to hold back a packet, which may have 256 MiB.
_MAX_PACKET_BYTES = 16 << 20
_TCP_INFO = struct.Struct("128xQ")  # Linux's tcp_info, as far as tcpi_bytes_received
_CONNACK_TIMEOUT_S = 10
_READS_PER_TURN = 256
_LIVE_SUBSCRIPTION_ID = 1
_LONGEST_REASON = 200


class ConnectOptions(NamedTuple):
    mqtt5: bool = True
    retain: bool = True
    short_client_id: bool = False


class Message(NamedTuple):
    topic: str
    payload: bytes
    retained: bool  # its publisher set the retain flag, as far as the broker lets us know
    from_store: bool  # it was published before we subscribed


class Refusal(NamedTuple):
    code: int = 0  # a reason code of MQTT 5, to which paho translates those of 3.1.1; 0 for none
    reason: str = ""


class Acknowledgement(NamedTuple):
    packet_id: int
    refusal: Refusal


class Ended(Exception):
    """With no refusal and no bad packet, the socket just closed."""

    def __init__(self, refusal: Refusal, bad_packet: str = "") -> None:
        self.code, self.reason = refusal  # from the broker's CONNACK or DISCONNECT
        self.bad_packet = bad_packet  # what the broker sent that made us give up


class _TlsSocket(ssl.SSLSocket):
    """In TLS 1.3 a broker rejects a client after the handshake, and paho hides that error."""

    error: ssl.SSLError | None = None

    def recv(self, buflen: int = 1024, flags: int = 0) -> bytes:
        try:
            return super().recv(buflen, flags)
        except ssl.SSLError as error:
            if "CERTIFICATE" in (error.reason or ""):
                self.error = error
            raise

    def send(self, data: Any, flags: int = 0) -> int:
        try:
            return super().send(data, flags)
        except (ssl.SSLEOFError, ConnectionError):
            with suppress(OSError):
                self.recv()  # The broker has hung up, and may have said why before that.
            raise


class Wire:
    """One task calls `read` and `wait` in turn, until one of them raises Ended."""

    def __init__(self, settings: Settings, options: ConnectOptions) -> None:
        self.options = options
        self.is_reading = True  # While it is False, messages wait at the broker.
        self.wakeup = Wakeup()  # ends a `wait`
        self._broker = settings.broker
        # paho holds a lock during its callbacks, and its errors must not be mixed up with ours.
        # So what it has read waits here until it has returned.
        self._packets: list[Message | Acknowledgement | Properties] = []
        self._refusal = Refusal()
        # How many bytes had been received when a read first found no whole packet.
        self._packet_began_at: int | None = None
        client_id = settings.topics.board_id
        if options.short_client_id:
            # The standard only obliges a broker to accept 23 letters and digits.
            client_id = "ledd" + sha256(client_id.encode()).hexdigest()[:19]
        protocol = paho.MQTTv5 if options.mqtt5 else paho.MQTTv311
        client = self.client = paho.Client(
            CallbackAPIVersion.VERSION2, client_id, protocol=protocol, reconnect_on_failure=False
        )
        client.will_set(settings.topics.status, OFFLINE, retain=options.retain)
        if settings.username:
            client.username_pw_set(settings.username, settings.password or None)
        if tls := settings.broker.tls:
            tls.sslsocket_class = _TlsSocket
            client.tls_set_context(tls)
        client.on_connect, client.on_disconnect = self._on_connack, self._on_disconnect
        client.on_message = self._on_message
        client.on_publish = client.on_subscribe = client.on_unsubscribe = self._on_acknowledgement
        # With this callback, paho only queues what it is given, and leaves the writing to us.
        client.on_socket_register_write = lambda *_: None

    async def open(self) -> Properties | None:
        """Return the properties of the CONNACK, or None if none comes. Raises OSError or Ended."""
        properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
        properties.MaximumPacketSize = MAX_INCOMING_BYTES
        await asyncio.to_thread(  # paho blocks in this.
            self.client.connect,
            self._broker.host,
            self._broker.port,
            KEEPALIVE_S,
            properties=properties if self.options.mqtt5 else None,
        )
        self._socket = cast(socket.socket, self.client.socket())
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        end_s = monotonic() + _CONNACK_TIMEOUT_S
        while monotonic() < end_s:
            self.write()
            await self.wait(end_s)
            for packet in self.read():
                if isinstance(packet, Properties):
                    return packet
        return None

    def close(self) -> None:
        """Send no DISCONNECT packet, so that the broker publishes the will."""
        if unclosed := self.client.socket():
            unclosed.close()

    def subscribe(self, topic: str, *, marks_live: bool, live_only: bool) -> int | None:
        """Without the retain flag of live messages, we would not know which ones the broker stores.

        But then the flag cannot tell them from stored ones. So with `marks_live`, subscribe twice.
        The second subscription is `live_only`, replaces the first, and has an identifier.
        """
        options = SubscribeOptions(retainAsPublished=True) if marks_live else None
        properties = None
        if options and live_only:
            options.retainHandling = SubscribeOptions.RETAIN_DO_NOT_SEND
            properties = Properties(PacketTypes.SUBSCRIBE)  # type: ignore[no-untyped-call]
            properties.SubscriptionIdentifier = _LIVE_SUBSCRIPTION_ID
        _, packet_id = self.client.subscribe(topic, 0, options, properties)
        return packet_id

    @property
    def has_read_all(self) -> bool:
        """Whether the last `read` found no whole packet left."""
        return self._packet_began_at is not None and self.is_reading

    def read(self) -> Iterator[Message | Acknowledgement | Properties]:
        """Read many packets at a time, so that the backlog can shorten a flood of commands."""
        for _ in range(_READS_PER_TURN):
            if not self.is_reading:
                return
            self._packets = []
            try:
                is_malformed = self.client.loop_read() == MQTTErrorCode.MQTT_ERR_PROTOCOL
            except (MQTTException, LookupError, ValueError, struct.error):
                is_malformed = True
            yield from self._packets
            if is_malformed:
                raise Ended(self._refusal, "a malformed packet")
            self._raise_if_closed()
            if not self._packets:
                self._limit_unfinished_packet()
                return
            self._packet_began_at = None

    def write(self) -> None:
        self.client.loop_write()
        self._packets = []  # paho reports each message of QoS 0 as if it had been acknowledged.

    async def wait(self, until_s: float) -> None:
        self._raise_if_closed()
        if self.is_reading and isinstance(self._socket, _TlsSocket) and self._socket.pending():
            self.wakeup.set()  # TLS can hold input that the loop does not see.
        descriptor = [self._socket.fileno()]
        await self.wakeup.sleep(
            until_s,
            readable=descriptor if self.is_reading else (),
            writable=descriptor if self.client.want_write() else (),
        )

    def _raise_if_closed(self) -> None:
        if not self.client.socket():
            tls_error = self._socket.error if isinstance(self._socket, _TlsSocket) else None
            raise tls_error or Ended(self._refusal)

    def _limit_unfinished_packet(self) -> None:
        """paho tells nothing of a packet until it has all of it, so the kernel is asked."""
        info = self._socket.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, _TCP_INFO.size)
        (received,) = _TCP_INFO.unpack(info)
        if self._packet_began_at is None:
            self._packet_began_at = received
        elif received - self._packet_began_at > _MAX_PACKET_BYTES:
            raise Ended(Refusal(), f"a packet of over {_MAX_PACKET_BYTES >> 20} MiB")

    # paho's callbacks

    def _on_connack(self, _client: Any, _data: Any, _flags: Any, code: Any, details: Any) -> None:
        self._refusal = _refusal(code, details)
        if not code.is_failure:
            self._packets.append(details)

    def _on_disconnect(self, _client: Any, _data: Any, flags: Any, code: Any, details: Any) -> None:
        if flags.is_disconnect_packet_from_server:
            self._refusal = _refusal(code, details)

    def _on_message(self, _client: Any, _data: Any, message: paho.MQTTMessage) -> None:
        topic = message.topic  # This raises a ValueError unless it is UTF-8.
        if "+" in topic or "#" in topic:
            raise ValueError("only a filter may have wildcards")
        identifiers = getattr(message.properties, "SubscriptionIdentifier", ())
        from_store = message.retain and _LIVE_SUBSCRIPTION_ID not in identifiers
        self._packets.append(Message(topic, bytes(message.payload), message.retain, from_store))

    def _on_acknowledgement(
        self, _client: Any, _data: Any, packet_id: int, codes: Any, details: Any
    ) -> None:
        # Each of our requests has one filter, so a list has one code, or none in MQTT 3.1.1.
        code = next(iter(codes), None) if isinstance(codes, list) else codes
        self._packets.append(Acknowledgement(packet_id, _refusal(code, details)))


def _refusal(code: Any, details: Properties | None) -> Refusal:
    """Name a reason code, and add the explanation or the other server that came with it."""
    if not (code and code.is_failure):
        return Refusal()
    texts = (getattr(details, name, "") for name in ("ReasonString", "ServerReference"))
    added = "".join(f" ({text[:_LONGEST_REASON]})" for text in texts if text)
    return Refusal(code.value, f"{code}{added}")
