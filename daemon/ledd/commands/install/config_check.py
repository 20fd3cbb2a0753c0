"""Tries the files in /etc/ledd with the new commands, while the old services still run."""

import os
import subprocess
import sys
from collections.abc import Collection
from pathlib import Path, PurePosixPath
from textwrap import indent

from ledd.commands.install.contents import BRIDGE, DAEMON, RULES
from ledd.commands.install.paths import CONFIG
from ledd.commands.install.tree import Tree

# Each service's main file, and its folder of further ones.
_FILES = {
    DAEMON: ("ledd.toml", "ledd.d/*.toml"),
    RULES: ("rules.toml", "rules.d/*.toml"),
    BRIDGE: ("mqtt.toml",),
}
# ledd-rules would ask the old ledd about its lights, though it starts without them too.
_NO_BUS = {"DBUS_SYSTEM_BUS_ADDRESS": "unix:path=/dev/null"}


def can_replace(running: Collection[str], tree: Tree, bindir: PurePosixPath) -> bool:
    """Print each mistake. Only one of a service that is running stands in the way of an upgrade."""
    folder = tree.locate(CONFIG).parent
    refused = set()
    for unit, globs in _FILES.items():
        # The bridge is a package of its own, which leaves its file behind when it is removed.
        command = Path(bindir, unit.removesuffix(".service"))
        if not command.exists() or not any(any(folder.glob(glob)) for glob in globs):
            continue
        check = subprocess.run(
            [command, "--check", "--config", folder / globs[0]],
            capture_output=True,
            text=True,
            env=os.environ | _NO_BUS,
        )
        if check.returncode:
            refused.add(unit)
            print(f"The new {command.name} refuses this:", file=sys.stderr)
            print(indent(check.stderr.rstrip(), "  "), file=sys.stderr)
    return refused.isdisjoint(running)
