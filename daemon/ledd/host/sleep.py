"""Parks the lights before sleep, and repaints afterwards. Without logind it does nothing."""

import logging
import os
from contextlib import ExitStack
from typing import Any

from gi.repository import Gio, GLib

from ledd.control.controller import Controller

log = logging.getLogger(__name__)

_LOGIND = "org.freedesktop.login1"
_PATH = "/org/freedesktop/login1"
_MANAGER = "org.freedesktop.login1.Manager"


class SleepWatcher:
    """Holds a delay lock from logind, which makes sleep wait until the chips are parked."""

    def __init__(self, bus: Any, controller: Controller) -> None:
        self._bus = bus  # of pydbus
        self._controller = controller
        self._subscription = ExitStack()
        self._lock = ExitStack()
        self._sleeping = False
        bus.watch_name(_LOGIND, 0, self._logind_appeared, self._logind_vanished)

    def _logind_appeared(self, owner: str) -> None:
        # Listen to its unique name, because older GLib lets anyone pose as a well-known sender.
        self._subscription.enter_context(
            self._bus.subscribe(owner, _MANAGER, "PrepareForSleep", _PATH, None, 0, self._prepare)
        )
        self._take_lock()

    def _logind_vanished(self) -> None:
        self._subscription.close()
        self._lock.close()
        self._set_sleeping(False)

    def _prepare(self, *signal: Any) -> None:
        *_, (sleeping,) = signal
        self._set_sleeping(sleeping)
        if sleeping:
            self._controller.supervisor.when_settled(self._allow_sleep)
        else:
            self._take_lock()

    def _allow_sleep(self) -> None:
        if self._sleeping:
            self._lock.close()

    def _set_sleeping(self, sleeping: bool) -> None:
        if sleeping != self._sleeping:
            self._sleeping = sleeping
            self._controller.suspend(sleeping)

    def _take_lock(self) -> None:
        request = GLib.Variant("(ssss)", ("sleep", "ledd", "Getting the LEDs ready", "delay"))
        self._bus.con.call_with_unix_fd_list(
            _LOGIND, _PATH, _MANAGER, "Inhibit", request, GLib.VariantType("(h)"),
            Gio.DBusCallFlags.NO_AUTO_START, -1, None, None, self._on_lock_granted,
        )  # fmt: skip

    def _on_lock_granted(self, connection: Any, result: Any) -> None:
        try:
            _, descriptors = connection.call_with_unix_fd_list_finish(result)
        except GLib.Error as error:
            log.warning(
                "logind gives no delay lock, so LEDs may stay lit in sleep: %s", error.message
            )
            return
        self._lock.close()
        # Take the descriptor out of the list, which would otherwise hold the lock while it lives.
        self._lock.callback(os.close, *descriptors.steal_fds())
