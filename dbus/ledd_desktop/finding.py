"""Find Lights: has ledd add the LEDs that the kernel knows to its config, and reload."""

import sys
from pathlib import Path
from typing import Any

from gi.repository import Adw, Gio, GLib

from ledd_common.errors import Failed
from ledd_common.text import plural
from ledd_desktop.link import Link

_DISMISSED = 126  # pkexec's exit status when the user has closed its dialog
_BY_HAND = 'in a terminal, run "sudo ledd --detect --save --reload"'


async def find_lights(link: Link, toasts: Any) -> None:
    if not (manager := link.mirror.manager):
        return
    ledd = str(Path(sys.executable).with_name("ledd"))
    command = [ledd, "--detect", "--save", "--reload", "--config", manager.config_file]
    if link.session:  # That ledd and its config are the user's own.
        command.append("--session")
    else:
        # Its own agent would ask for the password in a terminal that nobody is looking at.
        command = ["pkexec", "--disable-internal-agent", *command]
    flags = Gio.SubprocessFlags.STDOUT_SILENCE | Gio.SubprocessFlags.STDERR_PIPE
    try:
        process = Gio.Subprocess.new(command, flags)
    except GLib.Error:
        raise Failed(f"this needs {command[0]}; install it, or {_BY_HAND}") from None
    known, ended = set(link.mirror.lights), link.loop.create_future()
    process.communicate_async(None, None, lambda _, result: ended.set_result(result))
    _, _, errors = process.communicate_finish(await ended)
    if process.get_successful():
        count = len({light.name for light in (await link.client.catalogue()).lights} - known)
        found = f"Found {plural(count, 'new light')}" if count else "No new lights were found"
        toasts.add_toast(Adw.Toast(title=found))
    elif not (process.get_if_exited() and process.get_exit_status() == _DISMISSED):
        lines = errors.get_data().decode(errors="replace").splitlines()
        reason = lines[0].rstrip(".") if lines else "the search was cut short"
        raise Failed(f"{reason}. To try it {_BY_HAND}")
