"""Finds the Python environment that the unit runs, and checks that the service can reach it."""

import re
import shutil
import stat
import sys
import sysconfig
from pathlib import Path

import ledd
from ledd.commands.install import SetupError
from ledd.commands.install.installation import Installation, set_aside

# scripts/install leaves this file in its environment. One made by hand is not ours to remove.
_MADE_BY_SCRIPT = Path("/opt/ledd/made-by-install")
# The unit's ProtectHome= and PrivateTmp= hide these from the service.
_HIDDEN_FOLDERS = ("/home", "/root", "/run/user", "/tmp", "/var/tmp")
_ADVICE = "install the wheel in a virtual environment under /opt, or use scripts/install"


def find_bindir(root: Path) -> Path:
    """Return the folder of this environment's commands, as the installed system will see it."""
    scripts = Path(sysconfig.get_path("scripts")).resolve()
    if not (scripts / "ledd").exists():
        raise SetupError(f"there is no ledd command in {scripts}; name its folder with --bindir")
    if not scripts.is_relative_to(root):
        raise SetupError(
            f"the program is in {scripts}, outside {root}; "
            "say with --bindir where the installed system will have it"
        )
    return Path("/") / scripts.relative_to(root)


def check_bindir(bindir: Path) -> None:
    """Refuse a folder that would not work in the unit."""
    if not re.fullmatch(r"/[\w./+-]*", str(bindir)):
        raise SetupError(f'"{bindir}" must be an absolute path of letters, digits and ./+-_')
    _check_not_hidden(bindir)


def check_reachable(bindir: Path) -> None:
    """Refuse a program on this machine that the service's user could not run."""
    command = Path(bindir, "ledd")
    if not command.exists():
        raise SetupError(f"there is no ledd command in {bindir}")
    # An editable install, or an interpreter from pyenv or uv, lies outside its environment.
    for part in (command, Path(sys.executable), Path(ledd.__file__)):
        real = part.resolve()
        _check_not_hidden(real)
        for path in (real, *real.parents):
            if not path.stat().st_mode & (stat.S_IXOTH if path.is_dir() else stat.S_IROTH):
                raise SetupError(f"the user ledd may not read {path}; {_ADVICE}")


def remove(target: Installation) -> bool:
    """Remove the environment if scripts/install made it, and return whether it did."""
    if not target.exists(_MADE_BY_SCRIPT):
        return False
    folder = target.locate(_MADE_BY_SCRIPT).parent
    # The script writes pyvenv.cfg last. After that, Python itself adds only bytecode.
    built = (folder / "pyvenv.cfg").stat().st_mtime
    files = (path for path in folder.rglob("*") if path.suffix != ".pyc" and not path.is_dir())
    if any(path.lstat().st_mtime > built for path in files):
        set_aside(folder)
    else:
        shutil.rmtree(folder)
    return True


def _check_not_hidden(path: Path) -> None:
    for folder in _HIDDEN_FOLDERS:
        if path.is_relative_to(folder):
            raise SetupError(f"the service's sandbox hides {folder}, and so {path}; {_ADVICE}")
