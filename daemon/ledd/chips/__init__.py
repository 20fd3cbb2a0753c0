"""One driver for each family of parts. A timing process imports only those that it uses."""

from importlib import import_module

from ledd.basics.spec import ChipSpec
from ledd.chips.base import Driver
from ledd.parts import PARTS
from ledd.transports.base import Wires


def make_driver(spec: ChipSpec, wires: Wires) -> Driver:
    """The family "cat3626" has its driver in the class Cat3626 of drivers/cat3626.py."""
    family = PARTS[spec.part].family
    driver: type[Driver] = getattr(import_module(f"ledd.chips.{family}"), family.capitalize())
    return driver(spec, wires)
