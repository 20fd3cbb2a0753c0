"""What ledd-setup and the Debian package do to the running system: its units and device nodes."""

import os
import pwd
import shutil
from contextlib import suppress
from pathlib import Path

from ledd.basics.resources import resource
from ledd.chips import PARTS
from ledd.commands.install import SetupError, run
from ledd.commands.install.contents import DAEMON, RULES, services
from ledd.commands.install.installation import CONFIG, Installation

_USER = "ledd"
# These are patterns, because systemctl refuses the name of a unit that is missing or masked.
_CLIENT_UNITS = tuple(f"{unit}*" for unit in services() if unit != DAEMON)
_MAIN_UNITS = (*_CLIENT_UNITS, "ledd-*@*", f"{DAEMON}*")
_HELPER_UNITS = "ledd-access.*"
_FILES_IN_SYS_CLASS = ("leds/*/*", "pwm/*/*", "pwm/*/pwm*/*")


def is_booted() -> bool:
    """Tell whether systemd is running. In a chroot or a container's build it is not."""
    return Path("/run/systemd/system").is_dir()


def running_services() -> set[str]:
    units = services() if is_booted() else ()
    return {unit for unit in units if run("systemctl", "show", "-P", "MainPID", unit) != "0"}


def write_first_config(target: Installation) -> None:
    if not target.exists(CONFIG):
        target.write(CONFIG, resource("config/ledd.toml").read_text("utf-8"))


def prepare_for_start(target: Installation) -> None:
    """Give the service its config and its devices. Its users must exist."""
    if not target.exists(CONFIG):
        write_first_config(target)
        print('To add the LEDs that the kernel knows, run "sudo ledd --detect --save".')
        print(f"Describe any other chips in {CONFIG} (examples: {target.examples}).")
        print('Then run "sudo systemctl reload ledd".')
        print('To change lights without sudo: "sudo usermod -aG leds $USER", then log in again.')
    if Path("/usr/sbin/ledctl").exists():
        print("Intel's ledmon has a ledctl too. Use leddctl, which is always ledd's.")
    if is_booted():
        reload_configuration()
        _apply_udev_rules()
        # A ledd that owns files in /sys runs without the helper. The new unit's ExecStopPost= needs
        # it to give the LEDs back, and systemd would not start it while ledd is stopping.
        if _owned_by_ledd(_files_in_sys()) and DAEMON in running_services():
            run("systemctl", "start", "ledd-access.service")


def reload_configuration() -> None:
    """Make systemd, the bus and udev read their files again."""
    run("systemctl", "daemon-reload")
    # The bus watches only some of its folders, and skips a policy for a user that it did not know.
    run("systemctl", "reload-or-restart", "dbus.service")
    _udevadm("control", "--reload")


def restart(enabled: set[str]) -> None:
    """Restart what is running, and start what is enabled."""
    run("systemctl", "reset-failed", *_MAIN_UNITS, _HELPER_UNITS)
    try:
        run("systemctl", "restart" if DAEMON in enabled else "try-restart", DAEMON)
    except SetupError as error:
        raise SetupError(
            'the files are installed, but the service did not start; see "journalctl -u ledd"'
        ) from error
    finally:
        finish_upgrade()
    run("systemctl", "try-restart", *_CLIENT_UNITS)
    if RULES in enabled:
        with suppress(SetupError):  # a mistake in the rules must not fail the install
            run("systemctl", "start", RULES)


def finish_upgrade() -> None:
    """Undo what the udev rules did up to release 0.2.0, which made ledd the owner of every LED.

    The old service needs those files until it has stopped, so this comes after the restart.
    """
    # On a system without ACLs, the present rules give ledd the device nodes again.
    if _give_to_root(_device_nodes()):
        _apply_udev_rules()
    if any("kbd_backlight" in path.parent.name for path in _give_to_root(_files_in_sys())):
        print('If the keyboard backlight has lost its slider, run "sudo systemctl restart upower".')


def stop(target: Installation) -> None:
    """Stop the service so that no client's call starts it again."""
    target.remove([target.activation])
    reload_configuration()
    run("systemctl", "stop", *_MAIN_UNITS)
    # Named in the same command, the helper could stop first, and ledd could not give the LEDs back.
    run("systemctl", "stop", _HELPER_UNITS)
    run("systemctl", "reset-failed", *_MAIN_UNITS, _HELPER_UNITS)


def clean_up() -> None:
    """Remove what is left of a service that has stopped for good. udev undoes none of its rules."""
    shutil.rmtree("/run/ledd", ignore_errors=True)
    _give_to_root(_device_nodes() + _files_in_sys())
    try:
        for node in map(str, _device_nodes()):
            _remove_acl_entry(node)
    except SetupError as error:
        print(f"The group {_USER} keeps its access to devices until the next boot: {error}")


def _remove_acl_entry(node: str) -> None:
    entries = run("getfacl", "--omit-header", "--no-effective", node).splitlines()
    named = [name for name in (entry.rpartition(":")[0] for entry in entries) if name[-1] != ":"]
    ours = f"group:{_USER}"
    if named == [ours]:
        run("setfacl", "--remove-all", node)  # or a mask would stay
    elif ours in named:
        run("setfacl", "--remove", ours, node)


def _apply_udev_rules() -> None:
    if nodes := _device_nodes():
        _udevadm("trigger", "--settle", *map(str, nodes))


def _udevadm(*arguments: str) -> None:
    if Path("/run/udev/control").exists():
        run("udevadm", *arguments)


def _device_nodes() -> list[Path]:
    globs = {"uleds"} | {part.transport.nodes for part in PARTS.values() if part.transport.nodes}
    return sorted(node for glob in globs for node in Path("/dev").glob(glob))


def _files_in_sys() -> list[Path]:
    return [path for pattern in _FILES_IN_SYS_CLASS for path in Path("/sys/class").glob(pattern)]


def _owned_by_ledd(paths: list[Path]) -> list[Path]:
    owned = []
    for path in paths:
        # The user may not exist, and an LED may go at any time, as those that ledd exports do.
        with suppress(KeyError, FileNotFoundError):
            if path.lstat().st_uid == pwd.getpwnam(_USER).pw_uid:
                owned.append(path)
    return owned


def _give_to_root(paths: list[Path]) -> list[Path]:
    """Return those that were ledd's."""
    owned = _owned_by_ledd(paths)
    for path in owned:
        with suppress(FileNotFoundError):
            os.lchown(path, 0, -1)
    return owned
