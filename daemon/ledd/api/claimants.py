"""Watches the clients that hold claims or the trial, to end those when they leave the bus."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from gi.repository import Gio, GLib

from ledd.api.message_bus import MessageBus
from ledd.basics import limits
from ledd.control.controller import Controller
from ledd.control.trials import Trial
from ledd_common.errors import LimitExceeded
from ledd_common.paths import BUS_ITSELF

_BUS, _PATH, _INTERFACE = BUS_ITSELF
_RULE = f"type='signal',sender='{_BUS}',member='NameOwnerChanged'"


class Claimants:
    def __init__(self, bus: MessageBus, controller: Controller) -> None:
        self._bus = bus
        self._controller = controller
        self.pids: dict[str, int] = {}  # by bus name
        # One subscription for all, because PyGObject leaks a little with each.
        flags = Gio.DBusSignalFlags.NO_MATCH_RULE
        bus.connection.signal_subscribe(
            _BUS, _INTERFACE, "NameOwnerChanged", _PATH, None, flags, self._on_owner_changed
        )

    @contextmanager
    def admitting(self, name: str) -> Iterator[None]:
        """Make room for a client, and watch it if the block succeeds."""
        if name not in self.pids and len(self.pids) >= limits.CLAIMANTS:
            # A client with no claim left is watched only so that its next claim is quicker.
            owners = {claim.owner for claim in self._controller.model.claims}
            for idle in self.pids.keys() - owners - {self._controller.trial.owner}:
                self._departed(idle)
            if len(self.pids) >= limits.CLAIMANTS:
                raise LimitExceeded(f"{limits.CLAIMANTS} clients hold claims already, the limit")
        yield
        self.watch(name)

    def watch(self, name: str) -> None:
        if name not in self.pids:
            # In this order, a client that leaves just now is noticed by one call or the other.
            self._change_match("AddMatch", name)
            pid = self._bus.pid_of(name)
            self.pids[name] = pid or 0
            if pid is None:
                self._departed(name)

    def pid(self, name: str) -> int:
        return self.pids.get(name, 0)

    def _change_match(self, method: str, name: str) -> None:
        """Each name has a rule of its own, so that other clients do not wake the daemon."""
        rule = GLib.Variant("(s)", (f"{_RULE},arg0='{name}'",))
        self._bus.connection.call(*BUS_ITSELF, method, rule, None, 0, -1, None, None)

    def _on_owner_changed(self, *arguments: Any) -> None:
        name, _, new_owner = arguments[-1].unpack()
        if not new_owner:
            self._departed(name)

    def _departed(self, name: str) -> None:
        if self.pids.pop(name, None) is not None:
            self._change_match("RemoveMatch", name)
            with self._controller.change() as model:
                model.release_departed(name)
            if self._controller.trial.owner == name:
                self._controller.try_out(Trial())
