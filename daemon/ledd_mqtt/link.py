"""The link to the broker: connecting again and again, and explaining why an attempt failed."""

import asyncio
import logging
import ssl
from collections.abc import Callable
from contextlib import closing
from functools import lru_cache
from random import uniform
from time import monotonic
from typing import NoReturn

from ledd_common.text import quote
from ledd_mqtt.config import Settings
from ledd_mqtt.log_limit import RateLimitedLog
from ledd_mqtt.session import Request, Session
from ledd_mqtt.wire import ConnectOptions, Ended, Message, Wire
from ledd_service import notify
from ledd_service.retries import Backoff

_STABLE_AFTER_S = 15
_SHORT_CONNECTIONS_TO_REPORT = 3
_MAX_REMEMBERED_LINES = 4096

# Reason codes of MQTT 5.
_NOT_UNDERSTOOD = (0x81, 0x82, 0x84)  # malformed packet, protocol error, unsupported version
_BAD_CLIENT_ID = 0x85
_BAD_LOGIN = (0x86, 0x87)
_SESSION_TAKEN_OVER = 0x8E
_RETAIN_NOT_SUPPORTED = 0x9A


class Link:
    def __init__(
        self,
        settings: Settings,
        on_message: Callable[[Message], None],
        on_new_limits: Callable[[], None],
    ) -> None:
        """`on_new_limits` is called for each new session, and when one learns of a limit."""
        self.session: Session | None = None  # while the broker has accepted the connection
        self._settings, self._broker = settings, settings.broker
        self._on_message, self._on_new_limits = on_message, on_new_limits
        self._backoff = Backoff(first_s=0.25, longest_s=10, calm_s=60)
        self._short_connections = 0  # in a row
        self._suspect: Request | None = None  # what the broker last hung up on
        self._refused: list[Request] = []  # what it has hung up on twice in a row
        # A line is logged once, until a connection has gone well.
        self._log = lru_cache(_MAX_REMEMBERED_LINES)(logging.log)
        self._warn = lru_cache(_MAX_REMEMBERED_LINES)(RateLimitedLog().log)

    async def run(self) -> NoReturn:
        while True:
            try:
                # Each round tries MQTT 5 first: a proxy whose broker was down may have hung up.
                problem = await self._connect(ConnectOptions())
            except OSError as error:
                self._refused = []  # The broker may come back with other settings.
                problem = self._explain_error(error)
            self._report(problem, logging.WARNING)
            # The delay is random, so that the boards of a house do not all come back at once.
            await asyncio.sleep(self._backoff.wait_s() * uniform(0.5, 1))

    async def _connect(self, options: ConnectOptions) -> str:
        """Return what went wrong, once the connection has failed or ended."""
        topics = self._settings.topics
        try:
            with closing(Wire(self._settings, options)) as wire:
                if not (connack := await wire.open()):
                    return f"{self._broker} does not answer; check the port"
                if self._short_connections < _SHORT_CONNECTIONS_TO_REPORT:
                    self._log.cache_clear()
                    self._warn.cache_clear()
                version = "" if options.mqtt5 else ", by MQTT 3.1.1"
                self._report(f"connected to {self._broker} as {topics.of()}{version}")
                return await self._serve(Session(wire, connack, topics, self._refused, self._warn))
        except Ended as ending:
            return await self._ask_for_less(options, ending)

    async def _ask_for_less(self, options: ConnectOptions, ending: Ended) -> str:
        # A broker of MQTT 3.1.1 may just hang up on version 5, or on a will that is retained.
        if options.mqtt5 and ending.code in (0, *_NOT_UNDERSTOOD):
            return await self._connect(options._replace(mqtt5=False))
        if options.retain and ending.code in (0, _RETAIN_NOT_SUPPORTED):
            return await self._connect(options._replace(retain=False))
        if not options.short_client_id and ending.code == _BAD_CLIENT_ID:
            return await self._connect(options._replace(short_client_id=True))
        broker, user = self._broker, self._settings.username
        if not ending.code:
            cure = "check the port" if broker.tls else 'if it wants TLS, write "mqtts://"'
            return f"{broker} did not answer as an MQTT broker; {cure}"
        if ending.code in _BAD_LOGIN:
            who = f"the login of {quote(user)}; check" if user else "a client with no login; give"
            return f"{broker} refused {who} the username and password"
        return f"{broker} refused the connection: {ending.reason}"

    async def _serve(self, session: Session) -> str:
        stable_at_s = monotonic() + _STABLE_AFTER_S
        if self._short_connections:
            session.one_at_a_time_until_s = stable_at_s
        self.session = session
        try:
            await session.run(self._on_message, self._on_new_limits)
        except Ended as ending:
            self._short_connections += 1
            if monotonic() >= stable_at_s:
                # The broker may have been restarted with other settings, so start afresh.
                self._backoff.reset()
                self._short_connections, self._refused = 0, []
            return self._learn_from_loss(ending, session.suspect)
        finally:
            self.session = None
            session.idle.set()

    def _learn_from_loss(self, ending: Ended, suspect: Request | None) -> str:
        """Return its cause. What has ended two connections in a row is not sent again."""
        broker, topics = self._broker, self._settings.topics
        reason = f": {ending.reason}" if ending.code else ""
        earlier_suspect, self._suspect = self._suspect, suspect
        repeated = self._short_connections >= _SHORT_CONNECTIONS_TO_REPORT
        unexplained = not (reason or suspect or ending.bad_packet)
        if ending.code == _SESSION_TAKEN_OVER or (repeated and unexplained):
            name = quote(topics.board)
            return f"{broker} keeps ending the connection; is another board named {name} too?"
        if suspect and suspect == earlier_suspect:
            # The bridge is of no use without the board's own commands, so it keeps asking for them.
            if suspect.topic != f"{topics.of()}/#":
                self._refused.append(suspect)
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

    def _explain_error(self, error: OSError) -> str:
        broker = self._broker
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
        self._log(level, "%s", status)
