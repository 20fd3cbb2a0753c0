"""Parks the lights before sleep, and repaints afterwards. Without logind it does nothing."""

import logging
import os
from typing import Any

from gi.repository import Gio, GLib

from ledd.control.controller import Controller

log = logging.getLogger(__name__)

_LOGIND = "org.freedesktop.login1"
_LOGIND_PATH = "/org/freedesktop/login1"
_MANAGER = "org.freedesktop.login1.Manager"


class SleepWatcher:
    """Holds a delay lock from logind, which makes sleep wait until the chips are parked."""

    def __init__(self, connection: Any, controller: Controller) -> None:
        self._connection = connection
        self._controller = controller
        self._lock_fd: int | None = None
        self._subscription = 0
        self._sleeping = False
        Gio.bus_watch_name_on_connection(
            connection,
            _LOGIND,
            Gio.BusNameWatcherFlags.NONE,
            self._logind_appeared,
            self._logind_vanished,
        )

    def _logind_appeared(self, connection: Any, name: str, owner: str) -> None:
        # Listen to its unique name, because older GLib lets anyone pose as a well-known sender.
        self._subscription = connection.signal_subscribe(
            owner, _MANAGER, "PrepareForSleep", _LOGIND_PATH, None, 0, self._on_prepare_for_sleep
        )
        self._take_lock()

    def _logind_vanished(self, *_: object) -> None:
        if self._subscription:
            self._connection.signal_unsubscribe(self._subscription)
        self._subscription = 0
        self._drop_lock()
        self._set_sleeping(False)

    def _on_prepare_for_sleep(self, *arguments: Any) -> None:
        *_, parameters = arguments
        (sleeping,) = parameters.unpack()
        self._set_sleeping(sleeping)
        if sleeping:
            self._controller.supervisor.when_settled(self._allow_sleep)
        else:
            self._take_lock()

    def _allow_sleep(self) -> None:
        if self._sleeping:
            self._drop_lock()

    def _set_sleeping(self, sleeping: bool) -> None:
        if sleeping != self._sleeping:
            self._sleeping = sleeping
            self._controller.suspend(sleeping)

    def _take_lock(self) -> None:
        request = GLib.Variant("(ssss)", ("sleep", "ledd", "Getting the LEDs ready", "delay"))
        self._connection.call_with_unix_fd_list(
            _LOGIND, _LOGIND_PATH, _MANAGER, "Inhibit", request, GLib.VariantType("(h)"),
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
        self._drop_lock()
        # Take the descriptor out of the list, which would otherwise hold the lock while it lives.
        (self._lock_fd,) = descriptors.steal_fds()

    def _drop_lock(self) -> None:
        if self._lock_fd is not None:
            os.close(self._lock_fd)
        self._lock_fd = None
