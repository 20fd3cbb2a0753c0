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


def services() -> dict[str, str]:
    """The units that a user may enable, with their texts."""
    units = {unit.name: unit.read_text("utf-8") for unit in resource("systemd").glob("*.service")}
    return {name: units[name] for name in sorted(units) if "\n[Install]\n" in units[name]}
