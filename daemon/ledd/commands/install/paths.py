"""The places that installing and removing both need to know, as the installed system sees them."""

from pathlib import PurePosixPath

CONFIG = PurePosixPath("/etc/ledd/ledd.toml")
STATE = PurePosixPath("/var/lib/ledd")
RUNTIME = PurePosixPath("/run/ledd")

# A file's text, or the target of a symbolic link.
Content = str | PurePosixPath


class Paths:
    def __init__(self, prefix: str) -> None:
        self.prefix = PurePosixPath(prefix)
        self.units = self.prefix / "lib/systemd/system"
        self.sysusers = self.prefix / "lib/sysusers.d/ledd.conf"
        self.activation = self.prefix / "share/dbus-1/system-services/org.ledd1.service"
        self.manifest = self.prefix / "share/ledd/installed-files"
        self.examples = self.prefix / "share/ledd/examples"


LOCAL = Paths("/usr/local")
PACKAGED = Paths("/usr")
