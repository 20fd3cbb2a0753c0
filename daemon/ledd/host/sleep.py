"""Goes dark before the system sleeps, and repaints afterwards. Without logind it does nothing."""

import logging
import os
from typing import Any

from gi.repository import Gio, GLib

from ledd.controller import Controller

log = logging.getLogger(__name__)

_NAME = "org.freedesktop.login1"
_PATH = "/org/freedesktop/login1"
_MANAGER = "org.freedesktop.login1.Manager"


class SleepWatcher:
    def __init__(self, connection: Any, controller: Controller) -> None:
        self._connection = connection
        self._controller = controller
        self._lock: int | None = None
        self._subscription = 0
        self._sleeping = False
        Gio.bus_watch_name_on_connection(
            connection, _NAME, Gio.BusNameWatcherFlags.NONE, self._appeared, self._vanished
        )

    def _appeared(self, connection: Any, name: str, owner: str) -> None:
        # By its unique name: older GLib lets anyone pose as a well-known sender.
        self._subscription = connection.signal_subscribe(
            owner, _MANAGER, "PrepareForSleep", _PATH, None, 0, self._signalled
        )
        self._take_lock()

    def _vanished(self, *_: object) -> None:
        if self._subscription:
            self._connection.signal_unsubscribe(self._subscription)
        self._subscription = 0
        self._drop_lock()
        self._set_sleeping(False)

    def _signalled(self, *details: Any) -> None:
        (sleeping,) = details[-1].unpack()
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
        request = GLib.Variant("(ssss)", ("sleep", "ledd", "Turning the LEDs off", "delay"))
        self._connection.call_with_unix_fd_list(
            _NAME, _PATH, _MANAGER, "Inhibit", request, GLib.VariantType("(h)"),
            Gio.DBusCallFlags.NO_AUTO_START, -1, None, None, self._locked,
        )  # fmt: skip

    def _locked(self, connection: Any, result: Any) -> None:
        try:
            _, descriptors = connection.call_with_unix_fd_list_finish(result)
        except GLib.Error as error:
            log.warning(
                "logind gives no delay lock, so LEDs may stay lit in sleep: %s", error.message
            )
            return
        self._drop_lock()
        # Stolen, as the list's own copy would hold the lock for as long as the list lives.
        (self._lock,) = descriptors.steal_fds()

    def _drop_lock(self) -> None:
        if self._lock is not None:
            os.close(self._lock)
        self._lock = None
