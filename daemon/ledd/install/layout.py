"""Which files make up the service, and where each goes."""

from pathlib import PurePosixPath

from ledctl.commands import completion
from ledd import manuals
from ledd.install.paths import PACKAGED, Content, Paths
from ledd.resources import resource

COMMANDS = ("ledd", "ledctl", "leddctl", "ledd-mqtt", "ledd-setup")


def files(paths: Paths, bindir: PurePosixPath) -> dict[PurePosixPath, Content]:
    """Return all that an upgrade replaces and an uninstall removes, for a program in `bindir`."""
    prefix, share = paths.prefix, paths.prefix / "share"
    packaged = paths == PACKAGED
    # The bus reads no policy from /usr/local.
    policies = (share if packaged else PurePosixPath("/etc")) / "dbus-1/system.d"
    zsh = share / "zsh" / ("vendor-completions" if packaged else "site-functions")

    found: dict[PurePosixPath, Content] = {
        paths.sysusers: _text("systemd/ledd.sysusers"),
        prefix / "lib/udev/rules.d/60-ledd.rules": _text("systemd/60-ledd.rules"),
        prefix / "lib/modules-load.d/ledd.conf": _text("systemd/ledd.modules"),
        policies / "org.ledd1.conf": _text("dbus/org.ledd1.conf"),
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
    for example in resource("config").glob("*.toml"):
        found[paths.examples / example.name] = example.read_text("utf-8")
    if bindir != prefix / "bin":
        found |= {prefix / "bin" / name: bindir / name for name in COMMANDS}
    return found


def _text(relative: str) -> str:
    return resource(relative).read_text("utf-8")
