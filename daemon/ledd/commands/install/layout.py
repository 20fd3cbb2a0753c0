"""Which files make up the service, and where each goes."""

from importlib import resources
from pathlib import PurePosixPath

from ledctl.commands import completion
from ledd.basics.resources import resource
from ledd.commands.install import manuals
from ledd.commands.install.contents import commands
from ledd.commands.install.paths import PACKAGED, Content, Paths

_POLKIT_ACTIONS = PurePosixPath("/usr/share/polkit-1/actions")


def files(paths: Paths, bindir: PurePosixPath) -> dict[PurePosixPath, Content]:
    """Return all that an upgrade replaces and an uninstall removes, for a program in `bindir`."""
    prefix, share = paths.prefix, paths.prefix / "share"
    packaged = paths == PACKAGED
    # The bus reads no policy from /usr/local.
    policies = (share if packaged else PurePosixPath("/etc")) / "dbus-1/system.d"
    # Nor does polkit before release 126. The two names keep an install by the script from
    # removing the action of the package that replaces it.
    action = "org.ledd1.policy" if packaged else "org.ledd1.local.policy"
    zsh = share / "zsh" / ("vendor-completions" if packaged else "site-functions")

    found: dict[PurePosixPath, Content] = {
        paths.sysusers: _text("systemd/ledd.sysusers"),
        prefix / "lib/udev/rules.d/60-ledd.rules": _text("systemd/60-ledd.rules"),
        prefix / "lib/modules-load.d/ledd.conf": _text("systemd/ledd.modules"),
        policies / "org.ledd1.conf": _text("dbus/org.ledd1.conf"),
        _POLKIT_ACTIONS / action: _text("dbus/org.ledd1.policy"),
        paths.activation: _text("dbus/org.ledd1.service"),
        zsh / "_ledctl": completion.script("zsh"),
    }
    for unit in [*resource("systemd").glob("*.service"), *resource("systemd").glob("*.socket")]:
        found[paths.units / unit.name] = unit.read_text("utf-8").replace("@BINDIR@", str(bindir))
    # bash and fish look a completion up by the command's name.
    for name in ("ledctl", "leddctl"):
        found[share / "bash-completion/completions" / name] = completion.script("bash")
        found[share / "fish/vendor_completions.d" / f"{name}.fish"] = completion.script("fish")
    for name, roff in manuals.pages().items():
        found[share / f"man/man{name.rpartition('.')[2]}" / name] = roff
    for example in resource("config").rglob("*.toml"):
        found[paths.examples / example.relative_to(resource("config"))] = example.read_text("utf-8")
    if bindir != prefix / "bin":
        # Only systemd runs ledd-access.
        found |= {
            prefix / "bin" / name: bindir / name for name in commands().keys() - {"ledd-access"}
        }
    return found


def desktop_files(paths: Paths) -> dict[PurePosixPath, Content]:
    """Return what makes a desktop offer the window: its launcher, icon and description."""
    places = [
        paths.prefix / "share/applications/org.ledd1.Desktop.desktop",
        paths.prefix / "share/icons/hicolor/scalable/apps/org.ledd1.Desktop.svg",
        paths.prefix / "share/metainfo/org.ledd1.Desktop.metainfo.xml",
    ]
    data = resources.files("ledd_desktop") / "data"
    return {place: (data / place.name).read_text("utf-8") for place in places}


def _text(relative: str) -> str:
    return resource(relative).read_text("utf-8")
