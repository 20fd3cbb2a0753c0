"""Keeps events that the network causes from filling the log."""

import logging
from time import monotonic

_PERIOD_S = 60


class RateLimitedLog:
    def __init__(self, max_lines: int = 20) -> None:
        self._max_lines = max_lines
        self._period_end_s = 0.0
        self._count = 0

    def log(self, line: str) -> None:
        if monotonic() >= self._period_end_s:
            self._period_end_s, self._count = monotonic() + _PERIOD_S, 0
        self._count += 1
        if self._count < self._max_lines:
            logging.warning("%s", line)
        elif self._count == self._max_lines:
            logging.warning("%s (and no more of these for a minute)", line)
