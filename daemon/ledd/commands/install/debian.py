"""What the Debian package's postinst and prerm do, around the steps that debhelper adds."""

import os
import sys
from pathlib import Path

from ledd.commands.install import SetupError, program, steps, system, units
from ledd.commands.install.contents import BRIDGE
from ledd.commands.install.paths import LOCAL, PACKAGED
from ledd.commands.install.tree import Tree


def before_start() -> None:
    tree = Tree(Path("/"))
    if tree.exists(LOCAL.manifest):
        _take_over(tree)
    steps.prepare_for_start(tree, PACKAGED)


def after_start() -> None:
    if system.is_booted():
        system.finish_upgrade()


def _take_over(tree: Tree) -> None:
    """Remove what ledd-setup installed, since its unit and commands would hide the package's."""
    enabled, packaged = units.in_state(tree, "enabled"), units.installed(tree, PACKAGED)
    disabled = units.installed(tree, LOCAL) - enabled
    steps.remove_service(tree, LOCAL, running=system.is_booted())
    program.remove(tree)
    units.enable(tree, enabled & packaged)
    for unit in disabled & packaged:
        # Or Debian's scripts would enable it, as they do with a unit that is new to them.
        system.run("deb-systemd-helper", "update-state", unit)
    print(f"The package replaces the ledd in {LOCAL.prefix}, and takes over its config and state.")
    if BRIDGE in enabled - packaged:
        print("The MQTT bridge was enabled. Install the package ledd-mqtt to have it back.")


def remove() -> None:
    if system.is_booted():
        steps.stop_for_good(Tree(Path("/")), PACKAGED)
        steps.clean_up_after_service()


if __name__ == "__main__":
    os.umask(0o022)
    actions = {"before-start": before_start, "after-start": after_start, "remove": remove}
    try:
        actions[sys.argv[1]]()
    except (SetupError, OSError) as error:
        sys.exit(f"ledd: {error}")
