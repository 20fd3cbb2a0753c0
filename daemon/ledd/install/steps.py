"""What ledd-setup and the Debian package both do."""

import shutil

from ledd.install import system
from ledd.install.paths import BRIDGE_ENABLED, CONFIG, ENABLED, RUNTIME, Paths
from ledd.install.tree import Tree
from ledd.resources import resource


def start_config(tree: Tree) -> bool:
    """Write a first config, unless there is one."""
    if tree.exists(CONFIG):
        return False
    tree.write(CONFIG, resource("config/ledd.toml").read_text("utf-8"))
    return True


def print_first_steps(paths: Paths) -> None:
    print(f"Describe your chips in {CONFIG} (examples: {paths.examples}),")
    print('then run "sudo systemctl reload ledd".')
    print('To change lights without sudo: "sudo usermod -aG leds $USER", then log in again.')


def stop_for_good(tree: Tree, paths: Paths) -> None:
    # First, or a client's call would cancel the stop, or start the service again after it.
    tree.remove(paths.activation)
    system.reread_files()
    system.stop()


def remove_service(tree: Tree, paths: Paths, *, running: bool) -> None:
    """Stop what ledd-setup installed, and remove its files."""
    if running:
        stop_for_good(tree, paths)
    tree.remove(ENABLED)
    tree.remove(BRIDGE_ENABLED)
    tree.uninstall(paths.manifest)
    if running:
        system.reread_files()


def let_go() -> None:
    """Undo what a running system keeps of a service that has stopped for good."""
    system.take_back_devices()
    shutil.rmtree(RUNTIME, ignore_errors=True)
