"""Commands that wait for ledd, in order. A flood shrinks to those that still matter."""

from collections import deque
from collections.abc import Hashable
from itertools import count

from ledd_mqtt.commands import Command

MOST = 512
# More than the newest, because ledd may yet refuse that.
_KEPT_OF_A_KIND = 4
_STEP = "brightness_step"


def _kind(command: Command) -> Hashable:
    """Of two commands of one kind, the later overwrites all that the earlier did."""
    options = command.options
    return command.verb, command.name, frozenset(options), options.get("target")


def _is_relative(command: Command) -> bool:
    return command.verb == "toggle" or (command.verb == "set" and _STEP in command.options)


class Backlog:
    def __init__(self) -> None:
        self._waiting: dict[int, Command] = {}
        self._by_kind: dict[Hashable, deque[int]] = {}  # those that a later one can replace
        self._tickets = count()

    def __len__(self) -> int:
        return len(self._waiting)

    @property
    def full(self) -> bool:
        return len(self) >= MOST

    def add(self, command: Command) -> None:
        if _is_relative(command) and self._joined_to_last(command):
            return
        self._waiting[ticket := next(self._tickets)] = command
        if command.verb == "toggle":
            self._by_kind.clear()  # what it does to a group depends on all that came before
        elif not _is_relative(command):
            alike = self._by_kind.setdefault(_kind(command), deque())
            alike.append(ticket)
            if len(alike) > _KEPT_OF_A_KIND:
                del self._waiting[alike.popleft()]

    def _joined_to_last(self, command: Command) -> bool:
        """Steps one way add up, and three toggles are one. Two are not: they level a group."""
        newest = reversed(self._waiting)
        ticket, before = next(newest, -1), next(newest, -1)
        if not (last := self._waiting.get(ticket)) or _kind(last) != _kind(command):
            return False
        if command.verb == "toggle":
            if not command == last == self._waiting.get(before):
                return False
            del self._waiting[ticket]
            return True
        steps = last.options[_STEP], command.options[_STEP]
        if steps[0] * steps[1] <= 0 or {**last.options, _STEP: steps[1]} != command.options:
            return False
        total = max(-100, min(100, sum(steps)))
        self._waiting[ticket] = last._replace(options={**last.options, _STEP: total})
        return True

    def take(self) -> Command:
        command = self._waiting.pop(ticket := next(iter(self._waiting)))
        if (alike := self._by_kind.get(kind := _kind(command))) and alike[0] == ticket:
            alike.popleft()
            if not alike:
                del self._by_kind[kind]
        return command

    def clear(self) -> None:
        self._waiting.clear()
        self._by_kind.clear()
