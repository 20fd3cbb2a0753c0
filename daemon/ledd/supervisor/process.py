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
        self._on_input = on_input
        self._watch = Watch(self._pipe.fd, self._on_ready)
        self._is_backed_up = False

    def send(self, message: Message) -> None:
        self._note_backed_up(not self._pipe.send(message))

    def receive(self) -> list[Report]:
        return self._pipe.receive()

    def _on_ready(self) -> None:
        self._note_backed_up(not self._pipe.flush())
        self._on_input()

    def _note_backed_up(self, is_backed_up: bool) -> None:
        if is_backed_up != self._is_backed_up:
            self._is_backed_up = is_backed_up
            self._watch.include_writable(is_backed_up)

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
        self._watch.close()
        try:
            self._popen.wait(1)
        except subprocess.TimeoutExpired:
            self.kill()
            with suppress(subprocess.TimeoutExpired):
                self._popen.wait(1)  # it holds its GPIO lines until it has gone
        self._pipe.close()
        return self._popen.returncode
