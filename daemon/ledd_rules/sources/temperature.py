"""The highest temperature, from the thermal zones or else from hwmon."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress

from ledd_rules.facts import CELSIUS_RANGE, TEMPERATURE, Fact, Unknown
from ledd_rules.sources.base import Job
from ledd_rules.sources.polling import entries, poll, text_of


async def follow_temperature(job: Job) -> None:
    has_zones = False  # Once one has been read, a cooler sensor must not stand in when it fails.

    def read() -> dict[Fact, object]:
        nonlocal has_zones
        zones = (each for each in entries("/sys/class/thermal") if "/thermal_zone" in each)
        found = list(_temperatures(f"{zone}/temp" for zone in zones))
        has_zones = has_zones or bool(found)
        found = found if has_zones else list(_temperatures(_hwmon_inputs()))
        return {TEMPERATURE: max(found, default=Unknown("no temperature sensor can be read"))}

    await poll(job, read, "a temperature sensor")


def _hwmon_inputs() -> Iterator[str]:
    for chip in entries("/sys/class/hwmon"):
        # To ask a hard disk for its temperature can keep it from spinning down.
        if text_of(f"{chip}/name") != "drivetemp":
            for path in entries(chip):
                sensor = re.fullmatch(r"(.*/temp\d+)_input", path)
                if sensor and text_of(f"{sensor[1]}_fault") != "1":
                    yield path


def _temperatures(paths: Iterable[str]) -> Iterator[float]:
    """A sensor whose device is off or not ready fails, or gives a value such as -273 °C."""
    coldest, hottest = CELSIUS_RANGE
    for path in paths:
        with suppress(ValueError):
            if coldest <= (celsius := float(text_of(path)) / 1000) <= hottest:
                yield celsius
