"""The highest temperature, from the thermal zones or else from hwmon."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress

from ledd_rules.facts import CELSIUS_RANGE, TEMPERATURE, Fact, Unknown
from ledd_rules.sources.base import Job
from ledd_rules.sources.polling import poll
from ledd_service.sysfs_files import Folder

_THERMAL, _HWMON = Folder("/sys/class/thermal"), Folder("/sys/class/hwmon")


async def follow_temperature(job: Job) -> None:
    has_zones = False  # Once one has been read, a cooler sensor must not stand in when it fails.

    def read() -> dict[Fact, object]:
        nonlocal has_zones
        zones = (name for name in _THERMAL.names() if name.startswith("thermal_zone"))
        found = list(_in_celsius(_THERMAL.get(f"{zone}/temp") for zone in zones))
        has_zones = has_zones or bool(found)
        found = found if has_zones else list(_in_celsius(_hwmon_readings()))
        return {TEMPERATURE: max(found, default=Unknown("no temperature sensor can be read"))}

    await poll(job, read, "a temperature sensor")


def _hwmon_readings() -> Iterator[str]:
    for chip in _HWMON.names():
        # To ask a hard disk for its temperature can keep it from spinning down.
        if _HWMON.get(f"{chip}/name") != "drivetemp":
            for name in _HWMON.names(chip):
                sensor = re.fullmatch(r"(temp\d+)_input", name)
                if sensor and _HWMON.get(f"{chip}/{sensor[1]}_fault") != "1":
                    yield _HWMON.get(f"{chip}/{name}")


def _in_celsius(readings: Iterable[str]) -> Iterator[float]:
    """A sensor whose device is off or not ready fails, or gives a value such as -273 °C."""
    coldest, hottest = CELSIUS_RANGE
    for reading in readings:
        with suppress(ValueError):
            if coldest <= (celsius := float(reading) / 1000) <= hottest:
                yield celsius
