"""The commands that wait for ledd, in order. A flood is shortened without changing its outcome."""

from collections.abc import Callable, Collection, Hashable, Mapping
from typing import NamedTuple

from ledd_common.merging import asks_for_light, merged
from ledd_mqtt.commands import Command

MAX_WAITING = 512
# How many commands that overwrite each other are kept. One is too few, as ledd may refuse it.
_KEPT_OF_A_KIND = 4


class _Entry(NamedTuple):
    command: Command
    lights: frozenset[str] | None  # None if it may concern any light
    kind: Hashable  # a later command of the same kind overwrites all that this one does
    reads_state: bool  # whether its effect depends on the commands before it

    def overlaps(self, other: "_Entry") -> bool:
        return not (self.lights and other.lights and self.lights.isdisjoint(other.lights))


class Backlog:
    def __init__(self, groups: Callable[[], Mapping[str, Collection[str]]]) -> None:
        self._groups = groups  # returns the lights of each group, as they are now
        self._waiting: list[_Entry] = []

    def __len__(self) -> int:
        return len(self._waiting)

    @property
    def full(self) -> bool:
        return len(self) >= MAX_WAITING

    def take(self) -> Command:
        return self._waiting.pop(0).command

    def add(self, command: Command) -> None:
        entry = self._entry(command)
        # Commands for other lights do not matter, so these are the new one's neighbours in time.
        related = [index for index, other in enumerate(self._waiting) if other.overlaps(entry)]
        while related and (both := _merge(self._waiting[related[-1]].command, entry.command)):
            del self._waiting[related.pop()]
            entry = self._entry(both)
        if command.verb == "toggle":
            # Three toggles do what one does. Two do not cancel, since they make a group uniform.
            if [self._waiting[index].command for index in related[-2:]] == [command, command]:
                del self._waiting[related[-1]]
                return
        elif entry.kind:
            self._drop_overwritten(entry, related)
        self._waiting.append(entry)

    def _drop_overwritten(self, entry: _Entry, related: list[int]) -> None:
        alike = 0
        for index in reversed(related):
            earlier = self._waiting[index]
            if earlier.kind == entry.kind:
                alike += 1
                if alike == _KEPT_OF_A_KIND:
                    del self._waiting[index]
                    return
            elif earlier.reads_state and entry.command.verb in ("set", "scene"):
                return  # What came before that command is still needed by it.

    def _entry(self, command: Command) -> _Entry:
        verb, name, options, _ = command
        target = name if verb in ("set", "toggle") else options.get("target")
        lights = None
        if target and target != "all":
            lights = frozenset(self._groups().get(target, [target]))
        changes_running_pattern = "pattern" not in options and "period_ms" in options
        if verb == "toggle" or "brightness_step" in options or changes_running_pattern:
            return _Entry(command, lights, kind=None, reads_state=True)
        kind = verb, name, target, frozenset(options), options.get("pattern")
        # A claim takes the colour and brightness that it leaves out from the state beneath it.
        return _Entry(command, lights, (kind, asks_for_light(options)), reads_state=verb == "claim")


def _merge(first: Command, second: Command) -> Command | None:
    if first.verb != "set" or second.verb != "set" or first.name != second.name:
        return None
    look = merged(first.options, second.options)
    return None if look is None else second._replace(options=look)
