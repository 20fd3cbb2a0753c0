"""What waits to be sent to a timing process."""

from collections.abc import Callable
from dataclasses import dataclass, field

from ledd.protocol.messages import Setup, Update
from ledd.timeline.timeline import Timeline

Done = Callable[[bool], None]  # told whether the process answered


@dataclass
class Backlog:
    timelines: dict[str, Timeline] = field(default_factory=dict)
    setup: Setup | None = None
    faults: list[tuple[str, str]] = field(default_factory=list)
    waiters: list[Done] = field(default_factory=list)

    def __bool__(self) -> bool:
        return bool(self.timelines or self.setup or self.faults or self.waiters)

    def as_update(self) -> Update:
        return Update(self.timelines, self.setup, self.faults)
