"""The Runtime of a real machine, in which a timing process is a subprocess."""

import os
import select
import signal
import time
from collections.abc import Callable
from functools import partial
from itertools import chain

from ledd.basics.mainloop import Alarm, Watch
from ledd.basics.times import SECOND
from ledd.protocol.messages import Message, Report, Update
from ledd.protocol.pipe import Pipe
from ledd.supervisor.launch import Launcher
from ledd.supervisor.runtime import Runtime


def linux_runtime(launcher: Launcher) -> Runtime:
    return Runtime(time.monotonic_ns, Alarm, partial(ProcessHandle, launcher), launcher.simulate)


class ProcessHandle:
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
        return self._pipe.receive()

    def _on_ready(self) -> None:
        self._watch.include_writable(not self._pipe.flush())
        self._on_input()

    def end_input(self) -> None:
        # The last message says how the lights end, so it gets a second to go out whole.
        deadline_s = time.monotonic() + 1
        while not self._pipe.flush() and time.monotonic() < deadline_s:
            select.select((), (self._pipe.fd,), (), 0.1)
        self._pipe.end_output()

    def kill(self) -> None:
        self.killed = True
        os.kill(self.pid, signal.SIGKILL)

    def wait_for_input(self, within_ns: int) -> bool:
        readable, _, _ = select.select((self._pipe.fd,), (), (), max(0, within_ns) / SECOND)
        return bool(readable)

    def reap(self) -> int | None:
        self._watch.close()
        if (status := self._exit_status()) is None:
            self.kill()
            status = self._exit_status()  # It holds its GPIO lines until it has gone.
        self._pipe.close()
        return status

    def _exit_status(self) -> int | None:
        """Wait for a second at most."""
        deadline_s = time.monotonic() + 1
        while time.monotonic() < deadline_s:
            pid, status = os.waitpid(self.pid, os.WNOHANG)
            if pid:
                return os.waitstatus_to_exitcode(status)
            time.sleep(0.002)
        return None
