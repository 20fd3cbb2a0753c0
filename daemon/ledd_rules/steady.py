"""Keeps a sensor's glitch from reaching the rules, by asking it again. It does no I/O."""

from math import inf
from typing import Any

from ledd_rules.facts import BATTERY, POWER, VALUES, Fact, Unknown

_LARGEST_STEP = 5  # per cent or °C: a reading moves no further than this between two polls
_SECOND_OPINION_S = 0.6  # with the wait for a poll, a change still shows within 5 s
_DOUBT_S = 10.0
_TWITCH_S = 60.0  # a state that comes back within this time may be twitching


class Steady:
    """A polled reading. A new value takes over once the old one has been gone for long enough."""

    def __init__(self, fact: Fact) -> None:
        self.due_s = inf  # when to read again, to settle a doubt
        self._fact = fact
        self._value: Any = Unknown("it has not been read")
        self._previous: Any = None
        self._moved_s = -inf  # when the last doubt was settled, either way
        self._differs_since_s = inf

    def take(self, reading: object, now_s: float) -> object:
        """Return the reading that is to be believed."""
        if reading != self._value:
            self._differs_since_s = min(self._differs_since_s, now_s)
            self.due_s = self._differs_since_s + self._patience_s(reading, now_s)
            if now_s < self.due_s:
                return self._value
            self._previous, self._value = self._value, reading
        if self._differs_since_s < inf:
            self._moved_s = now_s
        self._differs_since_s = self.due_s = inf
        return self._value

    def _patience_s(self, reading: Any, now_s: float) -> float:
        if isinstance(self._value, Unknown):
            return 0
        if isinstance(reading, Unknown):
            return _DOUBT_S  # One failed read must not end an alarm.
        if self._fact == POWER:
            if ("plugged" in reading) != ("plugged" in self._value):
                return _SECOND_OPINION_S
            # On mains a battery may discharge for a moment, or twitch at the end of a charge.
            is_back = reading == self._previous and now_s - self._moved_s < _TWITCH_S
            return _DOUBT_S if is_back or "battery" in reading else _SECOND_OPINION_S
        if self._fact.kind in VALUES or abs(reading - self._value) <= _LARGEST_STEP:
            return 0
        # A fuel gauge reads 0 while it resets.
        return _DOUBT_S if (self._fact, reading) == (BATTERY, 0) else _SECOND_OPINION_S
