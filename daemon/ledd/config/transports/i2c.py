"""Chips with registers at an address on an I²C bus."""

import re
from collections.abc import Iterator
from functools import partial

from ledd.basics.spec import ChipSpec, LineSpec
from ledd.chips import PARTS
from ledd.config.transports.base import Device, Location, Transport, as_device
from ledd_common import values
from ledd_common.errors import InvalidArgs
from ledd_common.text import quote
from ledd_service.config.table import Table, as_number

_FIRST_ADDRESS, _LAST_ADDRESS = 0x08, 0x77
_HEXADECIMAL = re.compile(r"(?:0x|\$)([0-9a-f]{1,4})|([0-9a-f]{1,4})h")


class I2c(Transport):
    def read_location(self, table: Table, enable: LineSpec | None) -> Location:
        bus = table.get("bus", partial(as_device, node="i2c-"), required="the I²C bus, such as 1")
        required = "" if self.part.address else "the one that its address pins set, such as 0x15"
        address = table.get("address", self._as_address, required)
        # A wrong address must not become the usual one, which could then seem to clash.
        return Location(bus or "", address if "address" in table.data else self.part.address)

    def _as_address(self, key: str, value: object) -> int:
        """Read a 7-bit address, and explain the usual ways of getting one wrong."""
        part, usual = self.part, self.part.address
        hexadecimal = isinstance(value, str) and _HEXADECIMAL.fullmatch(value.strip().lower())
        number = int(hexadecimal[1] or hexadecimal[2], 16) if hexadecimal else as_number(value)
        address = values.whole(key, number, 0, 0xFF)
        if address >> 1 == usual or address > 0x7F:
            raise InvalidArgs(
                f"0x{address:02x} is an 8-bit address, as datasheets print it; "
                f"the 7-bit address is 0x{address >> 1:02x}"
            )
        too_low = address < part.lowest_address
        as_meant = int(str(address), 16)
        if not hexadecimal and (as_meant == usual or (too_low and as_meant >= part.lowest_address)):
            raise InvalidArgs(f"{address} is decimal; did you mean 0x{address}?")
        cure = f"this part is usually at 0x{usual:02x}" if usual else "set its pins to another"
        if not _FIRST_ADDRESS <= address <= _LAST_ADDRESS:
            raise InvalidArgs(f"0x{address:02x} is reserved; {cure}")
        if too_low:
            raise InvalidArgs(f"0x{address:02x} is lower than its pins can set; {cure}")
        if address == part.also_answers:
            raise InvalidArgs(
                f"0x{address:02x} is where every such chip answers at power-on; {cure}"
            )
        return address

    def check_neighbour(self, chip: ChipSpec, other: ChipSpec, table: Table) -> None:
        if chip.address and other.address == chip.address:
            table.problem(
                "address",
                f"chip {quote(other.name)} is also at 0x{chip.address:02x} on {chip.bus}; "
                "put one of them on another bus",
            )
        for intruder, owner in ((chip, other), (other, chip)):
            if owner.address and PARTS[intruder.part].also_answers == owner.address:
                table.note(
                    "address",
                    f"chip {quote(intruder.name)} also answers at 0x{owner.address:02x}, where "
                    f"chip {quote(owner.name)} is, from power-on until ledd sets it up; after a "
                    "brown-out each can upset the other, so another bus is safer",
                )

    def devices(self, chip: ChipSpec) -> Iterator[Device]:
        yield Device("i2c", chip.bus)
        yield from super().devices(chip)
