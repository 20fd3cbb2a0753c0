"""One driver for each family of parts. A timing process imports only those that it uses."""

from importlib import import_module

from ledd.drivers.base import Driver
from ledd.parts import PARTS
from ledd.ports.base import Wires
from ledd.spec import ChipSpec


def make_driver(spec: ChipSpec, wires: Wires) -> Driver:
    """The family "cat3626" has its driver in the class Cat3626 of drivers/cat3626.py."""
    family = PARTS[spec.part].family
    driver: type[Driver] = getattr(import_module(f"ledd.drivers.{family}"), family.capitalize())
    return driver(spec, wires)
