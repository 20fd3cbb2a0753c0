"""Imports point one way, and the processes that must be light are."""

import ast
import subprocess
import sys

import pytest

from support.boards import ROOT

# Each may import those before it.
LAYERS = [
    "resources",
    "heap",
    "spec",
    "limits",
    "errors",
    "values",
    "ports",
    "sim",
    "drivers",
    "loop",
    "engine",
]
LAYERS += [
    "lights",
    "config",
    "controller",
    "api",
    "host",
    "daemon",
    "cli",
    "manuals",
    "install",
    "__main__",
]


def imported_layers(path):
    for node in ast.walk(ast.parse(path.read_text())):
        names = [alias.name for alias in getattr(node, "names", ()) if isinstance(alias, ast.alias)]
        if isinstance(node, ast.ImportFrom):
            names = [f"{node.module}.{name}" for name in names]
        yield from (name.split(".")[1] for name in names if name.startswith("ledd."))


def test_the_daemons_imports_point_one_way():
    package = ROOT / "daemon/ledd"
    for path in set(package.rglob("*.py")) - {package / "__init__.py"}:
        own = path.relative_to(package).parts[0].removesuffix(".py")
        allowed = set(LAYERS[: LAYERS.index(own) + 1]) - ({"sim"} if own == "drivers" else set())
        assert set(imported_layers(path)) <= allowed, path


def test_the_client_never_imports_the_daemon():
    assert not [
        layer for path in (ROOT / "dbus/ledctl").rglob("*.py") for layer in imported_layers(path)
    ]


@pytest.mark.parametrize(
    ("code", "heavy"),
    [
        (
            "import ledd.engine.process, ledd.ports.i2c",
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
