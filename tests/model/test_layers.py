"""Imports point one way, and the processes that must be light are."""

import ast
import subprocess
import sys

import pytest

from ledd.chips import PARTS
from support.boards import ROOT

PACKAGE = ROOT / "daemon/ledd"
INSTALL = PACKAGE / "commands/install"

# Each may import those before it.
SHARED = ["basics", "palette", "timeline", "protocol", "transports", "chips"]
TIMING_SIDE = ["sim", "timing"]
DAEMON_SIDE = ["supervisor", "lights", "storage", "config", "control", "api", "host", "commands"]
DAEMON_SIDE += ["__main__", "testing"]


def imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import | ast.ImportFrom):
            assert not getattr(node, "level", 0), f"{path}: a relative import would go unseen"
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
        allowed = set(layers[: layers.index(own) + 1])
        assert {name[1] for name in imports(path) if name[0] == "ledd" and name[1:]} <= allowed, (
            path
        )


def test_the_clients_never_import_the_daemon():
    assert not importers("ledd", ROOT / "dbus")
    assert not importers("ledctl", ROOT / "dbus/ledd_common")


def test_the_service_uses_ledctl_only_to_build_its_manual_and_completion():
    of_the_service = importers("ledctl", PACKAGE) - {PACKAGE / "testing/board.py"}
    assert of_the_service == {INSTALL / "manuals.py", INSTALL / "layout.py"}


def test_the_service_never_imports_the_bridge_or_the_rules():
    for client in ("ledd_mqtt", "ledd_rules"):
        assert not importers(client, PACKAGE) - {INSTALL / "manuals.py"}


def test_what_decides_on_rules_does_no_io():
    for name in ("facts", "windows", "rule", "decide", "plan"):
        found = imports(ROOT / f"daemon/ledd_rules/{name}.py")
        imported = {parts[0] for parts in found if parts[:2] != ["ledctl", "models"]}  # plain data
        assert not {"os", "time", "pathlib", "socket", "ledctl"} & imported, name


def test_what_crosses_the_pipe_and_the_light_model_do_no_io():
    folders = ("palette", "timeline", "protocol", "lights")
    pure = {path for folder in folders for path in (PACKAGE / folder).glob("*.py")}
    for path in pure - {PACKAGE / "protocol/pipe.py"}:
        assert not {"os", "time", "pathlib", "socket", "gi"} & {n[0] for n in imports(path)}, path


def loaded_by(code):
    command = [sys.executable, "-c", f"{code}\nimport sys; print(*sys.modules)"]
    return set(subprocess.run(command, capture_output=True, text=True, check=True).stdout.split())


# All that a timing process of 0.1.0 imported from outside the project, for a chip on I²C.
RELEASED_IMPORTS = (
    "abc, bisect, collections.abc, contextlib, ctypes, errno, fcntl, functools, gc, math, "
    "operator, os, pickle, resource, runpy, select, signal, smbus2, socket, sys, time, typing"
)
# It declared named tuples too, for which Python 3.14 loads more.
RELEASED_START = f"import {RELEASED_IMPORTS}\nclass Part(typing.NamedTuple): name: str"


@pytest.mark.parametrize("family", ["cat3626", "xrp7620", "ncp5623", "pca9685"])
def test_a_timing_process_loads_no_more_libraries_than_released_and_only_its_own_driver(family):
    name = next(name for name, part in PARTS.items() if part.family == family)
    loaded = loaded_by(f"import ledd.timing.process, smbus2\nledd.chips.PARTS[{name!r}]")
    own = {
        name for name in loaded if name.partition(".")[0] in ("ledd", "ledd_common", "ledd_service")
    }
    assert loaded - own <= loaded_by(RELEASED_START)
    assert {name.split(".")[1] for name in own if name.startswith("ledd.")} <= {
        *SHARED,
        *TIMING_SIDE,
    } - {"sim"}
    drivers = {f"ledd.chips.{part.family}" for part in PARTS.values()}
    assert drivers & own == {f"ledd.chips.{family}"}


def test_reading_a_config_loads_only_the_families_that_it_names_and_no_hardware_library():
    read = "import pathlib, ledd.config\nledd.config.load(pathlib.Path({!r}))"
    loaded = loaded_by(read.format(str(ROOT / "config/cat3626.toml")))
    assert {f"ledd.chips.{part.family}" for part in PARTS.values()} & loaded == {
        "ledd.chips.cat3626"
    }
    assert not {"smbus2", "gpiod"} & loaded_by("from ledd.chips import PARTS; dict(PARTS)")


def test_a_colours_name_loads_no_further_codec():
    loaded = loaded_by("from ledd_common.colour.notation import spell; spell('teal')")
    assert {name for name in loaded if name.startswith("encodings.")} <= loaded_by("")


def test_ledctl_set_loads_nothing_heavy():
    loaded = loaded_by(
        "from ledctl.commands.cli import parse; parse(['set', 'a', '--color', 'red'])"
    )
    assert not {"gi", "argparse", "asyncio", "dataclasses", "json", "shutil"} & loaded
