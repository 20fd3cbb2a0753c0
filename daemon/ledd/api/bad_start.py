"""Answers the calls that wait for a ledd that cannot start on its config.

systemd does not tell the bus when a start fails. The bus would hold those calls for its whole
timeout, and meanwhile would not ask for another start, even after the config has been mended. It
hands them over as soon as somebody takes the name.
"""

from collections.abc import Sequence
from contextlib import suppress
from time import monotonic
from typing import Any

from jeepney import HeaderFields, MessageType, message_bus, new_error
from jeepney.io.blocking import open_dbus_connection

from ledd_common.names import BUS_NAME

# What the bus itself answers for a service that it could not start.
_ERROR = "org.freedesktop.DBus.Error.Spawn.Failed"
_DO_NOT_QUEUE = 4
_TIMEOUT_S = 2
_MOST_MISTAKES = 20


def refuse_waiting_calls(session: bool, mistakes: Sequence[str]) -> None:
    """This uses jeepney, because GDBus would answer by itself that there is no such object."""
    # The mistakes are in the log already, so a bus that cannot be used needs no second message.
    with (
        suppress(KeyError, OSError, ValueError, RuntimeError),
        open_dbus_connection("SESSION" if session else "SYSTEM", auth_timeout=_TIMEOUT_S) as bus,
    ):
        request = next(bus.outgoing_serial)
        bus.send(message_bus.RequestName(BUS_NAME, _DO_NOT_QUEUE), request)
        # The end is fixed, or a client that keeps calling would keep a mended ledd from starting.
        end_s = monotonic() + _TIMEOUT_S
        while (left_s := end_s - monotonic()) > 0:
            message = bus.receive(timeout=left_s)  # its TimeoutError ends the loop
            if message.header.message_type is MessageType.method_call:
                bus.send(new_error(message, _ERROR, "s", (_reason(message, mistakes),)))
            elif message.header.fields.get(HeaderFields.reply_serial) == request:
                end_s = monotonic() + 0.1  # The waiting calls come just before or after this reply.


def _reason(call: Any, mistakes: Sequence[str]) -> str:
    # Not everybody may read the config. The bus lets through a Reload only from those who would
    # also be told its mistakes by a running ledd.
    if call.header.fields.get(HeaderFields.member) == "Reload":
        return "\n".join(["mend its config:", *mistakes[:_MOST_MISTAKES]])
    return 'its config has a mistake, which "ledctl reload" names'
