"""The ledd-setup command."""

import argparse
import os
import sys
from collections.abc import Sequence
from pathlib import Path, PurePosixPath

from ledd.commands.install import SetupError, config_check, layout, program, steps, system, units
from ledd.commands.install.contents import DAEMON, RULES
from ledd.commands.install.paths import CONFIG, LOCAL, PACKAGED, STATE, Paths
from ledd.commands.install.tree import Tree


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
        type=PurePosixPath,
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
    live = args.root is None
    tree = Tree(args.root or Path("/"))
    paths = PACKAGED if args.prefix == "/usr" else LOCAL
    # The service's user has to read what root writes.
    umask = os.umask(0o022)
    try:
        if live and os.geteuid() != 0:
            raise SetupError("only root may change this system; use sudo, or --root DIR")
        if args.verb == "install":
            bindir = args.bindir or program.find_bindir(tree)
            _install(
                tree, paths, bindir, live=live, enable=not args.no_enable, desktop=args.desktop
            )
        elif args.verb == "check":
            _check_configs(tree, program.find_bindir(tree))
        else:
            _uninstall(tree, paths, live=live)
    except (SetupError, OSError) as error:
        print(f"ledd-setup: {error}", file=sys.stderr)
        return 1
    finally:
        os.umask(umask)
    return 0


def _root_folder(text: str) -> Path:
    # An unset variable in a build script must not mean the current folder.
    if not text:
        raise argparse.ArgumentTypeError("the folder's name is empty")
    return Path(text).resolve()


def _install(
    tree: Tree, paths: Paths, bindir: PurePosixPath, *, live: bool, enable: bool, desktop: bool
) -> None:
    _check_no_package(tree, paths)
    program.check_bindir(bindir)
    if live:
        program.check_reachable(bindir)
        _check_configs(tree, bindir)
    earlier = units.installed(tree, paths)

    files, desktop_files = layout.files(paths, bindir), layout.desktop_files(paths)
    if desktop or desktop_files.keys() & tree.read_manifest(paths.manifest):
        files |= desktop_files
    tree.install(files, paths.manifest)
    enabled = _enable_new_services(tree, earlier) if enable else set()

    if live:
        steps.prepare_for_start(tree, paths)
        if system.is_booted():
            system.restart(enabled)
        else:
            print("systemd is not running, so the service was not started.")
    else:
        steps.write_first_config(tree)
        # systemd-sysusers runs at boot only if /usr is newer than at the boot before.
        os.utime(tree.locate(PurePosixPath("/usr")), follow_symlinks=False)
    done = "Upgraded" if DAEMON in earlier else "Installed"
    print(f"{done} ledd." if live else f"{done} ledd in {tree.root}.")


def _check_configs(tree: Tree, bindir: PurePosixPath) -> None:
    if not config_check.can_replace(system.running_services(), tree, bindir):
        raise SetupError("the old release goes on running; mend these files, then install again")


def _enable_new_services(tree: Tree, earlier: set[str]) -> set[str]:
    """Return all that are enabled now. An upgrade respects "systemctl disable" and "mask"."""
    enabled = units.in_state(tree, "enabled")
    if DAEMON in enabled or DAEMON not in earlier:
        enabled |= {DAEMON, RULES} - earlier - units.in_state(tree, "masked")
    # Some may be enabled only by the links that a removed package has left behind.
    units.enable(tree, enabled - earlier)
    return enabled


def _check_no_package(tree: Tree, paths: Paths) -> None:
    """Refuse to hide a package's unit with one in /usr/local: its upgrades would never run."""
    if paths != PACKAGED and DAEMON in units.installed(tree, PACKAGED):
        raise SetupError(
            f"ledd is installed in {PACKAGED.prefix} already; remove that first "
            '("sudo apt remove ledd" keeps the config and the state)'
        )


def _uninstall(tree: Tree, paths: Paths, *, live: bool) -> None:
    if not tree.exists(paths.manifest):
        raise SetupError(f"ledd is not installed: there is no {tree.locate(paths.manifest)}")
    running = live and system.is_booted()
    units.disable(tree, units.installed(tree, paths))
    steps.remove_service(tree, paths, running=running)
    if running:
        steps.clean_up_after_service()
    removed = program.remove(tree)
    print(f"Removed ledd. {CONFIG.parent}, {STATE}, its users and the group leds stay.")
    if not removed:
        print("The Python package stays too: remove it with the tool that installed it.")
