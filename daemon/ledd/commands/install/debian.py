"""What the Debian packages' postinst and prerm do, around the steps that debhelper adds.

debhelper starts the services and restarts none, since a restart must wait for the configs' check.
"""

import os
import sys
from pathlib import Path

from ledd.commands.install import SetupError, config_check, program, steps, system, units
from ledd.commands.install.contents import BRIDGE, services
from ledd.commands.install.paths import LOCAL, PACKAGED
from ledd.commands.install.tree import Tree

_BINDIR = PACKAGED.prefix / "bin"
_NOT_RESTARTED = (
    "Nothing was restarted, so the old release goes on running, but only until the next boot. "
    'Mend these files now, then run "sudo dpkg-reconfigure ledd".'
)


def before_start() -> None:
    tree = Tree(Path("/"))
    if tree.exists(LOCAL.manifest):
        _take_over(tree)
    steps.prepare_for_start(tree, PACKAGED)


def after_start() -> None:
    """Its arguments are the units that ran before debhelper started the others."""
    if _restart(set(sys.argv[2:]) & set(services())) and system.is_booted():
        system.finish_upgrade()


def restart_bridge() -> None:
    if BRIDGE in system.running_services():
        _restart({BRIDGE})


def _restart(outdated: set[str]) -> bool:
    """Return whether the check allowed it. A failed postinst would hold up every later apt run."""
    if not config_check.can_replace(system.running_services(), Tree(Path("/")), _BINDIR):
        print(_NOT_RESTARTED, file=sys.stderr)
        return False
    if outdated:
        try:
            system.run("deb-systemd-invoke", "try-restart", *sorted(outdated))
        except SetupError as error:
            print(f"ledd: {error}", file=sys.stderr)
    return True


def _take_over(tree: Tree) -> None:
    """Remove what ledd-setup installed, since its unit and commands would hide the package's."""
    if not config_check.can_replace(system.running_services(), tree, _BINDIR):
        raise SetupError(
            f"the ledd in {LOCAL.prefix} goes on running; mend these files, then run "
            '"sudo dpkg --configure -a"'
        )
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
    actions = {
        "before-start": before_start,
        "after-start": after_start,
        "restart-bridge": restart_bridge,
        "remove": remove,
    }
    try:
        actions[sys.argv[1]]()
    except (SetupError, OSError) as error:
        sys.exit(f"ledd: {error}")
