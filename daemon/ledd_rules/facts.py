"""What a rule can ask about the machine. Sources read these facts, and conditions test them."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import Any, NamedTuple


class BusProperty(NamedTuple):
    name: str
    path: str
    interface: str
    member: str


class Fact(NamedTuple):
    """The comments below give the type of each kind's reading."""

    kind: str
    subject: Any = None


CLOCK = Fact("clock")  # the local time, as a datetime
BATTERY = Fact("battery")  # per cent
POWER = Fact("power")  # a tuple of those POWER_STATES that are true
TEMPERATURE = Fact("temperature")  # °C
SYSTEM = Fact("system")  # one of SYSTEM_STATES
ONLINE = Fact("online")  # a bool

# The subject of these is a glob, and the reading is a tuple of the names that match and are so.
UNIT_ACTIVE = "unit_active"
UNIT_FAILED = "unit_failed"
LINK_UP = "link_up"

EXISTS = "exists"  # the subject is a path, and the reading a bool
PROPERTY = "property"  # the subject is a BusProperty, and the reading its value

# The subject of these is a path, which may be a glob.
FILE_NUMBER = "file_number"  # the number with which the file begins
FILE_TEXT = "file_text"  # all that it holds, without the space around it
DISK = "disk"  # the per cent in use
VALUES = (FILE_NUMBER, FILE_TEXT, DISK)

POWER_STATES = ("battery", "charging", "full", "plugged")
CELSIUS_RANGE = (-100, 200)
SYSTEM_STATES = ("starting", "running", "degraded", "stopping")


@dataclass(frozen=True)
class Unknown:
    """The reading of a fact that could not be read. It satisfies no condition."""

    reason: str


# A fact is missing from a snapshot until its source has first answered.
Snapshot = Mapping[Fact, Any]


def is_glob(name: str) -> bool:
    return "*" in name or "?" in name or "[" in name


def matching(glob: str, names: Collection[str]) -> tuple[str, ...]:
    if not is_glob(glob):
        return (glob,) if glob in names else ()
    return tuple(name for name in names if name == glob or fnmatchcase(name, glob))
