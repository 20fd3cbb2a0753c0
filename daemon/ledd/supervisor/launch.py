"""Starts timing processes. This imports little, so that the first can start before the daemon."""

import os
import signal
import socket
import sys
from contextlib import suppress


class Launcher:
    def __init__(self, simulate: bool) -> None:
        self.simulate = simulate
        self._spare: tuple[int, socket.socket] | None = None
        # An exported LED, which systemd hands to ledd, would last while a child had its descriptor.
        for descriptor in range(3, 3 + int(os.environ.get("LISTEN_FDS") or 0)):
            with suppress(OSError):
                os.set_inheritable(descriptor, False)

    def start_spare(self) -> None:
        """Start a process for the first bus, to load its code while the daemon loads its own.

        It touches nothing until it is sent a setup.
        """
        with suppress(OSError):  # The next try, for a bus, reports the cause.
            self._spare = self.launch("first")

    def launch(self, bus: str) -> tuple[int, socket.socket]:
        """Return the id of a new process, and the daemon's end of its socket."""
        if spare := self._spare:
            self._spare = None
            return spare
        ours, theirs = socket.socketpair()
        # The bus is on the command line so that ps tells the processes apart.
        command = [sys.executable, "-P", "-m", "ledd.timing.process", "0", bus]
        with theirs:
            pid = os.posix_spawn(
                sys.executable,
                [*command, "--simulate"] if self.simulate else command,
                {key: value for key, value in os.environ.items() if key != "NOTIFY_SOCKET"},
                file_actions=[(os.POSIX_SPAWN_DUP2, theirs.fileno(), 0)],
            )
        return pid, ours

    def end_spare(self) -> None:
        """End the first process if no bus has needed it."""
        if self._spare:
            (pid, connection), self._spare = self._spare, None
            os.kill(pid, signal.SIGKILL)
            os.waitpid(pid, 0)
            connection.close()
