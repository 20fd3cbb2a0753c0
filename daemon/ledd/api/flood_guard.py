"""Turns away a flood before it queues up.

GDBus reads the socket on a thread of its own and queues calls for the main loop without limit.
A filter on that thread is the one place where a call can be refused at no cost to the others.
"""

import threading
from collections import Counter
from time import monotonic_ns
from typing import Any

from gi.repository import Gio

from ledd.basics import limits
from ledd.basics.mainloop import Alarm
from ledd.basics.times import MS
from ledd_common.names import ERROR_PREFIX

FLOOD_MESSAGE = (
    f"over {limits.WAITING_CALLS} of your calls were waiting; pause, then wait for replies"
)

_PAUSE_NS = 200 * MS
_CALLS_PER_BATCH = 128
_CALL = Gio.DBusMessageType.METHOD_CALL
_NO_REPLY = int(Gio.DBusMessageFlags.NO_REPLY_EXPECTED)


class FloodGuard:
    def __init__(self, connection: Any) -> None:
        self._lock = threading.Lock()
        # Served calls are subtracted in batches, so a sender's count may be a batch too high.
        self._waiting: Counter[str] = Counter()
        self._blocked_until_ns: dict[str, int] = {}
        self._queued: list[str] = []  # the senders of calls since the main loop's last turn
        self._served: list[str] = []  # the senders of the calls before those
        self._alarm = Alarm(self._subtract_served)
        self._connection = connection
        self._filter_id = connection.add_filter(self._filter_message)

    def is_blocked(self, sender: str) -> bool:
        """Whether a client has flooded, and has not paused since."""
        return self._blocked_until_ns.get(sender, 0) > monotonic_ns()

    def _filter_message(self, connection: Any, message: Any, incoming: bool) -> Any:
        if not incoming:
            return message
        sender = message.get_sender()
        if self.is_blocked(sender):
            self._blocked_until_ns[sender] = monotonic_ns() + _PAUSE_NS
            return self._refuse(message, FLOOD_MESSAGE)
        if message.get_message_type() != _CALL:
            return message
        if (body := message.get_body()) is not None and body.get_size() > limits.CALL_BYTES:
            return self._refuse(message, f"a call may have {limits.CALL_BYTES} bytes at most")
        if self._waiting[sender] >= limits.WAITING_CALLS + _CALLS_PER_BATCH:
            # Other clients wait behind the flood, and refusing all of it clears it the fastest.
            now_ns = monotonic_ns()
            blocked = {name: end for name, end in self._blocked_until_ns.items() if end > now_ns}
            self._blocked_until_ns = blocked | {sender: now_ns + _PAUSE_NS}
            return self._refuse(message, FLOOD_MESSAGE)
        with self._lock:
            self._waiting[sender] += 1
            self._queued.append(sender)
            if len(self._queued) == _CALLS_PER_BATCH:
                self._alarm.set(monotonic_ns())
        return message

    def _subtract_served(self) -> None:
        # GDBus answers some calls itself, so they cannot be counted off as they are served. But a
        # turn of the main loop serves every call that was queued when it began. So the calls that
        # were queued at the last turn are served by the end of this one.
        with self._lock:
            self._waiting -= Counter(self._served)
            self._served, self._queued = self._queued, []
            if self._served:
                self._alarm.set(monotonic_ns())

    def _refuse(self, message: Any, reason: str) -> None:
        if not int(message.get_flags()) & _NO_REPLY and message.get_message_type() == _CALL:
            reply = message.new_method_error_literal(f"{ERROR_PREFIX}LimitExceeded", reason)
            self._connection.send_message(reply, Gio.DBusSendMessageFlags.NONE)

    def close(self) -> None:
        self._connection.remove_filter(self._filter_id)
