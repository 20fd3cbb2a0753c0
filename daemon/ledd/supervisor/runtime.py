"""What the daemon's logic needs from the world. Linux provides it, and so do the tests."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

from ledd.basics.times import SECOND
from ledd.protocol.messages import Message, Report

HUNG_AFTER_NS = 3 * SECOND  # An adapter may take a second to give up on one transfer.


class Alarm(Protocol):
    def set(self, due_ns: int) -> None:
        """Call back once, at this time in place of any earlier setting."""

    def close(self) -> None: ...


class Process(Protocol):
    """The daemon's end of one timing process. `send` and `receive` never block."""

    pid: int
    killed: bool

    def send(self, message: Message) -> None: ...

    def receive(self) -> list[Report]:
        """The reports that have arrived. Raises EOFError when the process has gone."""

    def end_input(self) -> None:
        """Make the process let go of its chips and exit."""

    def kill(self) -> None: ...

    def wait_for_input(self, within_ns: int) -> bool:
        """Block for at most that long. True if `receive` then has reports, or the end."""

    def reap(self) -> int | None:
        """The exit status of a process that is ending. It is killed if it lingers."""


class Runtime(NamedTuple):
    now_ns: Callable[[], int]
    alarm: Callable[[Callable[[], None]], Alarm]
    # Starts a timing process, given the bus's name and a callback for when it has sent something.
    spawn: Callable[[str, Callable[[], object]], Process]
    simulated: bool  # the timing processes drive models of the chips
