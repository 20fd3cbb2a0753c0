"""What the Debian packages' postinst and prerm do, around the steps that debhelper adds.

debhelper makes the users and enables the units. The start must wait until the bus has heard of
those users, and a restart for the configs' check, so both are done here.
"""

import os
import sys

from ledd.commands.install import SetupError, config_check, program, run, system
from ledd.commands.install.contents import BRIDGE
from ledd.commands.install.installation import LOCAL, PACKAGED, Installation

_PACKAGE = Installation(PACKAGED)
_BINDIR = PACKAGED / "bin"
_NOT_RESTARTED = (
    "Nothing was restarted, so the old release goes on running, but only until the next boot. "
    'Mend these files now, then run "sudo dpkg-reconfigure ledd".'
)


def take_over() -> None:
    """Remove what ledd-setup installed, since its unit and commands would hide the package's."""
    if not config_check.can_replace(_BINDIR):
        raise SetupError(
            f"the ledd in {LOCAL} goes on running; mend these files, then run "
            '"sudo dpkg --configure -a"'
        )
    local = Installation(LOCAL)
    enabled, packaged = local.services_that_are("enabled"), _PACKAGE.services()
    disabled = local.services() - enabled
    if system.is_booted():
        system.stop(local)
    local.uninstall()
    program.remove(local)
    _PACKAGE.enable(enabled & packaged)
    for unit in disabled & packaged:
        # Or Debian's scripts would enable it, as they do with a unit that is new to them.
        run("deb-systemd-helper", "update-state", unit)
    print(f"The package replaces the ledd in {LOCAL}, and takes over its config and state.")
    if BRIDGE in enabled - packaged:
        print("The MQTT bridge was enabled. Install the package ledd-mqtt to have it back.")


def start() -> None:
    system.prepare_for_start(_PACKAGE)
    # The bridge's own package starts it.
    if _restart((_PACKAGE.services() - {BRIDGE}) | system.running_services()):
        system.finish_upgrade()


def restart_bridge() -> None:
    if BRIDGE in system.running_services():
        _restart({BRIDGE})


def _restart(units: set[str]) -> bool:
    """Start the enabled units, and restart the running ones. Return whether that was allowed."""
    if not (allowed := config_check.can_replace(_BINDIR)):
        print(_NOT_RESTARTED, file=sys.stderr)
    if not system.is_booted():
        return False
    try:
        run("deb-systemd-invoke", "restart" if allowed else "start", *sorted(units))
    except SetupError as error:  # a failed postinst would hold up every later apt run
        print(f"ledd: {error}", file=sys.stderr)
    return allowed


def remove() -> None:
    if system.is_booted():
        system.stop(_PACKAGE)
        system.clean_up()


if __name__ == "__main__":
    os.umask(0o022)
    actions = {action.__name__: action for action in (take_over, start, restart_bridge, remove)}
    try:
        actions[sys.argv[1]]()
    except (SetupError, OSError) as error:
        sys.exit(f"ledd: {error}")
