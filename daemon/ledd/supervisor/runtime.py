"""What the daemon's logic needs from the world. Linux provides it, and so do the tests."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

from ledd.protocol.messages import Report, Update


class Alarm(Protocol):
    def set(self, due_ns: int) -> None:
        """Call back once, at this time in place of any earlier setting."""

    def close(self) -> None: ...


class Process(Protocol):
    """The daemon's end of one timing process. Only `end_input` and `reap` may block."""

    pid: int
    killed: bool

    def send(self, update: Update) -> None: ...

    def receive(self) -> list[Report]:
        """The reports that have arrived. Raises EOFError when the process has gone."""

    def end_input(self) -> None:
        """Make the process let go of its chips and exit."""

    def kill(self) -> None: ...

    def reap(self, within_ns: int) -> int | None:
        """Wait for its exit status, and kill it if that takes longer."""


class Runtime(NamedTuple):
    now_ns: Callable[[], int]
    alarm: Callable[[Callable[[], None]], Alarm]
    spawn: Callable[
        [str, Callable[[], object]], Process
    ]  # given the bus, and whom to call on input
    simulated: bool  # the timing processes drive models of the chips
