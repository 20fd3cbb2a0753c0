"""The places that installing and removing both need to know."""

from dataclasses import dataclass
from pathlib import PurePosixPath

CONFIG = PurePosixPath("/etc/ledd/ledd.toml")
STATE = PurePosixPath("/var/lib/ledd")
RUNTIME = PurePosixPath("/run/ledd")

# A file's text, or the target of a symbolic link.
Content = str | PurePosixPath


@dataclass(frozen=True)
class Paths:
    """Paths as the installed system sees them."""

    prefix: PurePosixPath

    @property
    def units(self) -> PurePosixPath:
        return self.prefix / "lib/systemd/system"

    @property
    def unit(self) -> PurePosixPath:
        return self.units / "ledd.service"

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


LOCAL = Paths(PurePosixPath("/usr/local"))
PACKAGED = Paths(PurePosixPath("/usr"))
