"""The ways in which chips are reached: i2c, spi, gpio, led_class and pwm_class.

Each of those files has a `Transport`, which reads its keys and examines its devices, the port that
a driver writes to, and the words for that port's faults. Both kinds of process import them, so a
port imports its library only when it is made.
"""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pathlib import Path

    from ledd.transports.transport import NodeClass


def node_classes() -> "set[NodeClass]":
    """Return the kinds of device node that any transport opens."""
    from importlib import import_module
    from pkgutil import iter_modules

    from ledd.transports.transport import Transport

    for module in iter_modules(__path__):
        import_module(f"{__name__}.{module.name}")
    return {transport.nodes for transport in Transport.__subclasses__() if transport.nodes}


def device_nodes() -> "list[Path]":
    """Return this machine's nodes of those kinds, for the installer to give ledd access to."""
    from pathlib import Path

    return sorted(node for kind in node_classes() for node in Path("/dev").glob(kind.glob))
