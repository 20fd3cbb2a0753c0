"""One paho client on asyncio's loop, from its CONNECT packet until its socket closes."""

import asyncio
import socket
import ssl
import struct
from collections.abc import Callable
from select import select
from typing import Any, NamedTuple, Protocol

from paho.mqtt import client as paho
from paho.mqtt.enums import MQTTErrorCode
from paho.mqtt.properties import MQTTException, Properties  # type: ignore[attr-defined]
from paho.mqtt.reasoncodes import ReasonCode

_READS_PER_TURN = 256
# MQTT 3.1.1 cannot ask a broker to hold back a packet, which may have 256 MiB.
_MAX_PACKET_BYTES = 16 << 20
_TCP_INFO = struct.Struct("128xQ")  # Linux's tcp_info, as far as tcpi_bytes_received


class Listener(Protocol):
    def on_message(self, topic: str, message: paho.MQTTMessage) -> None: ...

    def on_written(self) -> None: ...

    def on_acknowledgement(
        self, packet_id: int, code: ReasonCode | None, properties: Any
    ) -> None: ...


class Ending(NamedTuple):
    """Why a connection ended. With no field set, the socket just closed."""

    code: ReasonCode | None = None  # a failure in the broker's CONNACK or DISCONNECT
    properties: Properties | None = None
    bad_packet: str = ""  # what the broker sent that made us close it
    tls_error: ssl.SSLError | None = None


class _TlsSocket(ssl.SSLSocket):
    """In TLS 1.3 a broker rejects a client after the handshake, and paho hides that error."""

    error: ssl.SSLError | None = None

    def recv(self, buflen: int = 1024, flags: int = 0) -> bytes:
        try:
            return super().recv(buflen, flags)
        except ssl.SSLWantReadError:
            raise
        except ssl.SSLError as error:
            self.error = error
            raise


class Wire:
    def __init__(self, client: paho.Client, tls: ssl.SSLContext | None) -> None:
        self.client = client
        self.listener: Listener | None = None
        self._loop = asyncio.get_running_loop()
        self.accepted: asyncio.Future[Properties] = self._loop.create_future()
        self.ended: asyncio.Future[Ending] = self._loop.create_future()
        self._socket: Any = None
        self._is_reading = False
        # paho holds a lock during its callbacks, and its errors must not be mixed up with ours.
        # So what it has read waits here until it has returned.
        self._calls: list[Callable[[Listener], None]] = []
        self._ending = Ending()
        self._packet_began_at: int | None = None  # in bytes received
        if tls:
            tls.sslsocket_class = _TlsSocket
            client.tls_set_context(tls)

    async def open(self, host: str, port: int, keepalive_s: int, properties: Any) -> None:
        """Raise OSError if there is no connection. paho blocks in this, so it gets a thread."""
        client = self.client
        await asyncio.to_thread(client.connect, host, port, keepalive_s, properties=properties)
        client.on_connect, client.on_disconnect = self._on_connack, self._on_disconnect
        client.on_message = self._on_message
        client.on_publish = client.on_subscribe = client.on_unsubscribe = self._on_acknowledgement
        client.on_socket_register_write = lambda *_: self._write_when_possible()
        client.on_socket_close = lambda *_: self._stop_watching()
        self._socket = client.socket()
        if self._socket:
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._write_when_possible()
            self.set_reading(True)
        else:
            self.close()

    @property
    def has_input(self) -> bool:
        return not self.ended.done() and (
            self._has_decrypted_input() or bool(select([self._socket], [], [], 0)[0])
        )

    def set_reading(self, wanted: bool) -> None:
        """While we do not read, messages wait at the broker."""
        if wanted != self._is_reading and self._socket and not self.ended.done():
            self._is_reading = wanted
            if wanted:
                self._loop.add_reader(self._socket, self._on_readable)
                self._loop.call_soon(self._read_rest)
            else:
                self._loop.remove_reader(self._socket)

    def check_alive(self) -> None:
        """Let paho ping a broker that is silent, and give up on one that stays so."""
        self.client.loop_misc()
        self._close_if_paho_has()

    def close(self, bad_packet: str = "") -> None:
        """Send no DISCONNECT packet, so that the broker publishes the will."""
        if self.ended.done():
            return
        if self.client.socket():
            self._stop_watching()
            self.client.on_socket_close = self.client.on_socket_register_write = None
            self._socket.close()
        tls_error = self._socket.error if isinstance(self._socket, _TlsSocket) else None
        self.ended.set_result(self._ending._replace(bad_packet=bad_packet, tls_error=tls_error))

    def _close_if_paho_has(self) -> None:
        if not self.client.socket():
            self.close()

    def _stop_watching(self) -> None:
        self._is_reading = False
        self._loop.remove_reader(self._socket)
        self._loop.remove_writer(self._socket)

    def _has_decrypted_input(self) -> bool:
        """TLS can hold input that the loop does not see."""
        return isinstance(self._socket, _TlsSocket) and bool(self._socket.pending())

    def _on_readable(self) -> None:
        self._read_packet()
        self._loop.call_soon(self._read_rest)  # after the task that the first packet has woken

    def _read_rest(self) -> None:
        """Read many packets at a time, so that the backlog can shorten a flood of commands."""
        for _ in range(_READS_PER_TURN):
            if not (self._is_reading and self._read_packet()):
                break
        if self._is_reading and self._has_decrypted_input():
            self._loop.call_soon(self._read_rest)

    def _read_packet(self) -> bool:
        """Return whether a whole one was there."""
        try:
            is_malformed = self.client.loop_read() == MQTTErrorCode.MQTT_ERR_PROTOCOL
        except (MQTTException, LookupError, ValueError, struct.error):
            is_malformed = True
        calls, self._calls = self._calls, []
        for call in calls:
            if self.listener:
                call(self.listener)
        if is_malformed:
            self.close("a malformed packet")
        self._close_if_paho_has()
        if calls:
            self._packet_began_at = None
        elif not self.ended.done():
            self._limit_unfinished_packet()
        return bool(calls)

    def _limit_unfinished_packet(self) -> None:
        """paho tells nothing of a packet until it has all of it, so the kernel is asked."""
        info = self._socket.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, _TCP_INFO.size)
        (received,) = _TCP_INFO.unpack(info)
        if self._packet_began_at is None:
            self._packet_began_at = received
        elif received - self._packet_began_at > _MAX_PACKET_BYTES:
            self.close(f"a packet of over {_MAX_PACKET_BYTES >> 20} MiB")

    def _write_when_possible(self) -> None:
        self._loop.add_writer(self._socket, self._write)

    def _write(self) -> None:
        self.client.loop_write()
        self._close_if_paho_has()
        if not (self.ended.done() or self.client.want_write()):
            self._loop.remove_writer(self._socket)
            if self.listener:
                self.listener.on_written()

    # paho's callbacks

    def _on_connack(
        self, _client: Any, _data: Any, _flags: Any, code: ReasonCode, properties: Any
    ) -> None:
        if code.is_failure:
            self._ending = Ending(code, properties)
        elif not self.accepted.done():
            self.accepted.set_result(properties)

    def _on_disconnect(
        self, _client: Any, _data: Any, flags: Any, code: ReasonCode, properties: Any
    ) -> None:
        if flags.is_disconnect_packet_from_server and code.is_failure:
            self._ending = Ending(code, properties)

    def _on_message(self, _client: Any, _data: Any, message: paho.MQTTMessage) -> None:
        topic = message.topic  # This raises a ValueError unless it is UTF-8.
        if "+" in topic or "#" in topic:
            raise ValueError("only a filter may have wildcards")
        self._calls.append(lambda listener: listener.on_message(topic, message))

    def _on_acknowledgement(
        self, _client: Any, _data: Any, packet_id: int, codes: Any, properties: Any
    ) -> None:
        # Each of our requests has one filter, so a list has one code, or none in MQTT 3.1.1.
        code = next(iter(codes), None) if isinstance(codes, list) else codes
        self._calls.append(
            lambda listener: listener.on_acknowledgement(packet_id, code, properties)
        )
