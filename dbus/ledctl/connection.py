"""Calls, signals and values on D-Bus, through jeepney, with its failures put in plain words."""

import errno
import os
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from time import monotonic, sleep
from typing import Any

from jeepney import (
    DBusAddress,
    HeaderFields,
    MatchRule,
    MessageFlag,
    MessageType,
    Properties,
    message_bus,
    new_method_call,
)
from jeepney.io.blocking import open_dbus_connection

from ledctl.errors import LeddError, NotRunning
from ledd_common.names import BUS_NAME, GROUP, MANAGER, ROOT_PATH
from ledd_common.text import quote

TIMEOUT_S = 25.0
_MOST_SIGNALS = 1024
_NO_SERVICE = ("ServiceUnknown", "NameHasNoOwner")  # the bus's errors for a service that is down
_UNIT = DBusAddress(
    "/org/freedesktop/systemd1/unit/ledd_2eservice",
    "org.freedesktop.systemd1",
    "org.freedesktop.systemd1.Service",
)


def text(value: str) -> str:
    """Check that a value can be sent as a D-Bus string."""
    if not isinstance(value, str):
        raise LeddError(f"a name must be a str, not a {type(value).__name__}", "InvalidArgs")
    if "\0" in value:  # the bus would drop the connection
        raise LeddError(f"{quote(value)} has a NUL character", "InvalidArgs")
    return value


def names(given: str | Iterable[str]) -> list[str]:
    """Turn one name, or several, into a list."""
    several = isinstance(given, Iterable) and not isinstance(given, str)
    return [text(name) for name in (given if several else [given])]  # type: ignore[arg-type]


def pack(options: Mapping[str, object]) -> dict[str, tuple[str, object]]:
    """Make a D-Bus a{sv} of the options that are not None."""
    variants: dict[str, tuple[str, object]] = {}
    for key, value in options.items():
        if isinstance(value, str):
            variants[key] = ("s", text(value))
        elif isinstance(value, int | float):
            variants[key] = ("b" if isinstance(value, bool) else "d", value)
        elif key == "color" and isinstance(value, list | tuple):
            variants[key] = ("s", str(list(value)))
        elif key == "lights" and isinstance(value, list | tuple):
            variants[key] = ("as", names(value))
        elif value is not None:
            raise LeddError(f"{key} cannot be a {type(value).__name__}", "InvalidArgs")
    return variants


def unpack(variants: Mapping[str, tuple[str, Any]]) -> Any:
    return {key: value for key, (_, value) in variants.items()}


def origin(signal: Any) -> tuple[str, str, str]:
    """Return a signal's sender, path and name."""
    fields = signal.header.fields
    return fields[HeaderFields.sender], fields[HeaderFields.path], fields[HeaderFields.member]


def countdown(timeout_s: float | None) -> Iterator[float | None]:
    """Yield the time that is left, at least once, until the timeout is over."""
    end_s = monotonic() + (timeout_s or 0)
    yield timeout_s
    while timeout_s is None:
        yield None
    while (left_s := end_s - monotonic()) > 0:
        yield left_s


def _error_name(reply: Any) -> str:
    """Return the name of the error that a reply carries, or "" if it carries none."""
    return str(reply.header.fields.get(HeaderFields.error_name, ""))


def _config_mistakes(program: str, arguments: list[str], timeout_s: float) -> list[str]:
    """Run the unit's own command with --check. Return no mistakes if it cannot tell."""
    import json
    import subprocess

    if not program.endswith("/ledd"):  # a wrapper might ignore --check and start a daemon
        return []
    command = [program, *arguments, "--check", "--json"]
    try:
        checked = subprocess.run(command, capture_output=True, timeout=timeout_s, check=False)
        mistakes: list[str] = json.loads(checked.stdout)["problems"]
    except (OSError, ValueError, subprocess.TimeoutExpired):
        return []
    # The service may be allowed to read a file that this user is not.
    return [mistake for mistake in mistakes if not mistake.endswith(os.strerror(errno.EACCES))]


class Connection:
    def __init__(
        self,
        session: bool,
        *,
        start: bool = True,
        lossless: bool = False,
        timeout_s: float = TIMEOUT_S,
    ) -> None:
        """With `lossless` no signal is dropped, so the caller must keep reading them."""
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
        self.last_responder = ""  # the unique name of the process that sent the latest reply
        self.ended_claims: deque[tuple[str, int]] = deque(maxlen=_MOST_SIGNALS)
        self._subscribed: set[str] = set()
        self._signals: deque[Any] = deque(maxlen=None if lossless else _MOST_SIGNALS)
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
        """Call a method and return its result. Start the service if it is down and may start."""
        message = new_method_call(
            DBusAddress(path, service, interface), method, signature or None, body
        )
        message.header.flags |= MessageFlag.no_auto_start
        reply = self._exchange(message, timeout_s)
        if self.start and service == BUS_NAME and _error_name(reply).endswith(_NO_SERVICE):
            self._refuse_if_config_is_bad()
            message.header.flags &= ~MessageFlag.no_auto_start
            reply = self._exchange(message, timeout_s)
        return self._result(reply)

    def _refuse_if_config_is_bad(self) -> None:
        """Check the config before the bus is asked to start the service.

        This names the mistakes to any command, and a few tries do not use up the starts that
        systemd allows.
        """
        if self._kind == "session":
            return
        reply = self._exchange(Properties(_UNIT).get("ExecStart"))
        if _error_name(reply):  # there is no systemd to ask
            return
        ((_signature, commands),) = reply.body
        for program, argv, *_ in commands:
            _, *arguments = argv
            if mistakes := _config_mistakes(program, arguments, self._timeout_s):
                raise NotRunning("\n".join(["ledd cannot start; mend its config:", *mistakes]))
        self._wait_while_unit_stops()

    def _wait_while_unit_stops(self) -> None:
        """While systemd clears up after a failed start, it merges a new start into that one.

        It does not tell the bus of the failure, so the call would wait for its whole timeout.
        """
        unit = Properties(_UNIT.with_interface("org.freedesktop.systemd1.Unit"))
        for _ in countdown(self._timeout_s):
            if self._exchange(unit.get("ActiveState")).body != (("s", "deactivating"),):
                return
            sleep(0.05)

    def _send(self, message: Any) -> Any:
        return self._result(self._exchange(message))

    def _exchange(self, message: Any, timeout_s: float | None = None) -> Any:
        """Send a message and return the reply, which may be an error."""
        timeout_s = timeout_s or self._timeout_s
        try:
            return self._bus.send_and_get_reply(message, timeout=timeout_s)
        except UnicodeEncodeError as error:
            raise LeddError(f"{quote(error.object)} is not valid UTF-8", "InvalidArgs") from error
        except TimeoutError as error:
            raise LeddError(f"ledd gave no answer in {timeout_s:g} s", "Timeout") from error
        except OSError as error:
            raise self._lost() from error

    def _result(self, reply: Any) -> Any:
        if name := _error_name(reply):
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
        if name in _NO_SERVICE:
            return self.absent()
        if name in ("NoReply", "TimedOut") or "Spawn" in full_name or ".systemd1." in full_name:
            return NotRunning(f"ledd is not running: {message.rstrip('.')}; {self._cure()}")
        if name == "UnknownMethod":
            message = "the running ledd is older than this client; restart or upgrade it"
        if name == "AccessDenied":
            user = os.environ.get("USER") or "$USER"
            message = (
                f'only root and the group "{GROUP}" may do that; '
                f'join it with "sudo usermod -aG {GROUP} {user}" and log in again'
            )
        return LeddError(message, name)

    def ping(self, service: str = BUS_NAME) -> None:
        self.call("Ping", interface="org.freedesktop.DBus.Peer", service=service)

    def has_service(self, name: str = BUS_NAME) -> bool:
        return bool(self._send(message_bus.NameHasOwner(name)))

    def subscribe(self, *, changes: bool) -> None:
        """Ask to hear when the service comes or goes and, with `changes`, all its signals."""
        owner = MatchRule(type="signal", sender=message_bus.bus_name, member="NameOwnerChanged")
        owner.add_arg_condition(0, BUS_NAME)
        rules = [owner, MatchRule(type="signal", sender=BUS_NAME)] if changes else [owner]
        for rule in {rule.serialise() for rule in rules} - self._subscribed:
            self._send(message_bus.AddMatch(rule))
            self._subscribed.add(rule)

    def receive(self, timeout_s: float | None) -> list[Any]:
        """Wait for a message, and return all signals so far.

        No signal is left in a buffer, so the caller can then `select` on `fileno`.
        """
        try:
            with suppress(TimeoutError):
                if not self._signals:
                    self._bus.recv_messages(timeout=timeout_s)
                for _ in range(_MOST_SIGNALS):  # a flood must not hold the caller for ever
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
                    (claim_id,) = signal.body
                    self.ended_claims.append((sender, claim_id))
                if name != "NameAcquired":
                    names.append(name)
            if names:
                return names
        return []

    def fileno(self) -> int:
        return int(self._bus.sock.fileno())

    def close(self) -> None:
        self._bus.close()
