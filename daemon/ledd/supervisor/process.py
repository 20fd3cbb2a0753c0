"""Starts and ends one timing process."""

import os
import select
import socket
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress

from ledd.loop import Watch
from ledd.protocol.messages import Update
from ledd.protocol.pipe import Pipe
from ledd.protocol.times import SECOND


class ProcessHandle:
    def __init__(self, bus: str, simulate: bool, on_input: Callable[[], object]) -> None:
        ours, theirs = socket.socketpair()
        with theirs:
            # The bus is on the command line so that ps tells the processes apart.
            command = [sys.executable, "-P", "-m", "ledd.timing.process", str(theirs.fileno()), bus]
            self.popen = subprocess.Popen(
                [*command, "--simulate"] if simulate else command,
                pass_fds=[theirs.fileno()],
                stdin=subprocess.DEVNULL,
                env={key: value for key, value in os.environ.items() if key != "NOTIFY_SOCKET"},
            )
        self.pipe = Pipe(ours)
        self.killed = False
        self._reader = Watch(self.pipe.fd, on_input)
        self._writer: Watch | None = None

    def send(self, update: Update) -> None:
        if not self.pipe.send(update) and not self._writer:
            self._writer = Watch(self.pipe.fd, self._write_rest, writable=True)

    def _write_rest(self) -> None:
        if self.pipe.flush() and self._writer:
            self._writer.close()
            self._writer = None

    def end_input(self) -> None:
        deadline_s = time.monotonic() + 1
        while not self.pipe.flush() and time.monotonic() < deadline_s:
            select.select((), (self.pipe.fd,), (), 0.1)
        self.pipe.end_output()

    def kill(self) -> None:
        self.killed = True
        self.popen.kill()

    def reap(self, within_ns: int) -> int | None:
        for watch in filter(None, (self._reader, self._writer)):
            watch.close()
        try:
            self.popen.wait(within_ns / SECOND)
        except subprocess.TimeoutExpired:
            self.kill()
            with suppress(subprocess.TimeoutExpired):
                self.popen.wait(1)  # until then it holds its lines
        self.pipe.close()
        return self.popen.returncode
