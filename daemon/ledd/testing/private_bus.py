"""A bus of a test's own, with ledd and other programs on it that end when it is closed."""

import os
import subprocess
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

from jeepney import message_bus
from jeepney.io.blocking import open_dbus_connection

from ledd_common.errors import Failed
from ledd_common.names import BUS_NAME

T = TypeVar("T")
Command = Sequence[str | os.PathLike[str]]

BUS_VARIABLES = ("DBUS_SYSTEM_BUS_ADDRESS", "DBUS_SESSION_BUS_ADDRESS")

_START_S = 60
_STOP_S = 20
# If the tests run in a unit, what systemd has told that unit is not meant for the programs here.
_OF_THE_HOST = ("NOTIFY_SOCKET", "STATE_DIRECTORY", "RUNTIME_DIRECTORY", "JOURNAL_STREAM")


def eventually(check: Callable[[], T], timeout_s: float = 20) -> T:
    """Retry until `check` neither fails an assertion nor returns False, and return its result."""
    deadline = time.monotonic() + timeout_s
    while True:
        try:
            if (result := check()) is False:
                raise AssertionError("the condition stayed false")
            return result
        except AssertionError:
            if time.monotonic() > deadline:
                raise
            time.sleep(0.02)


class PrivateBus:
    """A program with its `env` takes it for both the system bus and the session bus."""

    daemon: subprocess.Popen[str]

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.env = {key: value for key, value in os.environ.items() if key not in _OF_THE_HOST}
        self._children: list[subprocess.Popen[str]] = []
        # If the tests are killed, the kernel ends the bus, and ledd ends with that.
        command = ["setpriv", "--pdeathsig=TERM", "dbus-daemon", "--session", "--nofork"]
        self.bus = self.spawn(
            [*command, "--print-address"],
            {"XDG_RUNTIME_DIR": ""},  # It would make a folder for services there.
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
        )
        self.address = self.bus.stdout.readline().strip() if self.bus.stdout else ""
        if not self.address:
            self.bus.communicate()
            raise Failed("cannot start a private bus; is dbus-daemon installed?")
        self.env |= dict.fromkeys(BUS_VARIABLES, self.address)

    def spawn(
        self, command: Command, env: Mapping[str, str] | None = None, **options: Any
    ) -> subprocess.Popen[str]:
        """Start a program on this bus, as `subprocess.Popen` does, with `env` added to its own."""
        child = subprocess.Popen(command, env={**self.env, **(env or {})}, text=True, **options)
        self._children.append(child)
        return child

    def launch(self, command: Command, env: Mapping[str, str]) -> None:
        """Start ledd, and return when it serves. If it ends first, raise with what it said."""
        with open_dbus_connection(self.address) as connection:

            def is_up() -> bool:
                reply = connection.send_and_get_reply(message_bus.NameHasOwner(BUS_NAME))
                return bool(reply.body[0])

            eventually(lambda: not is_up())
            earlier_log = self.log()
            with (self.folder / "log").open("a") as log:
                self.daemon = self.spawn(command, env, stderr=log)
            eventually(lambda: is_up() or self.daemon.poll() is not None, _START_S)
        if self.daemon.poll() is not None:
            raise Failed(self.log().removeprefix(earlier_log).strip())

    def stop(self) -> None:
        """Stop ledd, as systemd would."""
        self.daemon.terminate()
        if status := self.daemon.wait(_STOP_S):
            raise Failed(f"ledd ended with status {status}:\n{self.log()}")

    def log(self) -> str:
        """Return all that ledd has logged."""
        path = self.folder / "log"
        return path.read_text() if path.exists() else ""

    def close(self) -> None:
        for child in reversed(self._children):
            child.terminate()
            try:
                child.communicate(timeout=_STOP_S / 2)
            except (subprocess.TimeoutExpired, ValueError):  # The test may have closed its pipes.
                child.kill()
                child.wait()
