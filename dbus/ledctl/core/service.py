"""Calls ledd's methods, starts it if need be, and puts the bus's failures in plain words."""

import os
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from math import inf
from typing import Any

from jeepney import DBusAddress, Properties, new_method_call

from ledctl.bus.connection import Connection, Reply
from ledctl.core.variants import unpack
from ledctl.errors import BusError, LeddError, NotRunning, Timeout
from ledd_common.names import BUS_NAME, GROUP, MANAGER, ROOT_PATH

_NO_SERVICE = ("ServiceUnknown", "NameHasNoOwner")  # the bus's errors for a service that is down
_UNIT = DBusAddress(
    "/org/freedesktop/systemd1/unit/ledd_2eservice",
    "org.freedesktop.systemd1",
    "org.freedesktop.systemd1.Unit",
)
_UNIT_POLL_S = 0.05


class Service:
    def __init__(self, connection: Connection, start: bool, timeout_s: float) -> None:
        self.connection = connection
        self.start = start  # whether a call may make the bus start ledd
        self.timeout_s = timeout_s

    async def call(self, method: str, signature: str = "", *body: object, **how: Any) -> Any:
        """Call a method as `exchange` does, and return its result with no variants in it."""
        reply = await self.exchange(method, signature, *body, **how)
        return unpack(reply.signature, reply.body[0]) if reply.body else None

    async def exchange(
        self,
        method: str,
        signature: str = "",
        *body: object,
        interface: str = MANAGER,
        process: str = "",
        timeout_s: float | None = None,
        on_late_reply: Callable[[Reply], None] | None = None,
    ) -> Reply:
        """Given the unique bus name of a `process`, the call goes to that ledd or to none."""
        address = DBusAddress(ROOT_PATH, process or BUS_NAME, interface)
        message = new_method_call(address, method, signature or None, body)
        timeout_s = timeout_s or self.timeout_s
        limit_s = None if timeout_s == inf else timeout_s
        call = partial(self.connection.call, message, limit_s, on_late_reply=on_late_reply)
        try:
            try:
                return await call()
            except BusError as error:
                if error.name not in _NO_SERVICE or process or not self.start:
                    raise
            await self._wait_while_unit_stops()
            return await call(start=True)
        except BusError as error:
            raise self._explain(error) from None
        except Timeout:
            raise Timeout(f"ledd gave no answer in {timeout_s:g} s") from None

    async def _wait_while_unit_stops(self) -> None:
        """While systemd clears up after a failed start, it merges a new start into that one.

        It does not tell the bus of the failure, so the call would wait for its whole timeout.
        """
        waited_s = 0.0
        with suppress(BusError):  # there is no systemd to ask
            while self.connection.kind == "system" and waited_s < self.timeout_s:
                reply = await self.connection.call(Properties(_UNIT).get("ActiveState"))
                if reply.body != (("s", "deactivating"),):
                    return
                await self.connection.news.wait_for(lambda: False, _UNIT_POLL_S)
                waited_s += _UNIT_POLL_S

    def absent(self, how: str = "") -> NotRunning:
        kind = self.connection.kind
        cure = 'start it with "ledd --session"' if kind == "session" else 'try "ledctl doctor"'
        how = f": {how.rstrip('.')}" if how else f" on the {kind} bus"
        return self.connection.failure or NotRunning(f"ledd is not running{how}; {cure}")

    def _explain(self, error: BusError) -> LeddError:
        message = str(error)
        if error.name in _NO_SERVICE:
            return self.absent()
        failed_to_start = "Spawn" in error.full_name or ".systemd1." in error.full_name
        if failed_to_start or error.name in ("NoReply", "TimedOut"):
            return self.absent(message)
        if error.name == "UnknownMethod":
            message = "the running ledd is older than this client; restart or upgrade it"
        if error.name == "AccessDenied":
            user = os.environ.get("USER") or "$USER"
            message = (
                f'only root and the group "{GROUP}" may do that; '
                f'join it with "sudo usermod -aG {GROUP} {user}" and log in again'
            )
        return BusError(message, error.full_name)
