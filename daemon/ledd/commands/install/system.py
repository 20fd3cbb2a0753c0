"""Acts on the running system: its units and its device nodes."""

import contextlib
import os
import pwd
import subprocess
from pathlib import Path

from ledd.chips import node_classes
from ledd.commands.install import SetupError
from ledd.commands.install.contents import DAEMON, RULES, services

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
    return {unit for unit in services() if _is_running(unit)} if is_booted() else set()


def _is_running(unit: str) -> bool:
    return run("systemctl", "show", "-P", "MainPID", unit) != "0"


def reload_configuration() -> None:
    """Make systemd, the bus and udev read their files again."""
    run("systemctl", "daemon-reload")
    # The bus watches only some of its folders, and skips a policy for a user that it did not know.
    run("systemctl", "reload-or-restart", "dbus.service")
    if _has_udev():
        run("udevadm", "control", "--reload")


def grant_device_access() -> None:
    """Apply the udev rules to the device nodes that exist already."""
    if _has_udev() and (nodes := _device_nodes()):
        run("udevadm", "trigger", "--settle", *map(str, nodes))


def revoke_device_access() -> None:
    """Undo the udev rules, since udev itself does not when a rule is removed."""
    give_back_files()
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


def prepare_for_upgrade() -> None:
    """Start ledd-access if a release from before it is still running.

    That release stops under the new unit, whose ExecStopPost= needs the helper to give the LEDs
    back. systemd would not start the helper while ledd is stopping.
    """
    if _owned_by_ledd(_files_in_sys()) and _is_running(DAEMON):
        run("systemctl", "start", "ledd-access.service")


def finish_upgrade() -> None:
    """Undo what the udev rules did up to release 0.2.0, which made ledd the owner of every LED.

    The old service needs those files until it has stopped, so this comes after the restart.
    """
    given_back = give_back_files()
    # On a system without ACLs, the present rules give ledd the device nodes again.
    if any(path.is_relative_to("/dev") for path in given_back):
        grant_device_access()
    if any("kbd_backlight" in path.parent.name for path in given_back):
        print('If the keyboard backlight has lost its slider, run "sudo systemctl restart upower".')


def give_back_files() -> list[Path]:
    """Make root the owner of the device nodes and files in /sys that ledd owns, and list them."""
    owned = _owned_by_ledd(_device_nodes() + _files_in_sys())
    for path in owned:
        with contextlib.suppress(FileNotFoundError):
            os.lchown(path, 0, -1)
    return owned


def restart(enabled: set[str]) -> None:
    """Restart what is running, and start what is enabled."""
    _reset_failed()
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
        # A mistake in the rules must not fail the install.
        with contextlib.suppress(SetupError):
            run("systemctl", "start", RULES)


def stop() -> None:
    run("systemctl", "stop", *_MAIN_UNITS)
    # Named in the same command, the helper could stop first, and ledd could not give the LEDs back.
    run("systemctl", "stop", _HELPER_UNITS)
    _reset_failed()


def _reset_failed() -> None:
    run("systemctl", "reset-failed", *_MAIN_UNITS, _HELPER_UNITS)


def _has_udev() -> bool:
    return Path("/run/udev/control").exists()


def _device_nodes() -> list[Path]:
    globs = ["uleds", *(kind.glob for kind in node_classes())]
    return sorted(node for glob in globs for node in Path("/dev").glob(glob))


def _files_in_sys() -> list[Path]:
    return [path for pattern in _FILES_IN_SYS_CLASS for path in Path("/sys/class").glob(pattern)]


def _owned_by_ledd(paths: list[Path]) -> list[Path]:
    try:
        uid = pwd.getpwnam(_USER).pw_uid
    except KeyError:
        return []
    owned = []
    for path in paths:
        # An LED may be unplugged at any time, and those that ledd exports go when it stops.
        with contextlib.suppress(FileNotFoundError):
            if path.lstat().st_uid == uid:
                owned.append(path)
    return owned


def run(*command: str) -> str:
    try:
        done = subprocess.run(command, capture_output=True, text=True, check=False)
    except FileNotFoundError:
        raise SetupError(f"there is no {command[0]} here") from None
    if done.returncode:
        reason = " ".join(done.stderr.split()) or f"exit status {done.returncode}"
        raise SetupError(f'"{" ".join(command)}" failed: {reason}')
    return done.stdout.strip()
