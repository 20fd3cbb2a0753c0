"""What the bridge tells its operator: lines in the log, and a status for systemd."""

import os
import sys
from contextlib import suppress
from time import monotonic

from ledd_common.text import printable


def log(line: str) -> None:
    with suppress(OSError):
        print(f"ledd-mqtt: {printable(line)}", file=sys.stderr, flush=True)


def notify_systemd(message: str) -> None:
    if "NOTIFY_SOCKET" in os.environ:
        from systemd.daemon import notify

        with suppress(OSError):
            notify(printable(message))


class RateLimitedLog:
    """Keeps events that the network causes from filling the log."""

    PERIOD_S = 60

    def __init__(self, max_lines: int = 20) -> None:
        self._max_lines = max_lines
        self._period_end_s = 0.0
        self._count = 0

    def log(self, line: str) -> None:
        if monotonic() >= self._period_end_s:
            self._period_end_s, self._count = monotonic() + self.PERIOD_S, 0
        self._count += 1
        if self._count < self._max_lines:
            log(line)
        elif self._count == self._max_lines:
            log(f"{line} (and no more of these for a minute)")
