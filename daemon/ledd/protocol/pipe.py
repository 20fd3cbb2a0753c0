"""Messages between the daemon and a timing process: each is a length, and then a pickle."""

import pickle
import socket
from contextlib import suppress
from typing import Any

_LENGTH_BYTES = 4


class Pipe:
    """Pickle is safe here: both ends are this program, on a socket pair that only they hold."""

    def __init__(self, connection: socket.socket) -> None:
        connection.setblocking(False)
        self._socket = connection
        self._inbox = b""
        self._outbox = b""
        self.fd = connection.fileno()

    def send(self, message: object) -> bool:
        body = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
        self._outbox += len(body).to_bytes(_LENGTH_BYTES, "little") + body
        return self.flush()

    def flush(self) -> bool:
        """Send what the socket will take; True once nothing is left."""
        try:
            if self._outbox:
                self._outbox = self._outbox[self._socket.send(self._outbox) :]
        except BlockingIOError:
            pass
        except ConnectionError:
            self._outbox = b""  # `receive` reports the end
        return not self._outbox

    def receive(self) -> list[Any]:
        """The messages that have arrived whole. Raises EOFError when the other end has gone."""
        try:
            data = self._socket.recv(65536)
        except BlockingIOError:
            return []
        except ConnectionError:
            data = b""
        if not data:
            raise EOFError
        inbox, messages = self._inbox + data, []
        while len(inbox) >= (
            end := _LENGTH_BYTES + int.from_bytes(inbox[:_LENGTH_BYTES], "little")
        ):
            messages.append(pickle.loads(inbox[_LENGTH_BYTES:end]))
            inbox = inbox[end:]
        self._inbox = inbox
        return messages

    def block(self) -> None:
        """Make later calls wait for the other end. Until this is called, none does."""
        self._socket.setblocking(True)

    def end_output(self) -> None:
        with suppress(OSError):
            self._socket.shutdown(socket.SHUT_WR)

    def close(self) -> None:
        self._socket.close()
