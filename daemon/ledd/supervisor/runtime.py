"""What the daemon's logic needs from the world: a clock, alarms and timing processes.

The tests put simulated ones in their place.
"""

import os
import select
import signal
import time
from collections.abc import Callable
from functools import partial
from itertools import chain
from typing import NamedTuple

from ledd.basics.mainloop import Alarm, Watch
from ledd.basics.times import SECOND
from ledd.protocol.messages import Message, Report, Update
from ledd.protocol.pipe import Pipe
from ledd.supervisor.launch import Launcher


class Process:
    """The daemon's end of one timing process. `send` and `receive` never block."""

    def __init__(self, launcher: Launcher, bus: str, on_input: Callable[[], object]) -> None:
        self.pid, connection = launcher.launch(bus)
        self._pipe = Pipe(connection)
        self.killed = False
        self._on_input = on_input
        self._watch = Watch(self._pipe.fd, self._on_ready)

    def send(self, message: Message) -> None:
        feeds = message.feeds.values() if isinstance(message, Update) else ()
        self._watch.include_writable(not self._pipe.send(message, chain.from_iterable(feeds)))

    def receive(self) -> list[Report]:
        """The reports that have arrived. Raises EOFError when the process has gone."""
        return self._pipe.receive()

    def _on_ready(self) -> None:
        self._watch.include_writable(not self._pipe.flush())
        self._on_input()

    def end_input(self) -> None:
        """Make the process let go of its chips and exit."""
        _within_a_second(self._pipe.flush)  # The last message says how the lights end.
        self._pipe.end_output()

    def kill(self) -> None:
        self.killed = True
        os.kill(self.pid, signal.SIGKILL)

    def wait_for_input(self, within_ns: int) -> bool:
        """Block for at most that long. True if `receive` then has reports, or the end."""
        readable, _, _ = select.select((self._pipe.fd,), (), (), max(0, within_ns) / SECOND)
        return bool(readable)

    def reap(self) -> int | None:
        """The exit status of a process that is ending. It is killed if it lingers."""
        status = None

        def has_exited() -> bool:
            nonlocal status
            pid, wait_status = os.waitpid(self.pid, os.WNOHANG)
            status = os.waitstatus_to_exitcode(wait_status) if pid else None
            return bool(pid)

        self._watch.close()
        if not _within_a_second(has_exited):
            self.kill()
            _within_a_second(has_exited)  # It holds its GPIO lines until it has gone.
        self._pipe.close()
        return status


def _within_a_second(succeeds: Callable[[], bool]) -> bool:
    deadline_s = time.monotonic() + 1
    while not (success := succeeds()) and time.monotonic() < deadline_s:
        time.sleep(0.002)
    return success


class Runtime(NamedTuple):
    now_ns: Callable[[], int]
    alarm: Callable[[Callable[[], None]], Alarm]
    # Starts a timing process, given the bus's name and a callback for when it has sent something.
    spawn: Callable[[str, Callable[[], object]], Process]
    simulated: bool  # the timing processes drive models of the chips


def linux_runtime(launcher: Launcher) -> Runtime:
    return Runtime(time.monotonic_ns, Alarm, partial(Process, launcher), launcher.simulate)
