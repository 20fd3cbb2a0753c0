"""The Debian package's part in its own installation and removal. Its scripts run this module."""

import os
import sys
from pathlib import Path

from ledd.install import program, steps, system
from ledd.install.errors import SetupError
from ledd.install.paths import BRIDGE_ENABLED, ENABLED, LOCAL, PACKAGED
from ledd.install.tree import Tree


def configure() -> None:
    tree = Tree(Path("/"))
    system.add_users(PACKAGED.sysusers)
    if tree.exists(LOCAL.manifest):
        _take_over(tree)
    if steps.start_config(tree):
        steps.print_first_steps(PACKAGED)
    if system.booted():
        system.reread_files()
        system.hand_over_devices()
    if Path("/usr/sbin/ledctl").exists():
        print("For root, ledctl is the command of Intel's ledmon. Use leddctl, ledd's other name.")


def _take_over(tree: Tree) -> None:
    """Remove what ledd-setup installed, since its unit and commands would hide the package's."""
    links = [link for link in (ENABLED, BRIDGE_ENABLED) if tree.exists(link)]
    steps.remove_service(tree, LOCAL, running=system.booted())
    program.remove(tree)
    for link in links:
        tree.write(link, PACKAGED.units / link.name)
    if ENABLED not in links:
        system.keep_disabled()
    print(f"The package replaces the ledd in {LOCAL.prefix}, and takes over its config and state.")
    if BRIDGE_ENABLED in links and not tree.exists(PACKAGED.units / BRIDGE_ENABLED.name):
        print("The MQTT bridge was enabled. Install the package ledd-mqtt to have it back.")


def remove() -> None:
    if system.booted():
        steps.stop_for_good(Tree(Path("/")), PACKAGED)
        steps.let_go()


if __name__ == "__main__":
    os.umask(0o022)
    try:
        {"configure": configure, "remove": remove}[sys.argv[1]]()
    except (SetupError, OSError) as error:
        sys.exit(f"ledd: {error}")
