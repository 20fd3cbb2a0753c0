"""What the bridge tells its operator: lines of log, and a status for systemd."""

import os
import sys
from contextlib import suppress

from ledd_common.text import printable


def say(line: str) -> None:
    with suppress(OSError):
        print(f"ledd-mqtt: {printable(line)}", file=sys.stderr, flush=True)


def notify(message: str) -> None:
    if "NOTIFY_SOCKET" in os.environ:
        from systemd.daemon import notify as sd_notify

        with suppress(OSError):
            sd_notify(printable(message))


class Ration:
    """Keeps what comes from the network from filling the log."""

    LINES = 20
    PERIOD_S = 60

    def __init__(self) -> None:
        self._end_s = 0.0
        self._count = 0

    def say(self, line: str, now_s: float) -> None:
        if now_s >= self._end_s:
            self._end_s, self._count = now_s + self.PERIOD_S, 0
        self._count += 1
        if self._count < self.LINES:
            say(line)
        elif self._count == self.LINES:
            say(f"{line} (and no more of these for a minute)")
