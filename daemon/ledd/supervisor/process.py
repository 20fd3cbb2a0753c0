"""The Runtime of a real machine, in which a timing process is a subprocess."""

import os
import select
import socket
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from ledd.basics.mainloop import Alarm, Watch
from ledd.basics.times import SECOND
from ledd.protocol.messages import Message, Report
from ledd.protocol.pipe import Pipe
from ledd.supervisor.runtime import Runtime


def linux_runtime(simulate: bool) -> Runtime:
    return Runtime(time.monotonic_ns, Alarm, partial(ProcessHandle, simulate), simulate)


class ProcessHandle:
    def __init__(self, simulate: bool, bus: str, on_input: Callable[[], object]) -> None:
        ours, theirs = socket.socketpair()
        with theirs:
            # The bus is on the command line so that ps tells the processes apart.
            command = [sys.executable, "-P", "-m", "ledd.timing.process", str(theirs.fileno()), bus]
            self._popen = subprocess.Popen(
                [*command, "--simulate"] if simulate else command,
                pass_fds=[theirs.fileno()],
                stdin=subprocess.DEVNULL,
                env={key: value for key, value in os.environ.items() if key != "NOTIFY_SOCKET"},
            )
        self._pipe = Pipe(ours)
        self.pid = self._popen.pid
        self.killed = False
        self._reader = Watch(self._pipe.fd, on_input)
        self._writer: Watch | None = None

    def send(self, message: Message) -> None:
        if not self._pipe.send(message) and not self._writer:
            self._writer = Watch(self._pipe.fd, self._write_rest, writable=True)

    def receive(self) -> list[Report]:
        return self._pipe.receive()

    def _write_rest(self) -> None:
        if self._pipe.flush() and self._writer:
            self._writer.close()
            self._writer = None

    def end_input(self) -> None:
        # The last message says how the lights end, so it gets a second to go out whole.
        deadline_s = time.monotonic() + 1
        while not self._pipe.flush() and time.monotonic() < deadline_s:
            select.select((), (self._pipe.fd,), (), 0.1)
        self._pipe.end_output()

    def kill(self) -> None:
        self.killed = True
        self._popen.kill()

    def wait_for_input(self, within_ns: int) -> bool:
        readable, _, _ = select.select((self._pipe.fd,), (), (), max(0, within_ns) / SECOND)
        return bool(readable)

    def reap(self) -> int | None:
        for watch in filter(None, (self._reader, self._writer)):
            watch.close()
        try:
            self._popen.wait(1)
        except subprocess.TimeoutExpired:
            self.kill()
            with suppress(subprocess.TimeoutExpired):
                self._popen.wait(1)  # it holds its GPIO lines until it has gone
        self._pipe.close()
        return self._popen.returncode
