"""Tells systemd how a service is doing. Run by hand, a service has nobody to tell."""

import os
from collections.abc import Sequence
from contextlib import suppress

from ledd_common.text import printable

_LONGEST_STATUS = 1000  # systemd drops a message of over 4096 bytes


def is_under_systemd() -> bool:
    return "NOTIFY_SOCKET" in os.environ


def send(message: str, descriptors: Sequence[int] = ()) -> None:
    if is_under_systemd():
        from systemd.daemon import notify

        with suppress(OSError):
            notify(message, fds=descriptors)


def ready() -> None:
    send("READY=1")


def status(text: str) -> None:
    """Set the line that "systemctl status" shows."""
    send(f"STATUS={printable(text)[:_LONGEST_STATUS]}")


def watchdog_interval_ns() -> int:
    """Return how often to call `feed_watchdog`, or 0 if the unit has no watchdog."""
    own_id = str(os.getpid())
    timeout_us = os.environ.get("WATCHDOG_USEC", "")
    if os.environ.get("WATCHDOG_PID", own_id) != own_id or not timeout_us.isdecimal():
        return 0
    return int(timeout_us) * 1000 // 3


def feed_watchdog() -> None:
    send("WATCHDOG=1")
