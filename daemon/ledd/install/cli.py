"""The ledd-setup command."""

import argparse
import os
import sys
from collections.abc import Sequence
from pathlib import Path, PurePosixPath

from ledd.install import program, system
from ledd.install.errors import SetupError
from ledd.install.layout import CONFIG, ENABLED, STATE, Layout, starter_config
from ledd.install.tree import Tree


def build_parser() -> argparse.ArgumentParser:
    common = argparse.ArgumentParser(add_help=False)
    common.add_argument(
        "--root",
        metavar="DIR",
        type=_root,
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
    verbs.add_parser("uninstall", parents=[common], help="remove all but the config and the state")
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    args = build_parser().parse_args(argv)
    live = args.root is None
    tree = Tree(args.root or Path("/"))
    layout = Layout(PurePosixPath(args.prefix))
    # The service's user has to read what root writes.
    umask = os.umask(0o022)
    try:
        if live and os.geteuid() != 0:
            raise SetupError("only root may change this system; use sudo, or --root DIR")
        if args.verb == "install":
            bindir = args.bindir or program.find_bindir(tree)
            _install(tree, layout, bindir, live=live, enable=not args.no_enable)
        else:
            _uninstall(tree, layout, live=live)
    except (SetupError, OSError) as error:
        print(f"ledd-setup: {error}", file=sys.stderr)
        return 1
    finally:
        os.umask(umask)
    return 0


def _root(text: str) -> Path:
    # An unset variable in a build script must not mean the current folder.
    if not text:
        raise argparse.ArgumentTypeError("the folder's name is empty")
    return Path(text).resolve()


def _install(
    tree: Tree, layout: Layout, bindir: PurePosixPath, *, live: bool, enable: bool
) -> None:
    program.check_bindir(bindir)
    if live:
        program.check_reachable(bindir)
    upgrade = tree.exists(layout.unit)
    needs_config = not tree.exists(CONFIG)
    # An upgrade respects "systemctl disable".
    needs_link = enable and not upgrade and not tree.exists(ENABLED)

    tree.install(layout.files(bindir), layout.manifest)
    if needs_config:
        tree.write(CONFIG, starter_config())
    if needs_link:
        tree.write(ENABLED, layout.unit)

    if not live:
        # systemd-sysusers runs at boot only if /usr is newer than at the boot before.
        os.utime(tree.locate(PurePosixPath("/usr")), follow_symlinks=False)
    else:
        system.add_users(layout.sysusers)
        if system.booted():
            system.reread_files()
            system.hand_over_devices()
            system.restart(even_if_stopped=enable and tree.exists(ENABLED))
        else:
            print("systemd is not running, so the service was not started.")

    print(f"{'Upgraded' if upgrade else 'Installed'} ledd{'' if live else f' in {tree.root}'}.")
    if live and needs_config:
        print(f"Describe your chips in {CONFIG} (examples: {layout.examples}),")
        print('then run "sudo systemctl reload ledd".')
        print('To change lights without sudo: "sudo usermod -aG leds $USER", then log in again.')


def _uninstall(tree: Tree, layout: Layout, *, live: bool) -> None:
    if not tree.exists(layout.manifest):
        raise SetupError(f"ledd is not installed: there is no {tree.locate(layout.manifest)}")
    running = live and system.booted()
    if running:
        # First, so that no client starts the service again once it has stopped.
        tree.remove(layout.activation)
        system.reread_files()
        system.stop()
    tree.remove(ENABLED)
    tree.uninstall(layout.manifest)
    if running:
        system.reread_files()
        system.take_back_devices()
    removed = program.remove(tree)
    print(f"Removed ledd. {CONFIG.parent}, {STATE}, the user ledd and the group leds stay.")
    if not removed:
        print("So does the Python package: remove it with the tool that installed it.")
