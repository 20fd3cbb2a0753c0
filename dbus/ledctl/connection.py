"""Calls and signals over jeepney, with its failures turned into plain words."""

import os
from collections import deque
from typing import Any

from jeepney import DBusAddress, HeaderFields, MatchRule, MessageType, message_bus, new_method_call
from jeepney.io.blocking import open_dbus_connection

from ledctl.errors import LeddError, NotRunning
from ledd_common.names import BUS_NAME, GROUP, MANAGER, ROOT_PATH
from ledd_common.text import quote

TIMEOUT_S = 25.0
_REMEMBERED = 1024


class Connection:
    def __init__(self, session: bool) -> None:
        self._kind = "session" if session else "system"
        try:
            self._bus = open_dbus_connection(self._kind.upper(), auth_timeout=TIMEOUT_S)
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
        self._signals: deque[Any] = deque(maxlen=_REMEMBERED)
        self._bus.filter(MatchRule(type="signal"), queue=self._signals)

    def call(
        self,
        method: str,
        signature: str = "",
        *body: object,
        path: str = ROOT_PATH,
        interface: str = MANAGER,
        service: str = BUS_NAME,
        timeout_s: float = TIMEOUT_S,
    ) -> Any:
        address = DBusAddress(path, service, interface)
        return self._send(new_method_call(address, method, signature or None, body), timeout_s)

    def _send(self, message: Any, timeout_s: float = TIMEOUT_S) -> Any:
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

    def _explain(self, full_name: str, message: str) -> LeddError:
        name = full_name.rpartition(".")[2]
        start = (
            'start it with "ledd --session"' if self._kind == "session" else 'try "ledctl doctor"'
        )
        if name in ("ServiceUnknown", "NameHasNoOwner"):
            return NotRunning(f"ledd is not running on the {self._kind} bus; {start}")
        if name in ("NoReply", "TimedOut") or "Spawn" in full_name or ".systemd1." in full_name:
            return NotRunning(f"ledd is not running: {message.rstrip('.')}; {start}")
        if name == "AccessDenied":
            user = os.environ.get("USER") or "$USER"
            message = (
                f'only root and the group "{GROUP}" may change the lights; '
                f'join it with "sudo usermod -aG {GROUP} {user}" and log in again'
            )
        return LeddError(message, name)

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

    def signals(self, timeout_s: float | None) -> list[str]:
        """Wait for signals, and return the names of those that have arrived."""
        arrived: list[str] = []
        try:
            while len(arrived) < _REMEMBERED:
                signal = self._bus.recv_until_filtered(self._signals, timeout=timeout_s)
                fields = signal.header.fields
                if fields[HeaderFields.member] == "ClaimEnded":
                    self.ended_claims.append((fields[HeaderFields.sender], *signal.body))
                if fields[HeaderFields.member] != "NameAcquired":
                    arrived.append(fields[HeaderFields.member])
                    timeout_s = 0
        except TimeoutError:
            pass
        except OSError as error:
            raise self._lost() from error
        return arrived

    def close(self) -> None:
        self._bus.close()
