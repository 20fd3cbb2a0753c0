"""Which files make up the service, and where each goes."""

from importlib import resources
from pathlib import Path

from ledctl.commands import completion
from ledd.basics.resources import resource
from ledd.commands.install import manuals
from ledd.commands.install.contents import commands
from ledd.commands.install.installation import PACKAGED, Content, Installation

# What makes a desktop offer the window: its launcher, icon and description.
_DESKTOP_FILES = (
    "applications/org.ledd1.Desktop.desktop",
    "icons/hicolor/scalable/apps/org.ledd1.Desktop.svg",
    "metainfo/org.ledd1.Desktop.metainfo.xml",
)


def files(target: Installation, bindir: Path, desktop: bool) -> dict[Path, Content]:
    """Return all that an upgrade replaces and an uninstall removes, for a program in `bindir`."""
    prefix, share = target.prefix, target.prefix / "share"
    packaged = prefix == PACKAGED
    # The bus reads no policy from /usr/local.
    policies = (share if packaged else Path("/etc")) / "dbus-1/system.d"
    # Nor does polkit before release 126. The two names keep an install by the script from
    # removing the action of the package that replaces it.
    action = "org.ledd1.policy" if packaged else "org.ledd1.local.policy"
    zsh = share / "zsh" / ("vendor-completions" if packaged else "site-functions")

    copied = {
        target.sysusers: "systemd/ledd.sysusers",
        prefix / "lib/udev/rules.d/60-ledd.rules": "systemd/60-ledd.rules",
        prefix / "lib/modules-load.d/ledd.conf": "systemd/ledd.modules",
        policies / "org.ledd1.conf": "dbus/org.ledd1.conf",
        Path("/usr/share/polkit-1/actions", action): "dbus/org.ledd1.policy",
        target.activation: "dbus/org.ledd1.service",
    }
    found: dict[Path, Content] = {to: resource(copied[to]).read_text("utf-8") for to in copied}
    found[zsh / "_ledctl"] = completion.script("zsh")
    for unit in [*resource("systemd").glob("*.service"), *resource("systemd").glob("*.socket")]:
        found[target.units / unit.name] = unit.read_text("utf-8").replace("@BINDIR@", str(bindir))
    # bash and fish look a completion up by the command's name.
    for name in ("ledctl", "leddctl"):
        found[share / "bash-completion/completions" / name] = completion.script("bash")
        found[share / "fish/vendor_completions.d" / f"{name}.fish"] = completion.script("fish")
    for name, roff in manuals.pages().items():
        found[share / f"man/man{name.rpartition('.')[2]}" / name] = roff
    for example in resource("config").rglob("*.toml"):
        name = str(example.relative_to(resource("config")))
        found[target.examples / name] = example.read_text("utf-8")
    if bindir != prefix / "bin":
        for name in commands().keys() - {"ledd-access"}:  # only systemd runs that one
            found[prefix / "bin" / name] = bindir / name
    launcher = [share / name for name in _DESKTOP_FILES]
    if desktop or target.listed().keys() & launcher:
        data = resources.files("ledd_desktop") / "data"
        found |= {path: (data / path.name).read_text("utf-8") for path in launcher}
    return found
