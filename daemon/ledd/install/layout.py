"""Which files make up the service, and where each goes."""

from dataclasses import dataclass
from pathlib import PurePosixPath

from ledctl import completion
from ledd import manuals
from ledd.resources import resource

COMMANDS = ("ledd", "ledctl", "leddctl", "ledd-setup")
CONFIG = PurePosixPath("/etc/ledd/ledd.toml")
STATE = PurePosixPath("/var/lib/ledd")
# The link that "systemctl enable" makes.
ENABLED = PurePosixPath("/etc/systemd/system/multi-user.target.wants/ledd.service")

# A file's text, or the target of a symbolic link.
Content = str | PurePosixPath


@dataclass(frozen=True)
class Layout:
    """Paths as the installed system sees them."""

    prefix: PurePosixPath

    @property
    def unit(self) -> PurePosixPath:
        return self.prefix / "lib/systemd/system/ledd.service"

    @property
    def sysusers(self) -> PurePosixPath:
        return self.prefix / "lib/sysusers.d/ledd.conf"

    @property
    def activation(self) -> PurePosixPath:
        return self.prefix / "share/dbus-1/system-services/org.ledd1.service"

    @property
    def manifest(self) -> PurePosixPath:
        return self.prefix / "share/ledd/installed-files"

    @property
    def examples(self) -> PurePosixPath:
        return self.prefix / "share/ledd/examples"

    def files(self, bindir: PurePosixPath) -> dict[PurePosixPath, Content]:
        """All that an upgrade replaces and an uninstall removes, for a program in `bindir`."""
        prefix, share = self.prefix, self.prefix / "share"
        packaged = prefix == PurePosixPath("/usr")
        # The bus reads no policy from /usr/local.
        policies = (share if packaged else PurePosixPath("/etc")) / "dbus-1/system.d"
        zsh = share / "zsh" / ("vendor-completions" if packaged else "site-functions")

        files: dict[PurePosixPath, Content] = {
            self.unit: _text("systemd/ledd.service").replace("@BINDIR@", str(bindir)),
            self.sysusers: _text("systemd/ledd.sysusers"),
            prefix / "lib/udev/rules.d/60-ledd.rules": _text("systemd/60-ledd.rules"),
            prefix / "lib/modules-load.d/ledd.conf": _text("systemd/ledd.modules"),
            policies / "org.ledd1.conf": _text("dbus/org.ledd1.conf"),
            self.activation: _text("dbus/org.ledd1.service"),
            zsh / "_ledctl": completion.script("zsh"),
        }
        # bash and fish look a completion up by the command's name.
        for name in ("ledctl", "leddctl"):
            files[share / "bash-completion/completions" / name] = completion.script("bash")
            files[share / "fish/vendor_completions.d" / f"{name}.fish"] = completion.script("fish")
        for name, roff in manuals.pages().items():
            files[share / f"man/man{name.rpartition('.')[2]}" / name] = roff
        for example in sorted(resource("config").glob("*.toml")):
            files[self.examples / example.name] = example.read_text(encoding="utf-8")
        if bindir != prefix / "bin":
            files |= {prefix / "bin" / name: bindir / name for name in COMMANDS}
        return files


def starter_config() -> str:
    return _text("config/ledd.toml")


def _text(relative: str) -> str:
    return resource(relative).read_text(encoding="utf-8")
