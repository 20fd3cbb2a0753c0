"""Calls, signals and values on D-Bus, through jeepney, with its failures put in plain words."""

import os
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from time import monotonic
from typing import Any

from jeepney import (
    DBusAddress,
    HeaderFields,
    MatchRule,
    MessageFlag,
    MessageType,
    message_bus,
    new_method_call,
)
from jeepney.io.blocking import open_dbus_connection

from ledctl.errors import LeddError, NotRunning
from ledd_common.names import BUS_NAME, GROUP, MANAGER, ROOT_PATH
from ledd_common.text import quote

TIMEOUT_S = 25.0
_REMEMBERED = 1024


def text(value: str) -> str:
    if not isinstance(value, str):
        raise LeddError(f"a name must be a str, not a {type(value).__name__}", "InvalidArgs")
    if "\0" in value:  # the bus would drop the connection
        raise LeddError(f"{quote(value)} has a NUL character", "InvalidArgs")
    return value


def names(given: str | Iterable[str]) -> list[str]:
    """One name, or several."""
    several = isinstance(given, Iterable) and not isinstance(given, str)
    return [text(name) for name in (given if several else [given])]  # type: ignore[arg-type]


def pack(options: Mapping[str, object]) -> dict[str, tuple[str, object]]:
    """An a{sv} of the options that are not None."""
    variants: dict[str, tuple[str, object]] = {}
    for key, value in options.items():
        if isinstance(value, str):
            variants[key] = ("s", text(value))
        elif isinstance(value, int | float):
            variants[key] = ("b" if isinstance(value, bool) else "d", value)
        elif key == "color" and isinstance(value, list | tuple):
            variants[key] = ("s", str(list(value)))
        elif value is not None:
            raise LeddError(f"{key} cannot be a {type(value).__name__}", "InvalidArgs")
    return variants


def unpack(variants: Mapping[str, tuple[str, Any]]) -> Any:
    return {key: value for key, (_, value) in variants.items()}


def origin(signal: Any) -> tuple[str, str, str]:
    """A signal's sender, path and name."""
    fields = signal.header.fields
    return fields[HeaderFields.sender], fields[HeaderFields.path], fields[HeaderFields.member]


def countdown(timeout_s: float | None) -> Iterator[float | None]:
    """What is left of a timeout, at least once and until nothing is."""
    end_s = monotonic() + (timeout_s or 0)
    yield timeout_s
    while timeout_s is None:
        yield None
    while (left_s := end_s - monotonic()) > 0:
        yield left_s


class Connection:
    def __init__(
        self,
        session: bool,
        *,
        start: bool = True,
        lossless: bool = False,
        timeout_s: float = TIMEOUT_S,
    ) -> None:
        """`lossless` keeps every signal, and is for an owner that is sure to read them."""
        self.start = start
        self._timeout_s = timeout_s
        self._kind = "session" if session else "system"
        try:
            self._bus = open_dbus_connection(self._kind.upper(), auth_timeout=timeout_s)
        except KeyError as error:
            raise NotRunning(
                "there is no session bus: DBUS_SESSION_BUS_ADDRESS is unset"
            ) from error
        except (OSError, ValueError, RuntimeError) as error:
            cause = getattr(error, "strerror", None) or error
            hint = "" if session else '; for "ledd --session", give --session'
            raise NotRunning(f"cannot reach the {self._kind} bus: {cause}{hint}") from error
        self.last_responder = ""
        self.ended_claims: deque[tuple[str, int]] = deque(maxlen=_REMEMBERED)
        self._subscribed: set[str] = set()
        self._signals: deque[Any] = deque(maxlen=None if lossless else _REMEMBERED)
        self._bus.filter(MatchRule(type="signal"), queue=self._signals)

    def call(
        self,
        method: str,
        signature: str = "",
        *body: object,
        path: str = ROOT_PATH,
        interface: str = MANAGER,
        service: str = BUS_NAME,
        timeout_s: float | None = None,
    ) -> Any:
        address = DBusAddress(path, service, interface)
        message = new_method_call(address, method, signature or None, body)
        if not self.start:
            message.header.flags |= MessageFlag.no_auto_start
        return self._send(message, timeout_s)

    def _send(self, message: Any, timeout_s: float | None = None) -> Any:
        timeout_s = timeout_s or self._timeout_s
        try:
            reply = self._bus.send_and_get_reply(message, timeout=timeout_s)
        except UnicodeEncodeError as error:
            raise LeddError(f"{quote(error.object)} is not valid UTF-8", "InvalidArgs") from error
        except TimeoutError as error:
            raise LeddError(f"ledd gave no answer in {timeout_s:g} s", "Timeout") from error
        except OSError as error:
            raise self._lost() from error
        if reply.header.message_type is MessageType.error:
            name = reply.header.fields[HeaderFields.error_name]
            raise self._explain(name, reply.body[0] if reply.body else name)
        self.last_responder = reply.header.fields.get(HeaderFields.sender, "")
        return reply.body[0] if reply.body else None

    def _lost(self) -> NotRunning:
        return NotRunning(f"lost the connection to the {self._kind} bus")

    def absent(self) -> NotRunning:
        return NotRunning(f"ledd is not running on the {self._kind} bus; {self._cure()}")

    def _cure(self) -> str:
        return (
            'start it with "ledd --session"' if self._kind == "session" else 'try "ledctl doctor"'
        )

    def _explain(self, full_name: str, message: str) -> LeddError:
        name = full_name.rpartition(".")[2]
        if name in ("ServiceUnknown", "NameHasNoOwner"):
            return self.absent()
        if name in ("NoReply", "TimedOut") or "Spawn" in full_name or ".systemd1." in full_name:
            return NotRunning(f"ledd is not running: {message.rstrip('.')}; {self._cure()}")
        if name == "UnknownMethod":
            message = "the running ledd is older than this client; restart or upgrade it"
        if name == "AccessDenied":
            user = os.environ.get("USER") or "$USER"
            message = (
                f'only root and the group "{GROUP}" may change the lights; '
                f'join it with "sudo usermod -aG {GROUP} {user}" and log in again'
            )
        return LeddError(message, name)

    def ping(self, service: str = BUS_NAME) -> None:
        self.call("Ping", interface="org.freedesktop.DBus.Peer", service=service)

    def has_service(self) -> bool:
        return bool(self._send(message_bus.NameHasOwner(BUS_NAME)))

    def subscribe(self, *, changes: bool) -> None:
        """Ask to hear when the service comes or goes and, with `changes`, all its signals."""
        owner = MatchRule(type="signal", sender=message_bus.bus_name, member="NameOwnerChanged")
        owner.add_arg_condition(0, BUS_NAME)
        rules = [owner, MatchRule(type="signal", sender=BUS_NAME)] if changes else [owner]
        for rule in {rule.serialise() for rule in rules} - self._subscribed:
            self._send(message_bus.AddMatch(rule))
            self._subscribed.add(rule)

    def receive(self, timeout_s: float | None) -> list[Any]:
        """Wait for a message, and return the signals so far. None stays behind in a buffer."""
        try:
            with suppress(TimeoutError):
                if not self._signals:
                    self._bus.recv_messages(timeout=timeout_s)
                for _ in range(_REMEMBERED):  # a flood must not hold the caller for ever
                    self._bus.recv_messages(timeout=0)
        except OSError as error:
            raise self._lost() from error
        arrived = [*self._signals, *iter(self._bus.parser.get_next_message, None)]
        self._signals.clear()
        return [m for m in arrived if m.header.message_type is MessageType.signal]

    def signals(self, timeout_s: float | None) -> list[str]:
        """Wait for signals, and return the names of those that have arrived."""
        for left_s in countdown(timeout_s):
            names = []
            for signal in self.receive(left_s):
                sender, _, name = origin(signal)
                if name == "ClaimEnded":
                    self.ended_claims.append((sender, signal.body[0]))
                if name != "NameAcquired":
                    names.append(name)
            if names:
                return names
        return []

    def fileno(self) -> int:
        return int(self._bus.sock.fileno())

    def close(self) -> None:
        self._bus.close()
