"""Lets the user at the seat change lights, by asking polkit.

The bus policy decides who may call what, but it cannot know who sits at the seat. So it opens the
methods that change lights to everybody, on one condition: that ledd owns a second name,
org.ledd1.Polkit. By owning that name, ledd promises to check those callers itself, so the
methods are never unguarded, not even while ledd starts.

On a machine without polkit, ledd leaves the name alone, and the bus decides everything.
"""

import grp
import logging
import os
import pwd
from contextlib import suppress
from functools import lru_cache
from typing import Any

from gi.repository import Gio, GLib

from ledd.api.inbox import Call, Server
from ledd_common.names import GROUP

log = logging.getLogger(__name__)

CHECKING_NAME = "org.ledd1.Polkit"
ACTION = "org.ledd1.change-lights"

# What the network's services and the user at the seat may call. A test holds org.ledd1.conf to it.
_BASE_METHODS = {"ActivateScene", "ApplyScene", "Set", "SetLights", "Toggle", "ToggleLights"}
BRIDGE_METHODS = frozenset(_BASE_METHODS | {"Claim", "ReleaseNamed", "ShowFrames"})
SEAT_METHODS = BRIDGE_METHODS | {"NextScene", "Release", "Try", "UpdateClaim"}
DDP_METHODS = frozenset({"Claim", "Release", "ShowFrames"})

_METHODS_BY_USER = {"ledd-mqtt": BRIDGE_METHODS, "ledd-ddp": DDP_METHODS}
_POLKIT = "org.freedesktop.PolicyKit1"
_AUTHORITY = (_POLKIT, "/org/freedesktop/PolicyKit1/Authority", f"{_POLKIT}.Authority")
_POLKIT_TIMEOUT_MS = 10_000
_REMEMBERED_CALLERS = 256
_DENIED = (
    f'Access denied: only root, the group "{GROUP}" and the user at the seat may change lights'
)


class Permissions:
    def __init__(self, bus: Any) -> None:
        self._bus = bus  # of pydbus
        self._checking = False
        self._waiting: dict[str, list[tuple[Server, Call]]] = {}  # by sender, while polkit is asked
        self._logged: set[str] = set()
        # The bus never gives a unique name out twice, so what is known of one stays true.
        self._granted_methods = lru_cache(_REMEMBERED_CALLERS)(self._look_up_granted_methods)

    def use_polkit(self) -> None:
        """Begin to check callers if polkit is installed, or else as soon as it appears."""
        if _POLKIT in (*self._bus.dbus.ListNames(), *self._bus.dbus.ListActivatableNames()):
            self._begin_checking()
        else:
            self._bus.watch_name(_POLKIT, name_appeared=lambda _owner: self._begin_checking())

    def _begin_checking(self) -> None:
        # Calls are served on this thread, so none comes between taking the name and checking.
        self._checking = True
        try:
            self._bus.dbus.RequestName(CHECKING_NAME, Gio.BusNameOwnerFlags.DO_NOT_QUEUE)
        except GLib.Error as error:
            log.info("polkit is not used, as ledd cannot own %s: %s", CHECKING_NAME, error.message)
            # Only a refusal proves that the name is not ours, and that the bus still decides.
            self._checking = "AccessDenied" not in error.message

    def admit(self, serve: Server, call: Call) -> None:
        """Serve or refuse a call, perhaps later. A sender's calls keep their order."""
        if waiting := self._waiting.get(call.sender):
            waiting.append((serve, call))
        elif self._checking and self._needs_polkit(call):
            self._waiting[call.sender] = [(serve, call)]
            self._ask_polkit(call.sender)
        else:
            serve(call)

    def _ask_polkit(self, sender: str) -> None:
        """The answer is not kept, since sessions come and go."""
        subject = ("system-bus-name", {"name": GLib.Variant("s", sender)})
        question = GLib.Variant("((sa{sv})sa{ss}us)", (subject, ACTION, {}, 0, ""))
        self._bus.con.call(
            *_AUTHORITY,
            "CheckAuthorization",
            question,
            GLib.VariantType("((bba{ss}))"),
            Gio.DBusCallFlags.NONE,
            _POLKIT_TIMEOUT_MS,
            None,
            self._on_answer,
            sender,
        )

    def _on_answer(self, connection: Any, result: Any, sender: str) -> None:
        try:
            ((authorized, _challenge, _details),) = connection.call_finish(result).unpack()
        except GLib.Error as error:
            authorized = False
            self._log_once(error)
        for serve, call in self._waiting.pop(sender):
            if authorized or not self._needs_polkit(call):
                serve(call)
            else:
                call.refuse_as_standard("AccessDenied", _DENIED)

    def _log_once(self, error: Any) -> None:
        """Anybody can cause such errors, and must not be able to fill the log with them."""
        kind = Gio.DBusError.get_remote_error(error) or error.domain
        if kind not in self._logged:
            self._logged.add(kind)
            log.warning("refused a caller that polkit could not check: %s", error.message)

    def _needs_polkit(self, call: Call) -> bool:
        return call.method in SEAT_METHODS and call.method not in self._granted_methods(call.sender)

    def _look_up_granted_methods(self, sender: str) -> frozenset[str]:
        """What the bus policy would let this caller do if nothing were open to everybody."""
        # The caller may have left the bus, and its user may have no name.
        with suppress(GLib.Error, KeyError, OSError):
            credentials = self._bus.dbus.GetConnectionCredentials(sender)
            uid = credentials["UnixUserID"]
            if uid in (0, os.getuid()) or _is_member(uid, credentials.get("UnixGroupIDs", [])):
                return SEAT_METHODS
            return _METHODS_BY_USER.get(pwd.getpwuid(uid).pw_name, frozenset())
        return frozenset()


def _is_member(uid: int, process_groups: list[int]) -> bool:
    """Some buses go by the groups of the process, and others by the user database."""
    try:
        group = grp.getgrnam(GROUP).gr_gid
    except KeyError:
        return False
    if group in process_groups:
        return True
    user = pwd.getpwuid(uid)
    return group in os.getgrouplist(user.pw_name, user.pw_gid)
