"""Imports point one way, and the processes that must be light are."""

import ast
import subprocess
import sys

import pytest

from support.boards import ROOT

PACKAGE = ROOT / "daemon/ledd"

# Each may import those before it.
SHARED = ["resources", "heap", "limits", "errors", "values", "protocol", "parts"]
TIMING_SIDE = ["ports", "sim", "drivers", "timing"]
DAEMON_SIDE = [
    "loop",
    "supervisor",
    "lights",
    "storage",
    "config",
    "scenes",
    "controller",
    "api",
    "host",
]
DAEMON_SIDE += ["daemon", "check", "detect", "cli", "manuals", "install", "__main__"]


def imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            yield from ((prefix + alias.name).split(".") for alias in node.names)


def layer_of(path):
    return path.relative_to(PACKAGE).parts[0].removesuffix(".py")


def importers(package, folder):
    return {path for path in folder.rglob("*.py") if any(n[0] == package for n in imports(path))}


def test_imports_point_one_way_and_never_cross_the_process_boundary():
    for path in set(PACKAGE.rglob("*.py")) - {PACKAGE / "__init__.py"}:
        own = layer_of(path)
        layers = SHARED + (TIMING_SIDE if own in TIMING_SIDE else DAEMON_SIDE)
        allowed = set(layers[: layers.index(own) + 1]) - ({"sim"} if own == "drivers" else set())
        allowed |= {"drivers"} if own == "config" else set()
        assert {name[1] for name in imports(path) if name[0] == "ledd" and name[1:]} <= allowed, (
            path
        )


def test_the_clients_never_import_the_daemon():
    assert not importers("ledd", ROOT / "dbus")
    assert not importers("ledctl", ROOT / "dbus/ledd_common")


def test_the_service_uses_ledctl_only_to_build_its_manual_and_completion():
    assert importers("ledctl", PACKAGE) == {PACKAGE / "manuals.py", PACKAGE / "install/layout.py"}


@pytest.mark.parametrize(
    ("code", "heavy"),
    [
        (
            "import ledd.timing.process, ledd.ports.i2c",
            {"gi", "pydbus", "jeepney", "logging", "gpiod"},
        ),
        (
            "import ledctl.cli; ledctl.cli.build_parser(['set'])",
            {"gi", "dataclasses", "json", "shutil"},
        ),
    ],
)
def test_heavy_modules_stay_out(code, heavy):
    result = subprocess.run(
        [sys.executable, "-c", f"{code}; import sys; print(*sys.modules)"],
        capture_output=True,
        text=True,
        check=True,
    )
    assert not heavy & set(result.stdout.split())
