"""The link to the broker: connecting again and again, and explaining why an attempt failed."""

import asyncio
import logging
import ssl
from collections.abc import Callable
from dataclasses import dataclass, replace
from hashlib import sha256
from random import uniform
from time import monotonic
from typing import NoReturn

from paho.mqtt import client as paho
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from ledd_common.text import quote
from ledd_mqtt.config import Settings
from ledd_mqtt.limits import KEEPALIVE_S, MAX_INCOMING_BYTES, Limits, Refusals, Request
from ledd_mqtt.log_limit import RateLimitedLog
from ledd_mqtt.session import Message, Session, reason_text
from ledd_mqtt.topics import OFFLINE, Topics
from ledd_mqtt.wire import Ending, Wire
from ledd_service import notify
from ledd_service.retries import Backoff

_CONNACK_TIMEOUT_S = 10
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
class _ConnectOptions:
    """What a CONNECT packet asks for. If the broker turns it down, the next one asks for less."""

    mqtt5: bool = True
    retain: bool = True
    short_client_id: bool = False

    def after_refusal(self, ending: Ending) -> "_ConnectOptions | None":
        # A broker of MQTT 3.1.1 may just hang up on version 5, or on a will that is retained.
        code = ending.code.value if ending.code else None
        if self.mqtt5 and code in (None, *_NOT_UNDERSTOOD):
            return replace(self, mqtt5=False)
        if self.retain and code in (None, _RETAIN_NOT_SUPPORTED):
            return replace(self, retain=False)
        if not self.short_client_id and code == _BAD_CLIENT_ID:
            return replace(self, short_client_id=True)
        return None


class Link:
    def __init__(
        self,
        settings: Settings,
        topics: Topics,
        on_message: Callable[[Message], None],
        on_new_limits: Callable[[], None],
    ) -> None:
        """`on_new_limits` is called for each new session, and when one learns of a limit."""
        self.session: Session | None = None  # while the broker has accepted the connection
        self._settings, self._topics = settings, topics
        self._on_message, self._on_new_limits = on_message, on_new_limits
        self._backoff = Backoff(first_s=0.25, longest_s=10, calm_s=60)
        self._short_connections = 0  # in a row
        self._suspect: Request | None = None  # what the broker last hung up on
        self._refusals = Refusals()
        self._logged: set[str] = set()
        self._warning_log = RateLimitedLog()

    async def run(self) -> NoReturn:
        while True:
            try:
                # Each round tries MQTT 5 first: a proxy whose broker was down may have hung up.
                problem = await self._connect_and_serve(_ConnectOptions())
            except OSError as error:
                self._refusals = Refusals()  # The broker may come back with other settings.
                problem = self._explain_error(error)
            self._report(problem, logging.WARNING)
            # The delay is random, so that the boards of a house do not all come back at once.
            await asyncio.sleep(self._backoff.wait_s() * uniform(0.5, 1))

    async def _connect_and_serve(self, options: _ConnectOptions) -> str:
        """Return what went wrong, once the connection has failed or ended."""
        wire = await self._open(options)
        await asyncio.wait(
            (wire.accepted, wire.ended),
            timeout=_CONNACK_TIMEOUT_S,
            return_when=asyncio.FIRST_COMPLETED,
        )
        if wire.accepted.done():
            return await self._serve(wire, options)
        if not wire.ended.done():
            wire.close()
            return f"{self._settings.broker} does not answer; check the port"
        ending = wire.ended.result()
        if ending.tls_error and "CERTIFICATE" in (ending.tls_error.reason or ""):
            raise ending.tls_error
        if lesser := options.after_refusal(ending):
            return await self._connect_and_serve(lesser)
        return self._explain_refusal(ending)

    async def _open(self, options: _ConnectOptions) -> Wire:
        settings, broker = self._settings, self._settings.broker
        client_id = self._topics.board_id
        if options.short_client_id:
            # The standard only obliges a broker to accept 23 letters and digits.
            client_id = "ledd" + sha256(client_id.encode()).hexdigest()[:19]
        client = paho.Client(
            CallbackAPIVersion.VERSION2,
            client_id,
            protocol=paho.MQTTv5 if options.mqtt5 else paho.MQTTv311,
            reconnect_on_failure=False,
        )
        client.will_set(self._topics.status, OFFLINE, retain=options.retain)
        if settings.username:
            client.username_pw_set(settings.username, settings.password.decode() or None)
        properties = None
        if options.mqtt5:
            properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
            properties.MaximumPacketSize = MAX_INCOMING_BYTES
        wire = Wire(client, broker.tls)
        await wire.open(broker.host, broker.port, KEEPALIVE_S, properties)
        return wire

    async def _serve(self, wire: Wire, options: _ConnectOptions) -> str:
        if self._short_connections < _SHORT_CONNECTIONS_TO_REPORT:
            self._logged.clear()
        version = "" if options.mqtt5 else ", by MQTT 3.1.1"
        self._report(f"connected to {self._settings.broker} as {self._topics.of()}{version}")
        limits = Limits.announced(
            wire.accepted.result(), mqtt5=options.mqtt5, retain=options.retain
        )
        session = self.session = Session(
            wire,
            self._topics,
            limits,
            self._refusals,
            self._warn,
            self._on_message,
            self._on_new_limits,
        )
        session.one_at_a_time = self._short_connections > 0
        session.subscribe(self._topics.subscriptions)
        self._on_new_limits()
        stable_at_s = monotonic() + _STABLE_AFTER_S
        while not (await asyncio.wait([wire.ended], timeout=limits.keepalive_s / 2))[0]:
            session.keep_alive()
            if monotonic() >= stable_at_s:
                session.one_at_a_time = False
        self.session = None
        if monotonic() >= stable_at_s:
            # The broker may have been restarted with other settings, so start afresh.
            self._backoff.reset()
            self._short_connections, self._refusals = 0, Refusals()
        else:
            self._short_connections += 1
        return self._learn_from_loss(wire.ended.result(), session.suspect)

    def _learn_from_loss(self, ending: Ending, suspect: Request | None) -> str:
        """Return its cause. What has ended two connections in a row is not sent again."""
        broker = self._settings.broker
        reason = f": {reason_text(ending.code, ending.properties)}" if ending.code else ""
        earlier_suspect, self._suspect = self._suspect, suspect
        repeated = self._short_connections >= _SHORT_CONNECTIONS_TO_REPORT
        unexplained = not (reason or suspect or ending.bad_packet)
        if ending.code == _SESSION_TAKEN_OVER or (repeated and unexplained):
            name = quote(self._settings.name)
            return f"{broker} keeps ending the connection; is another board named {name} too?"
        if suspect and suspect == earlier_suspect:
            # The bridge is of no use without the board's own commands, so it keeps asking for them.
            if suspect.topic != f"{self._topics.of()}/#":
                self._refusals.add(suspect)
                self._backoff.reset()
                self._short_connections = 1
            # paho cannot read a refusal whose code the standard does not list for its packet.
            verb = "refuses" if ending.bad_packet else "hangs up on"
            return f"{broker} {verb} {suspect}{reason}; check its limits and its ACL"
        if reason:
            return f"{broker} ended the connection{reason}"
        if ending.bad_packet:
            return f"{broker} sent {ending.bad_packet}"
        return f"lost the connection to {broker}"

    def _explain_refusal(self, ending: Ending) -> str:
        broker, user = self._settings.broker, self._settings.username
        if not ending.code:
            cure = "check the port" if broker.tls else 'if it wants TLS, write "mqtts://"'
            return f"{broker} did not answer as an MQTT broker; {cure}"
        if ending.code.value in _BAD_LOGIN:
            who = f"the login of {quote(user)}; check" if user else "a client with no login; give"
            return f"{broker} refused {who} the username and password"
        return f"{broker} refused the connection: {reason_text(ending.code, ending.properties)}"

    def _explain_error(self, error: OSError) -> str:
        broker = self._settings.broker
        if isinstance(error, ssl.SSLCertVerificationError):
            cause = error.verify_message.rstrip(".")
            cure = "check ca_file, the host's name and this board's clock"
            return f"the certificate of {broker} is not trusted: {cause}; {cure}"
        if isinstance(error, ssl.SSLError) and error.reason == "TLSV13_ALERT_CERTIFICATE_REQUIRED":
            return f"{broker} wants a client certificate, and the bridge can only give a password"
        if isinstance(error, ssl.SSLError | ConnectionResetError) and broker.tls:
            return f'no TLS with {broker}; check the port, or write "mqtt://" if it has none'
        return f"cannot reach {broker}: {error.strerror or error}"

    def _report(self, status: str, level: int = logging.INFO) -> None:
        notify.status(status)
        if self._is_new(status):
            logging.log(level, "%s", status)

    def _warn(self, line: str) -> None:
        if self._is_new(line):
            self._warning_log.log(line)

    def _is_new(self, line: str) -> bool:
        if line in self._logged:
            return False
        if len(self._logged) >= _MAX_REMEMBERED_LINES:
            self._logged.clear()
        self._logged.add(line)
        return True
