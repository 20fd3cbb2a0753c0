"""The connection to the broker: making it, keeping it alive, and explaining why it failed.

paho runs on the bridge's own loop, with no thread. Each attempt uses a new paho client.
"""

import socket
import ssl
import struct
from dataclasses import dataclass, replace
from hashlib import sha256
from random import uniform
from select import select
from time import monotonic
from typing import Any

from paho.mqtt import client as paho
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import MQTTException, Properties  # type: ignore[attr-defined]
from paho.mqtt.reasoncodes import ReasonCode

from ledd_common.text import quote
from ledd_mqtt.config import Settings
from ledd_mqtt.journal import RateLimitedLog, log, notify_systemd
from ledd_mqtt.session import (
    FIRST_FAILURE_CODE,
    Limits,
    Publication,
    Refusals,
    Request,
    Session,
    reason_text,
)
from ledd_mqtt.topics import OFFLINE, Topics

KEEPALIVE_S = 30
# An MQTT 5 broker drops what is larger. The discovery message of a large board must fit.
MAX_INCOMING_BYTES = 1 << 20

_TIMER_INTERVAL_S = 1.0
_CONNACK_TIMEOUT_S = 10
_FIRST_RETRY_S, _LONGEST_RETRY_S = 0.25, 10.0
_STABLE_AFTER_S = 15
_SHORT_CONNECTIONS_TO_REPORT = 3
_MAX_REMEMBERED_LINES = 4096

# Reason codes of MQTT 5. paho translates those of 3.1.1 to them.
_NOT_UNDERSTOOD = (0x81, 0x82, 0x84)  # malformed packet, protocol error, unsupported version
_BAD_CLIENT_ID = 0x85
_BAD_LOGIN = (0x86, 0x87)
_SESSION_TAKEN_OVER = 0x8E
_RETAIN_NOT_SUPPORTED = 0x9A


@dataclass(frozen=True)
class Message:
    topic: str
    payload: bytes
    retained: bool  # its publisher set the retain flag, as far as the broker lets us know
    from_store: bool  # it was published before we subscribed


@dataclass(frozen=True)
class _ConnectOptions:
    """What a CONNECT packet asks for. If the broker turns it down, the next one asks for less."""

    mqtt5: bool = True
    retain: bool = True
    short_client_id: bool = False


class _Client(paho.Client):
    """paho's client, mended in the few places where its public interface is not enough."""

    reason_code = 0  # of the latest PUBACK or DISCONNECT
    tls_error: ssl.SSLError | None = None

    def keep_alive_within(self, limit_s: float) -> None:
        """paho ignores the broker's keep-alive, and pings only when its own is already over."""
        self._keepalive = max(1, int(limit_s * 2 / 3))

    def _packet_handle(self) -> MQTTErrorCode:
        # Any packet shows that the broker is alive. A ping's answer may be far behind in a flood.
        self._ping_t = 0.0
        # paho 2.1 loses the reason of a short DISCONNECT, and raises on a code that it does not
        # expect, such as mosquitto's "packet too large" in a PUBACK. So the code is read here, and
        # paho is given one that it knows.
        body = self._in_packet["packet"]
        # This is where each of the two kinds of packet has its reason code.
        offset = {paho.DISCONNECT: 0, paho.PUBACK: 2}.get(self._in_packet["command"] & 0xF0)  # type: ignore[call-overload]
        self.reason_code = 0
        if offset is not None and offset < len(body):
            self.reason_code, body[offset] = body[offset], 0
        # paho would report most malformed packets as a lost connection. `Link.read` names them.
        try:
            result = super()._packet_handle()
        except MQTTException as error:
            raise ValueError(error) from error
        if result == MQTTErrorCode.MQTT_ERR_PROTOCOL and self.is_connected():
            raise ValueError("malformed packet")
        return result

    def _sock_recv(self, bufsize: int) -> bytes:
        # In TLS 1.3 a broker rejects a client after the handshake, and paho hides that error.
        try:
            return super()._sock_recv(bufsize)
        except ssl.SSLError as error:
            self.tls_error = error
            raise


class Link:
    def __init__(self, settings: Settings, topics: Topics) -> None:
        self.session: Session | None = None  # while the broker has accepted the connection
        self.next_timer_s = 0.0
        self._settings, self._topics = settings, topics
        self._received: list[Message] = []
        self._client: _Client | None = None
        self._options = _ConnectOptions()
        self._started_s = 0.0
        self._retry_s = _FIRST_RETRY_S
        self._short_connections = 0  # in a row
        self._suspect: Request | None = None  # what the broker last hung up on
        self._refusals = Refusals()
        self._logged: set[str] = set()
        self._discovery_log, self._warning_log = RateLimitedLog(), RateLimitedLog()

    @property
    def socket(self) -> Any:
        return self._client.socket() if self._client else None

    @property
    def has_input(self) -> bool:
        """Whether `read` has work. TLS can hold input that select does not see."""
        if not (sock := self.socket):
            return False
        if isinstance(sock, ssl.SSLSocket) and sock.pending():
            return True
        readable, _, _ = select([sock], [], [], 0)
        return bool(readable)

    @property
    def has_output(self) -> bool:
        return bool(self._client and self._client.want_write())

    def read(self) -> list[Message]:
        """Handle the next packet, or the next few, and return the messages among them."""
        self._received = []
        try:
            if self._client:
                self._client.loop_read()
        except (LookupError, ValueError, struct.error):
            if self.session:
                self._retry_later(f"{self._settings.broker} sent a malformed packet")
            else:
                self._handle_no_answer()
        return self._received

    def write(self) -> None:
        if self.session:
            self.session.flush()
        if self._client and self._client.want_write():
            self._client.loop_write()

    def run_timers(self) -> None:
        """Do what is due: connect, give up waiting for an answer, or keep the connection alive."""
        if monotonic() < self.next_timer_s:
            return
        self.next_timer_s = monotonic() + _TIMER_INTERVAL_S
        if not self._client:
            try:
                self._connect()
            except OSError as error:
                self._refusals = Refusals()  # The broker may come back with other settings.
                self._retry_later(self._explain(error))
        elif self.session:
            if self._is_stable():
                self.session.one_at_a_time = False
            if not self.has_input:
                self.session.check_echoes()
            self._client.loop_misc()
        elif monotonic() - self._started_s > _CONNACK_TIMEOUT_S:
            self._retry_later(f"{self._settings.broker} does not answer; check the port")

    def close(self) -> None:
        """Close the socket without a DISCONNECT packet, so that the broker publishes the will."""
        sock, self._client, self.session = self.socket, None, None
        if sock:
            sock.close()

    def _is_stable(self) -> bool:
        return monotonic() - self._started_s >= _STABLE_AFTER_S

    def _connect(self) -> None:
        settings, broker, options = self._settings, self._settings.broker, self._options
        client_id = self._topics.board_id
        if options.short_client_id:
            # The standard only obliges a broker to accept 23 letters and digits.
            client_id = "ledd" + sha256(client_id.encode()).hexdigest()[:19]
        client = self._client = _Client(
            CallbackAPIVersion.VERSION2,
            client_id,
            protocol=paho.MQTTv5 if options.mqtt5 else paho.MQTTv311,
            reconnect_on_failure=False,
        )
        client.on_connect, client.on_disconnect = self._on_connack, self._on_disconnect
        client.on_subscribe, client.on_unsubscribe = self._on_suback, self._on_unsuback
        client.on_publish, client.on_message = self._on_puback, self._on_publish
        client.will_set(self._topics.status, OFFLINE, retain=options.retain)
        if settings.username:
            # paho sends bytes as they are, so a password needs no encoding.
            client.username_pw_set(settings.username, settings.password or None)  # type: ignore[arg-type]
        if broker.tls:
            client.tls_set_context(broker.tls)
        properties = None
        if options.mqtt5:
            properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
            properties.MaximumPacketSize = MAX_INCOMING_BYTES
        client.connect(broker.host, broker.port, KEEPALIVE_S, properties=properties)
        self._started_s = monotonic()
        if self.socket:
            self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    # paho's callbacks

    def _on_connack(
        self, client: Any, _data: Any, _flags: Any, code: ReasonCode, properties: Any
    ) -> None:
        if code.is_failure:
            self._handle_refused_connection(code.value, properties)
            return
        if self._short_connections < _SHORT_CONNECTIONS_TO_REPORT:
            self._logged.clear()
        version = "" if self._options.mqtt5 else ", by MQTT 3.1.1"
        self._report(f"connected to {self._settings.broker} as {self._topics.of()}{version}")
        if 0 < (keepalive_s := getattr(properties, "ServerKeepAlive", 0)) < KEEPALIVE_S:
            client.keep_alive_within(keepalive_s)
        limits = Limits.announced(
            properties, mqtt5=self._options.mqtt5, retain=self._options.retain
        )
        self.session = Session(client, self._topics, limits, self._refusals, self._warn)
        self.session.one_at_a_time = self._short_connections > 0
        self.session.subscribe(self._topics.subscriptions)

    def _on_suback(
        self, _client: Any, _data: Any, packet_id: int, codes: list[ReasonCode], properties: Any
    ) -> None:
        if self.session:  # Each of our requests has one filter, so there is one code.
            self.session.acknowledged(packet_id, codes[0].value, properties)

    def _on_unsuback(self, _client: Any, _data: Any, packet_id: int, *_: Any) -> None:
        if self.session:
            self.session.acknowledged(packet_id, 0, None)

    def _on_puback(
        self, client: Any, _data: Any, packet_id: int, _code: Any, properties: Any
    ) -> None:
        if self.session:
            self.session.acknowledged(packet_id, client.reason_code, properties)

    def _on_publish(self, _client: Any, _data: Any, message: paho.MQTTMessage) -> None:
        if not self.session:
            return
        from_store = self.session.is_from_store(message)
        if not from_store:
            self.session.note_echo(message.topic)
        payload = bytes(message.payload)
        self._received.append(Message(message.topic, payload, message.retain, from_store))

    def _on_disconnect(
        self, client: Any, _data: Any, flags: paho.DisconnectFlags, _code: Any, properties: Any
    ) -> None:
        if not self._client or client is not self._client:
            return
        code = client.reason_code if flags.is_disconnect_packet_from_server else 0
        if self.session:
            self._handle_lost_connection(self.session, code, properties)
        elif code >= FIRST_FAILURE_CODE:
            self._handle_refused_connection(code, properties)
        elif client.tls_error and "CERTIFICATE" in str(client.tls_error):
            self._retry_later(self._explain(client.tls_error))
        else:
            self._handle_no_answer()

    # Failures

    def _handle_no_answer(self) -> None:
        """A broker of MQTT 3.1.1 may hang up on version 5, or on a will that is retained."""
        broker, options = self._settings.broker, self._options
        if options.mqtt5:
            self._retry_now(replace(options, mqtt5=False))
        elif options.retain:
            self._retry_now(replace(options, retain=False))
        else:
            cure = "check the port" if broker.tls else 'if it wants TLS, write "mqtts://"'
            self._retry_later(f"{broker} did not answer as an MQTT broker; {cure}")

    def _handle_refused_connection(self, code: int, properties: Properties) -> None:
        broker, options, user = self._settings.broker, self._options, self._settings.username
        if code in _NOT_UNDERSTOOD and options.mqtt5:
            self._retry_now(replace(options, mqtt5=False))
        elif code == _RETAIN_NOT_SUPPORTED and options.retain:
            self._retry_now(replace(options, retain=False))
        elif code == _BAD_CLIENT_ID and not options.short_client_id:
            self._retry_now(replace(options, short_client_id=True))
        elif code in _BAD_LOGIN:
            who = f"the login of {quote(user)}; check" if user else "a client with no login; give"
            self._retry_later(f"{broker} refused {who} the username and password")
        else:
            self._retry_later(f"{broker} refused the connection: {reason_text(code, properties)}")

    def _handle_lost_connection(self, session: Session, code: int, properties: Properties) -> None:
        broker = self._settings.broker
        if self._is_stable():
            # The broker may have been restarted with other settings, so start afresh.
            self._retry_s, self._short_connections = _FIRST_RETRY_S, 0
            self._refusals = Refusals()
        else:
            self._short_connections += 1
        reason = f": {reason_text(code, properties)}" if code >= FIRST_FAILURE_CODE else ""
        earlier_suspect, self._suspect = self._suspect, session.suspect
        repeated = self._short_connections >= _SHORT_CONNECTIONS_TO_REPORT
        if code == _SESSION_TAKEN_OVER or (repeated and not reason and not self._suspect):
            name = quote(self._settings.name)
            problem = f"{broker} keeps ending the connection; is another board named {name} too?"
        elif self._suspect and self._suspect == earlier_suspect:
            cure = "check its limits and its ACL"
            problem = f"{broker} hangs up on {_describe(self._suspect)}{reason}; {cure}"
            # The bridge is of no use without the board's own commands, so it keeps asking for them.
            if self._suspect.topic != f"{self._topics.of()}/#":
                self._refusals.add(self._suspect)
                self._retry_s, self._short_connections = _FIRST_RETRY_S, 1
        elif reason:
            problem = f"{broker} ended the connection{reason}"
        else:
            problem = f"lost the connection to {broker}"
        self._retry_later(problem)

    def _explain(self, error: OSError) -> str:
        broker = self._settings.broker
        if isinstance(error, ssl.SSLCertVerificationError):
            cause = error.verify_message.rstrip(".")
            cure = "check ca_file, the host's name and this board's clock"
            return f"the certificate of {broker} is not trusted: {cause}; {cure}"
        if isinstance(error, ssl.SSLError) and "CERTIFICATE_REQUIRED" in str(error):
            return f"{broker} wants a client certificate, and the bridge can only give a password"
        if isinstance(error, ssl.SSLError | ConnectionResetError) and broker.tls:
            return f'no TLS with {broker}; check the port, or write "mqtt://" if it has none'
        return f"cannot reach {broker}: {error.strerror or error}"

    def _retry_now(self, options: _ConnectOptions) -> None:
        self.close()
        self._options, self.next_timer_s = options, 0

    def _retry_later(self, problem: str) -> None:
        self.close()
        self._report(problem)
        # Try MQTT 5 again: the hang-up may have come from a proxy whose broker was down.
        self._options = _ConnectOptions()
        # The delay is random, so that the boards of a house do not all come back at once.
        self.next_timer_s = monotonic() + self._retry_s * uniform(0.5, 1)
        self._retry_s = min(_LONGEST_RETRY_S, 2 * self._retry_s)

    # The log

    def _report(self, status: str) -> None:
        notify_systemd(f"STATUS={status}")
        if self._is_new(status):
            log(status)

    def _warn(self, topic: str, line: str) -> None:
        # Discovery has a rate limit of its own, so that many refused states cannot hide it.
        if self._is_new(line):
            is_discovery = topic == self._topics.discovery
            (self._discovery_log if is_discovery else self._warning_log).log(line)

    def _is_new(self, line: str) -> bool:
        if line in self._logged:
            return False
        if len(self._logged) >= _MAX_REMEMBERED_LINES:
            self._logged.clear()
        self._logged.add(line)
        return True


def _describe(request: Request) -> str:
    if isinstance(request, Publication):
        return f"a message of {len(request.payload)} bytes on {request.topic}"
    return f"a subscription to {request.topic}"
