"""The hottest thermal zone, from /sys/class/thermal. No event tells of a change, so it polls."""

from contextlib import suppress

from ledd_rules.facts import Unknown
from ledd_rules.sources.base import Source
from ledd_service.sysfs_files import LinuxSysfs

_THERMAL = "/sys/class/thermal"


class Thermal(Source):
    def read(self) -> None:
        sysfs = LinuxSysfs()
        temperatures = []
        for name in sysfs.names(_THERMAL):
            if name.startswith("thermal_zone"):
                # A zone whose device is off, such as a Wi-Fi card's, fails with ENODATA.
                with suppress(OSError, ValueError):
                    temperatures.append(int(sysfs.read(f"{_THERMAL}/{name}/temp")) / 1000)
        self.report_all(max(temperatures, default=Unknown("no thermal zone can be read")))
        self.read_at_next_poll()
