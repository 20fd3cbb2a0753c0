"""Which services start at boot. With --root, systemctl only reads and makes links."""

from collections.abc import Iterable

from ledd.commands.install.contents import services
from ledd.commands.install.paths import Paths
from ledd.commands.install.system import run
from ledd.commands.install.tree import Tree


def installed(tree: Tree, paths: Paths) -> set[str]:
    return {unit for unit in services() if tree.exists(paths.units / unit)}


def in_state(tree: Tree, state: str) -> set[str]:
    """Return the services that are "enabled", "disabled" or "masked"."""
    query = ("list-unit-files", "--no-legend", "--full", *services())
    rows = map(str.split, run("systemctl", f"--root={tree.root}", *query).splitlines())
    return {unit for unit, found, *_ in rows if found == state}


def enable(tree: Tree, units: Iterable[str]) -> None:
    """Plain "enable" would leave a link that leads to the unit of an install that has gone."""
    for unit in units:
        run("systemctl", f"--root={tree.root}", "reenable", unit)


def disable(tree: Tree, units: Iterable[str]) -> None:
    for unit in units:
        run("systemctl", f"--root={tree.root}", "disable", unit)
