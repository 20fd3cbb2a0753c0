"""XRP7620, from tables 1 to 3 of the datasheet."""

from ledd.basics.spec import ChipSpec
from ledd.sim.model import DatasheetViolation, Model


class Xrp7620Model(Model):
    flags = 0

    def brown_out(self) -> None:
        self.status, self.leds = 0, [0, 0, 0, 0]

    def write(self, frame: bytes, time_ns: int) -> None:
        if len(frame) not in (1, 5):
            raise DatasheetViolation(f"{frame.hex()} is neither the status nor all five bytes")
        self.status = frame[0] & 0b1111_1100
        self.leds = list(frame[1:]) or self.leds
        if self.status >> 6 == 0b00:
            self.brown_out()

    def read_register(self, register: int, time_ns: int) -> int:
        raise DatasheetViolation("a register read overwrites the status with its command byte")

    def read(self, length: int) -> bytes:
        if length != 5:
            raise DatasheetViolation("a read is five bytes")
        return bytes([self.status | self.flags, *self.leds])

    def set_condition(self, condition: str) -> None:
        self.flags = {"over-temperature": 0b10, "under-voltage": 0b01}.get(condition, 0)

    def levels(self, spec: ChipSpec, time_ns: int) -> list[float]:
        active = self.status >> 6 == 0b11 and not self.flags
        return [
            byte // 4 * 0.5 if active and self.status & 4 * 2**led else 0.0
            for led, byte in enumerate(self.leds)
        ]
