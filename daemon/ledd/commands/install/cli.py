"""The ledd-setup command."""

import argparse
import os
import sys
from collections.abc import Sequence
from pathlib import Path

from ledd.commands.install import SetupError, config_check, layout, program, run, system
from ledd.commands.install.contents import DAEMON, RULES
from ledd.commands.install.installation import CONFIG, PACKAGED, Installation


def build_parser() -> argparse.ArgumentParser:
    common = argparse.ArgumentParser(add_help=False)
    common.add_argument(
        "--root",
        metavar="DIR",
        type=_root_folder,
        help="work on the system in DIR, and leave the running one alone",
    )
    common.add_argument(
        "--prefix",
        # systemd, udev and the bus look nowhere else.
        choices=("/usr/local", "/usr"),
        default="/usr/local",
        help="where the files go (default: %(default)s)",
    )
    parser = argparse.ArgumentParser(
        prog="ledd-setup", description="Set ledd up as a system service, or remove it."
    )
    verbs = parser.add_subparsers(dest="verb", required=True)
    install = verbs.add_parser("install", parents=[common], help="install or upgrade, and start")
    install.add_argument(
        "--bindir",
        metavar="DIR",
        type=Path,
        help="where the installed system has the ledd command (default: beside this one)",
    )
    install.add_argument(
        "--no-enable", action="store_true", help="do not start the service, now or at boot"
    )
    install.add_argument(
        "--desktop", action="store_true", help="add the window's launcher, which upgrades then keep"
    )
    check = verbs.add_parser("check", help="fail if this release could not replace what is running")
    check.set_defaults(root=None, prefix="/usr/local")
    verbs.add_parser("uninstall", parents=[common], help="remove all but the config and the state")
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    args = build_parser().parse_args(argv)
    target = Installation(Path(args.prefix), args.root or Path("/"))
    os.umask(0o022)  # the service's user has to read what root writes
    try:
        if not args.root and os.geteuid() != 0:
            raise SetupError("only root may change this system; use sudo, or --root DIR")
        if args.verb == "install":
            _install(target, args)
        elif args.verb == "check":
            _check_configs(program.find_bindir(target.root))
        else:
            _uninstall(target, running=not args.root and system.is_booted())
    except (SetupError, OSError) as error:
        print(f"ledd-setup: {error}", file=sys.stderr)
        return 1
    return 0


def _root_folder(text: str) -> Path:
    # An unset variable in a build script must not mean the current folder.
    if not text:
        raise argparse.ArgumentTypeError("the folder's name is empty")
    return Path(text).resolve()


def _install(target: Installation, args: argparse.Namespace) -> None:
    bindir = args.bindir or program.find_bindir(target.root)
    # A unit in /usr/local would hide a package's, whose upgrades would then never run.
    if target.prefix != PACKAGED and DAEMON in Installation(PACKAGED, target.root).services():
        raise SetupError(
            f"ledd is installed in {PACKAGED} already; remove that first "
            '("sudo apt remove ledd" keeps the config and the state)'
        )
    program.check_bindir(bindir)
    if not args.root:
        program.check_reachable(bindir)
        _check_configs(bindir)

    earlier = target.services()
    target.install(layout.files(target, bindir, args.desktop))
    enabled = set() if args.no_enable else _enable_new_services(target, earlier)

    if args.root:
        system.write_first_config(target)
        # systemd-sysusers runs at boot only if /usr is newer than at the boot before.
        os.utime(target.locate(Path("/usr")), follow_symlinks=False)
    else:
        run("systemd-sysusers", str(target.sysusers))
        system.prepare_for_start(target)
        if system.is_booted():
            system.restart(enabled)
        else:
            print("systemd is not running, so the service was not started.")
    done = "Upgraded" if DAEMON in earlier else "Installed"
    print(f"{done} ledd in {args.root}." if args.root else f"{done} ledd.")


def _check_configs(bindir: Path) -> None:
    if not config_check.can_replace(bindir):
        raise SetupError("the old release goes on running; mend these files, then install again")


def _enable_new_services(target: Installation, earlier: set[str]) -> set[str]:
    """Return all that are enabled now. An upgrade respects "systemctl disable" and "mask"."""
    enabled = target.services_that_are("enabled")
    if DAEMON in enabled or DAEMON not in earlier:
        enabled |= {DAEMON, RULES} - earlier - target.services_that_are("masked")
    # Some may be enabled only by the links that a removed package has left behind.
    target.enable(enabled - earlier)
    return enabled


def _uninstall(target: Installation, running: bool) -> None:
    if not target.exists(target.manifest):
        raise SetupError(f"ledd is not installed: there is no {target.locate(target.manifest)}")
    target.disable()
    if running:
        system.stop(target)
    target.uninstall()
    if running:
        system.reload_configuration()
        system.clean_up()
    removed = program.remove(target)
    print(f"Removed ledd. {CONFIG.parent}, /var/lib/ledd, its users and the group leds stay.")
    if not removed:
        print("The Python package stays too: remove it with the tool that installed it.")
