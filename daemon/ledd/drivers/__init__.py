"""One driver for each chip, and the table of the parts that they serve."""

from typing import NamedTuple

from ledd.drivers.base import Driver
from ledd.drivers.cat3626 import Cat3626
from ledd.drivers.eup3651 import Eup3651
from ledd.drivers.gpio import Gpio
from ledd.drivers.ncp5623 import Ncp5623
from ledd.drivers.xrp7620 import Xrp7620


class Part(NamedTuple):
    driver: type[Driver]
    address: int | None = None  # None for a part that is not on I²C


PARTS = {
    "cat3626": Part(Cat3626, 0x66),
    "w5626": Part(Cat3626, 0x66),
    "ncp5623a": Part(Ncp5623, 0x38),
    "ncp5623b": Part(Ncp5623, 0x38),
    "ncp5623c": Part(Ncp5623, 0x39),
    "xrp7620": Part(Xrp7620, 0x70),
    "eup3651": Part(Eup3651),
    "gpio": Part(Gpio),
}
