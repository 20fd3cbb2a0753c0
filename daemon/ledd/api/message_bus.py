"""The daemon's connection to the system bus or the session bus."""

from collections.abc import Callable
from contextlib import suppress

import pydbus
from gi.repository import GLib

from ledd.api.inbox import Inbox
from ledd.api.permissions import Permissions
from ledd.basics import mainloop
from ledd_common.errors import Failed
from ledd_common.names import BUS_NAME


class MessageBus:
    def __init__(self, session: bool) -> None:
        kind = "session" if session else "system"
        try:
            self.pydbus = pydbus.SessionBus() if session else pydbus.SystemBus()
        except GLib.Error as error:
            raise Failed(f"cannot reach the {kind} bus: {error.message}") from error
        self.connection = self.pydbus.con
        self.connection.set_exit_on_close(False)
        self._permissions = Permissions(self.pydbus)
        self.inbox = Inbox(self._permissions.admit)
        self._filter = self.connection.add_filter(self.inbox.filter)
        self._session = session

    def own_name(self) -> None:
        try:
            self.pydbus.request_name(BUS_NAME, allow_replacement=False)
        except GLib.Error as error:  # first, because it is a RuntimeError too
            if "AccessDenied" not in error.message:
                raise Failed(f"the bus does not give ledd {BUS_NAME}: {error.message}") from error
            raise Failed(
                f"the bus policy does not let this user own {BUS_NAME}; run the installed "
                'service ("sudo ledd-setup install" puts its policy in place), or use --session'
            ) from error
        except RuntimeError as error:
            raise Failed(f"another ledd is running: it owns {BUS_NAME}") from error
        if not self._session:  # Everybody on a session bus is the same user.
            self._permissions.use_polkit()

    def pid_of(self, name: str) -> int | None:
        """Return a name's process, 0 if the bus will not say, or None if it has no owner."""
        try:
            return int(self.pydbus.dbus.GetConnectionUnixProcessID(name))
        except GLib.Error as error:
            return None if "NameHasNoOwner" in error.message else 0

    def run(self, until: Callable[[], bool]) -> None:
        """Run GLib's loop, and within it the daemon's own descriptors and timers."""

        def dispatch(*_: object) -> bool:
            mainloop.dispatch()
            return True

        channel = GLib.IOChannel.unix_new(mainloop.fileno())
        GLib.io_add_watch(channel, GLib.PRIORITY_DEFAULT, GLib.IOCondition.IN, dispatch)
        context = GLib.MainContext.default()
        while not until():
            if self.connection.is_closed():
                raise Failed("lost the connection to the bus")
            context.iteration(True)

    def close(self) -> None:
        with suppress(GLib.Error):
            self.connection.flush_sync(None)
            self.connection.close_sync(None)
        # Any sooner, GDBus would tell a late caller that ledd has no such method.
        self.connection.remove_filter(self._filter)
