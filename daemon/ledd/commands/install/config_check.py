"""Tries the files in /etc/ledd with the new commands, while the old services still run."""

import os
import subprocess
import sys
from pathlib import Path
from textwrap import indent

from ledd.commands.install import system
from ledd.commands.install.contents import BRIDGE, DAEMON, RULES
from ledd.commands.install.installation import CONFIG

# Each service's main file, and its folder of further ones.
_FILES = {
    DAEMON: ("ledd.toml", "ledd.d/*.toml"),
    RULES: ("rules.toml", "rules.d/*.toml"),
    BRIDGE: ("mqtt.toml",),
}
# ledd-rules would ask the old ledd about its lights, though it starts without them too.
_NO_BUS = {"DBUS_SYSTEM_BUS_ADDRESS": "unix:path=/dev/null"}


def can_replace(bindir: Path) -> bool:
    """Print each mistake. Only one of a service that is running stands in the way of an upgrade."""
    folder = CONFIG.parent
    refused = set()
    for unit, globs in _FILES.items():
        # The bridge is a package of its own, which leaves its file behind when it is removed.
        command = bindir / unit.removesuffix(".service")
        if not command.exists() or not any(any(folder.glob(glob)) for glob in globs):
            continue
        arguments = [str(command), "--check", "--config", str(folder / globs[0])]
        check = subprocess.run(arguments, capture_output=True, text=True, env=os.environ | _NO_BUS)
        if check.returncode:
            refused.add(unit)
            print(f"The new {command.name} refuses this:", file=sys.stderr)
            print(indent(check.stderr.rstrip(), "  "), file=sys.stderr)
    return refused.isdisjoint(system.running_services())
