"""The steps that ledd-setup and the Debian package have in common."""

import shutil
from pathlib import Path

from ledd.basics.resources import resource
from ledd.commands.install import system
from ledd.commands.install.paths import CONFIG, RUNTIME, Paths
from ledd.commands.install.tree import Tree


def write_first_config(tree: Tree) -> bool:
    """Write the commented config, unless there is a config already. Return whether it did."""
    if tree.exists(CONFIG):
        return False
    tree.write(CONFIG, resource("config/ledd.toml").read_text("utf-8"))
    return True


def prepare_for_start(tree: Tree, paths: Paths) -> None:
    """Give the running system what the service needs before it starts: users, config, devices."""
    system.run("systemd-sysusers", str(paths.sysusers))
    if write_first_config(tree):
        print('To add the LEDs that the kernel knows, run "sudo ledd --detect --save".')
        print(f"Describe any other chips in {CONFIG} (examples: {paths.examples}).")
        print('Then run "sudo systemctl reload ledd".')
        print('To change lights without sudo: "sudo usermod -aG leds $USER", then log in again.')
    if Path("/usr/sbin/ledctl").exists():
        print("Intel's ledmon has a ledctl too. Use leddctl, which is always ledd's.")
    if system.is_booted():
        system.reload_configuration()
        system.grant_device_access()
        system.prepare_for_upgrade()


def stop_for_good(tree: Tree, paths: Paths) -> None:
    """Stop the service so that no client's call starts it again."""
    tree.remove(paths.activation)
    system.reload_configuration()
    system.stop()


def remove_service(tree: Tree, paths: Paths, *, running: bool) -> None:
    """Stop what ledd-setup installed, and remove its files."""
    if running:
        tree.keep_edits(paths.manifest, among=[paths.activation])
        stop_for_good(tree, paths)
    tree.uninstall(paths.manifest)
    if running:
        system.reload_configuration()


def clean_up_after_service() -> None:
    """Remove what a running system keeps of a service that has stopped for good."""
    system.revoke_device_access()
    shutil.rmtree(RUNTIME, ignore_errors=True)
