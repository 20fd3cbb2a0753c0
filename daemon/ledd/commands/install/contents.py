"""Which commands and services ledd has.

A command is a line under [project.scripts] in pyproject.toml. With a unit of its name in systemd/
that can be enabled, it is a service too, and `build_parser` in its module gives its manual page.
"""

from importlib import metadata

from ledd.basics.resources import resource

DAEMON = "ledd.service"
RULES = "ledd-rules.service"
BRIDGE = "ledd-mqtt.service"


def commands() -> dict[str, str]:
    """Each command's module."""
    return {point.name: point.module for point in metadata.distribution("ledd").entry_points}


def services() -> list[str]:
    """The units that a user may enable."""
    units = sorted(resource("systemd").glob("*.service"))
    return [unit.name for unit in units if "\n[Install]\n" in unit.read_text("utf-8")]
