"""It installs and runs outside the checkout."""

import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest
from jeepney import message_bus

from support.boards import ROOT
from support.live import eventually
from support.modules import IMPORT_ALL


def run(*command, **options):
    return subprocess.run(command, check=True, capture_output=True, text=True, **options).stdout


@pytest.fixture
def clone(tmp_path):
    """A repository with the work tree's files, committed or not."""
    folder = tmp_path / "clone"
    ignored = shutil.ignore_patterns(".*", "__pycache__", "tests")
    shutil.copytree(ROOT, folder, ignore=ignored)
    for words in (
        "init",
        "add .",
        "-c user.name=test -c user.email=test@example.org commit -m all",
    ):
        run("git", *words.split(), cwd=folder)
    return folder


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_installed_program_runs_its_demo_board(live, clone, source):
    pip = (sys.executable, "-m", "pip")
    wanted = f"git+file://{clone}"
    if source == "wheel":
        run(*pip, "wheel", "--no-deps", "--wheel-dir", live.folder, clone)
        (wanted,) = live.folder.glob("*.whl")
    venv = live.folder / "venv"
    run(sys.executable, "-m", "venv", "--without-pip", venv)
    run(*pip, "--python", venv / "bin/python", "install", "--no-deps", wanted)
    shutil.rmtree(clone)
    # Borrow this environment's libraries, but not its way to the checkout.
    libraries = [path for path in sys.path if path.endswith("-packages")]
    site = Path(sysconfig.get_path("purelib", "venv", {"base": venv}))
    (site / "libraries.pth").write_text("\n".join(libraries))

    live.spawn([venv / "bin/ledd", "--session", "--simulate"], cwd="/")
    eventually(lambda: live.peer.send(message_bus.NameHasOwner("org.ledd1")))
    result = live.run(
        venv / "bin/ledctl", "--session", "scene", "work", "--fade", "0", "--wait", cwd="/"
    )
    assert (result.returncode, result.stderr) == (0, "")
    assert {chip["state"] for chip in live.json("status")["chips"]} == {"ok"}
    code = "import ledd.commands.install.manuals as m; print(m.__file__, len(m.pages()))"
    assert (
        run(venv / "bin/python", "-c", code, cwd="/")
        == f"{site}/ledd/commands/install/manuals.py 9\n"
    )


@pytest.mark.parametrize("source", ["{}/dbus", "git+file://{}#subdirectory=dbus"])
def test_the_client_alone_is_pure_python_and_whole(live, clone, source):
    venv = live.folder / "venv"
    run(sys.executable, "-m", "venv", "--without-pip", venv)
    pip = (sys.executable, "-m", "pip", "--python", venv / "bin/python")
    # wcwidth has compiled wheels too. A board that none of them fits gets this one.
    run(*pip, "download", "--platform=any", "--only-binary=:all:", f"--dest={venv}", "wcwidth")
    run(*pip, "install", "--no-compile", *venv.glob("*.whl"), source.format(clone))
    shutil.rmtree(clone)
    wheels = {path.parent.name.split("-")[0]: path.read_text() for path in venv.rglob("WHEEL")}
    assert wheels.keys() == {"ledctl", "argcomplete", "jeepney", "wcwidth"}
    assert all("-none-any" in tags for tags in wheels.values())

    run(venv / "bin/python", "-I", "-c", IMPORT_ALL, "ledctl", "ledd_common")
    live.start((ROOT / "config/demo.toml").read_text(), "--simulate")
    result = live.run(venv / "bin/ledctl", "--session", "set", "status", "--color", "teal")
    assert (result.returncode, result.stderr) == (0, "")
    assert live.json("get", "status")["color"] == "teal"


def test_the_demo_plays_its_scenes_and_ends_without_a_terminal(live):
    result = live.run(ROOT / "scripts/demo", stdin=subprocess.DEVNULL)
    assert result.returncode == 0, result.stderr
    assert "scene evening\n" in result.stdout
