"""TLC59108 and TLC59116, from Linux's leds-tlc591xx. docs/chips/tlc591xx.md has what is assumed."""

from collections.abc import Mapping

from ledd.basics.spec import ChipSpec
from ledd.sim.model import DatasheetViolation
from ledd.sim.pca import MODE2
from ledd.sim.pca963x import Layout, Pca963xModel

_MODE2_RESERVED = 0b0101_0111


class Tlc591xxModel(Pca963xModel):
    """MODE1's OSC stands where SLEEP does. The pins are current sinks, with no polarity."""

    LAYOUTS: Mapping[str, Layout] = {
        "tlc59108": Layout(8, 0x0A, 0x0C, 0x00, all_call_address=0b100_1000),
        "tlc59116": Layout(16, 0x12, 0x14, 0x00, all_call_address=0b110_1000),
    }

    def store(self, register: int, values: bytes) -> None:
        super().store(register, values)
        if self.registers[MODE2] & _MODE2_RESERVED:
            raise DatasheetViolation(f"{self.registers[MODE2]:#04x} sets a reserved bit of MODE2")

    def levels(self, spec: ChipSpec, time_ns: int) -> list[float]:
        return [0.0] * self.count if self.asleep else self.duties(time_ns)
