"""Messages between the daemon and a timing process: each is a length, and then a pickle."""

import os
import pickle
import socket
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

_LENGTH_BYTES = 4
_MOST_DESCRIPTORS = 253  # that Linux passes at once


class Pipe:
    """Pickle is safe here: both ends are this program, on a socket pair that only they hold."""

    def __init__(self, connection: socket.socket) -> None:
        connection.setblocking(False)
        self._socket = connection
        self._inbox = b""
        self._outbox = b""
        self._unsent_descriptors: list[int] = []
        self.descriptors: list[int] = []  # Each has come with its message or before it, in order.
        self.fd = connection.fileno()

    def send(self, message: object, descriptors: Iterable[int] = ()) -> bool:
        self._unsent_descriptors += map(os.dup, descriptors)
        body = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
        self._outbox += len(body).to_bytes(_LENGTH_BYTES, "little") + body
        return self.flush()

    def flush(self) -> bool:
        """Send what the socket will take; True once nothing is left."""
        try:
            if self._unsent_descriptors:
                sent = socket.send_fds(self._socket, [self._outbox], self._unsent_descriptors)
                self._outbox = self._outbox[sent:]
                self._close_unsent_descriptors()
            elif self._outbox:
                self._outbox = self._outbox[self._socket.send(self._outbox) :]
        except BlockingIOError:
            pass
        except ConnectionError:
            self._outbox = b""  # `receive` reports the end
        return not self._outbox

    def _close_unsent_descriptors(self) -> None:
        while self._unsent_descriptors:
            os.close(self._unsent_descriptors.pop())

    def receive(self) -> list[Any]:
        """The messages that have arrived whole. Raises EOFError when the other end has gone."""
        try:
            data, descriptors, _, _ = socket.recv_fds(self._socket, 65536, _MOST_DESCRIPTORS)
            self.descriptors += descriptors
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
        self._close_unsent_descriptors()
        self._socket.close()
