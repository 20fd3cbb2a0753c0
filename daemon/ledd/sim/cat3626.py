"""CAT3626 and W-5626, from tables 6 and 7 of the datasheet."""

from ledd.basics.spec import ChipSpec, LineSpec
from ledd.sim.model import DatasheetViolation, Model


class Cat3626Model(Model):
    def __init__(self, spec: ChipSpec) -> None:
        super().__init__(spec)
        self.answers = spec.enable is None  # without a line, EN is tied high

    def write(self, frame: bytes, time_ns: int) -> None:
        register, *values = frame
        if len(values) != 1 or register > 3:
            raise DatasheetViolation(f"{frame.hex()} is not a register from 0 to 3 and one byte")
        (self.registers[register],) = values

    def read_register(self, register: int, time_ns: int) -> int:
        if register > 3:
            raise DatasheetViolation(f"there is no register {register}")
        return self.registers[register] | 0b1100_0000  # the unused bits may read as anything

    def set_line(self, line: LineSpec, high: bool, time_ns: int) -> None:
        self.answers = high
        if not high:
            self.brown_out()

    def brown_out(self) -> None:
        self.registers = [0, 0, 0, 0]

    def levels(self, spec: ChipSpec, time_ns: int) -> list[float]:
        *codes, enabled = self.registers
        return [0.5 + 0.5 * (codes[led // 2] % 64) if enabled & 2**led else 0.0 for led in range(6)]
