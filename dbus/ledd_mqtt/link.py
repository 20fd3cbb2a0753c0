"""The connection to the broker: paho on the bridge's own loop, and its failures in plain words."""

import socket
import ssl
from collections.abc import Callable
from random import uniform
from time import monotonic
from typing import Any

from paho.mqtt import client as paho
from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import MQTTException, Properties  # type: ignore[attr-defined]
from paho.mqtt.reasoncodes import ReasonCode
from paho.mqtt.subscribeoptions import SubscribeOptions

from ledd_common.text import quote
from ledd_mqtt.config import Settings
from ledd_mqtt.journal import notify, say
from ledd_mqtt.states import OFFLINE
from ledd_mqtt.topics import Topics

KEEPALIVE_S = 30
# The broker drops what is larger. The discovery message of a large board must fit.
MOST_PACKET_BYTES = 1 << 20

_FIRST_PAUSE_S, _LONGEST_PAUSE_S = 0.25, 10.0
_STEADY_S = 15  # a connection that lasts so long ends a run of failures
_BRIEF_IN_A_ROW = 3
_WRONG_VERSION = 132
_WRONG_LOGIN = (134, 135)


class Link:
    def __init__(
        self,
        settings: Settings,
        topics: Topics,
        on_connect: Callable[[], None],
        on_message: Callable[[str, bytes, bool], None],
    ) -> None:
        self.connected = False
        self.due_s = 0.0  # when `tend` has work
        self._settings, self._topics = settings, topics
        self._on_connect, self._on_message = on_connect, on_message
        self._version = MQTTProtocolVersion.MQTTv5
        self._client: paho.Client | None = None
        self._pause_s = _FIRST_PAUSE_S
        self._since_s = 0.0
        self._brief = 0
        self._said: set[str] = set()

    @property
    def socket(self) -> Any:
        return self._client.socket() if self._client else None

    @property
    def buffered(self) -> bool:
        """Whether TLS holds input that select cannot see."""
        return isinstance(sock := self.socket, ssl.SSLSocket) and sock.pending() > 0

    @property
    def congested(self) -> bool:
        return bool(self._client and self._client.want_write())

    def read(self) -> None:
        """At most one packet."""
        if self._client:
            try:
                self._client.loop_read()
            except (MQTTException, KeyError, UnicodeError):
                self._fail(f"{self._settings.broker} does not speak MQTT; check the port")

    def write(self) -> None:
        if self._client:
            self._client.loop_write()

    def publish(self, topic: str, payload: str, *, retain: bool) -> None:
        # QoS 0 keeps no queue. What a broken connection loses is told again on the next.
        if self._client and self.connected:
            self._client.publish(topic, payload, retain=retain)

    def tend(self) -> None:
        """Connect, or keep the connection alive."""
        if monotonic() < self.due_s:
            return
        self.due_s = monotonic() + KEEPALIVE_S / 6
        if self._client:
            self._client.loop_misc()
            return
        try:
            self._connect()
        except OSError as error:
            self._fail(self._explain(error))

    def close(self) -> None:
        """With no DISCONNECT, so that the broker publishes the will."""
        sock, self._client, self.connected = self.socket, None, False
        if sock:
            sock.close()

    def _connect(self) -> None:
        settings, broker = self._settings, self._settings.broker
        client = self._client = paho.Client(
            CallbackAPIVersion.VERSION2,
            self._topics.board_id,
            protocol=self._version,
            reconnect_on_failure=False,
        )
        client.on_connect, client.on_disconnect = self._answered, self._dropped
        client.on_subscribe, client.on_message = self._subscribed, self._received
        client.will_set(self._topics.of("status"), OFFLINE, retain=True)
        if settings.username:
            # paho sends bytes as they are, so a password needs no encoding.
            client.username_pw_set(settings.username, settings.password or None)  # type: ignore[arg-type]
        if broker.tls:
            client.tls_set_context(broker.tls)
        terms = None
        if self._version == MQTTProtocolVersion.MQTTv5:
            terms = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
            terms.MaximumPacketSize = MOST_PACKET_BYTES
        client.connect(broker.host, broker.port, KEEPALIVE_S, properties=terms)
        if self.socket:
            self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def _answered(self, client: paho.Client, _: Any, __: Any, code: ReasonCode, ___: Any) -> None:
        broker, modern = self._settings.broker, self._version == MQTTProtocolVersion.MQTTv5
        if code.value == _WRONG_VERSION and modern:
            self._version, self.due_s = MQTTProtocolVersion.MQTTv311, 0
            self.close()
        elif code.value in _WRONG_LOGIN:
            user = self._settings.username
            who = f"the login of {quote(user)}; check" if user else "a client with no login; give"
            self._fail(f"{broker} refused {who} the username and password")
        elif code.is_failure:
            self._fail(f"{broker} refused the connection: {code}")
        else:
            self.connected, self._since_s = True, monotonic()
            options: Any = SubscribeOptions(noLocal=True) if modern else 0
            client.subscribe([(topic, options) for topic in self._topics.subscriptions])
            if self._brief < _BRIEF_IN_A_ROW:
                self._said.clear()
            self._tell(f"connected to {broker} as {self._topics.of()}")
            self._on_connect()

    def _subscribed(self, _: Any, __: Any, ___: Any, codes: list[ReasonCode], ____: Any) -> None:
        for topic, code in zip(self._topics.subscriptions, codes, strict=False):
            if code.is_failure:
                self._tell(f"the broker does not let this client read {topic}; check its ACL")

    def _received(self, _: Any, __: Any, message: paho.MQTTMessage) -> None:
        self._on_message(message.topic, bytes(message.payload), message.retain)

    def _dropped(self, client: paho.Client, *_: Any) -> None:
        broker = self._settings.broker
        if client is not self._client:
            return
        if not self.connected:
            cure = "check the port" if broker.tls else 'if it wants TLS, write "mqtts://"'
            self._fail(f"{broker} did not answer as an MQTT broker; {cure}")
            return
        self._brief += 1
        if monotonic() - self._since_s >= _STEADY_S:
            self._pause_s, self._brief = _FIRST_PAUSE_S, 0
        if self._brief < _BRIEF_IN_A_ROW:
            self._fail(f"lost the connection to {broker}")
        else:
            name = quote(self._settings.name)
            self._fail(f"{broker} keeps ending the connection; is another board named {name} too?")

    def _explain(self, error: OSError) -> str:
        broker = self._settings.broker
        if isinstance(error, ssl.SSLCertVerificationError):
            cause = error.verify_message.rstrip(".")
            cure = "check ca_file, the host's name and this board's clock"
            return f"the certificate of {broker} is not trusted: {cause}; {cure}"
        if isinstance(error, ssl.SSLError | ConnectionResetError) and broker.tls:
            return f'no TLS with {broker}; check the port, or write "mqtt://" if it has none'
        return f"cannot reach {broker}: {error.strerror or error}"

    def _fail(self, problem: str) -> None:
        self.close()
        self._tell(problem)
        # At random, so that the boards of a house do not all come back at once.
        self.due_s = monotonic() + self._pause_s * uniform(0.5, 1)
        self._pause_s = min(_LONGEST_PAUSE_S, 2 * self._pause_s)

    def _tell(self, line: str) -> None:
        notify(f"STATUS={line}")
        if line not in self._said:
            self._said.add(line)
            say(line)
