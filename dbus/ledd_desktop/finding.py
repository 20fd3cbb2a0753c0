"""Find Lights: has ledd add the LEDs that the kernel knows to its config, and reload."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from gi.repository import Gio, GLib

from ledctl.core.client import Client
from ledd_common.errors import Failed
from ledd_desktop.link import Link

_ACTION = "find lights"
_DISMISSED = 126  # pkexec's exit status when the user has closed its dialog
_BY_HAND = 'in a terminal, run "sudo ledd --detect --save --reload"'


class Finder:
    """`on_end` is given how many lights are new, or None if the search did not take place."""

    def __init__(self, link: Link, session: bool, on_end: Callable[[int | None], None]) -> None:
        self._link, self._session, self._on_end = link, session, on_end
        self.is_busy = False

    def start(self, config_file: str) -> None:
        ledd = str(Path(sys.executable).with_name("ledd"))
        command = [ledd, "--detect", "--save", "--reload", "--config", config_file]
        if self._session:  # That ledd and its config are the user's own.
            command.append("--session")
        else:
            # Its own agent would ask for the password in a terminal that nobody is looking at.
            command = ["pkexec", "--disable-internal-agent", *command]
        flags = Gio.SubprocessFlags.STDOUT_SILENCE | Gio.SubprocessFlags.STDERR_PIPE
        try:
            process = Gio.Subprocess.new(command, flags)
        except GLib.Error:
            self._link.refuse(
                _ACTION, Failed(f"this needs {command[0]}; install it, or {_BY_HAND}")
            )
            return
        self.is_busy = True
        process.communicate_async(None, None, self._finish, set(self._link.mirror.lights))

    def _finish(self, process: Any, result: Any, known: set[str]) -> None:
        async def count_new(client: Client) -> None:
            lights = (await client.catalogue()).lights
            self._on_end(len({light.name for light in lights} - known))

        _, _, errors = process.communicate_finish(result)
        self.is_busy = False
        self._on_end(None)
        if process.get_successful():
            self._link.request(_ACTION, count_new)
        elif not (process.get_if_exited() and process.get_exit_status() == _DISMISSED):
            lines = errors.get_data().decode(errors="replace").splitlines()
            reason = lines[0].rstrip(".") if lines else "the search was cut short"
            self._link.refuse(_ACTION, Failed(f"{reason}. To try it {_BY_HAND}"))
