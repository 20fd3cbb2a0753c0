"""What the models of NXP's PWM controllers share: MODE1, MODE2, the pins, and ALLCALL."""

from abc import abstractmethod
from contextlib import suppress

from ledd.basics.spec import ChipSpec, LineSpec
from ledd.sim.model import DatasheetViolation, Model

MODE1, MODE2 = 0, 1
SLEEP, _ALLCALL = 0b1_0000, 0b1  # in MODE1
_INVRT, _OUTDRV, _OUTNE = 0b1_0000, 0b100, 0b11  # in MODE2


class PcaModel(Model):
    LIT_LOW = False  # whether a pin is low for its duty, without INVRT
    registers: dict[int, int]
    count: int  # of channels
    all_call_address = 0b111_0000
    oe_high = False  # pulled down
    _stable_ns = 0

    @abstractmethod
    def store(self, register: int, values: bytes) -> None: ...

    @abstractmethod
    def duty(self, channel: int, time_ns: int) -> float: ...

    def duties(self, time_ns: int) -> list[float]:
        return [self.duty(channel, time_ns) for channel in range(self.count)]

    @property
    def asleep(self) -> bool:
        return bool(self.registers[MODE1] & SLEEP)

    def checked(self, register: int) -> int:
        if register not in self.registers:
            raise DatasheetViolation(f"register {register:#04x} is reserved, or not modelled")
        return register

    def read_register(self, register: int, time_ns: int) -> int:
        return self.registers[self.checked(register)]

    def write(self, frame: bytes, time_ns: int) -> None:
        was_asleep = self.asleep
        self.store(frame[0], frame[1:])
        if was_asleep and not self.asleep:
            self._stable_ns = time_ns + 500_000
        if time_ns < self._stable_ns and any(self.duties(time_ns)):
            raise DatasheetViolation("PWM within 500 µs of waking")

    def overhear(self, address: int, frame: bytes, time_ns: int) -> None:
        if address == self.all_call_address and self.registers[MODE1] & _ALLCALL:
            with suppress(DatasheetViolation):
                self.store(frame[0], frame[1:])

    def set_line(self, line: LineSpec, high: bool, time_ns: int) -> None:
        self.oe_high = high

    def levels(self, spec: ChipSpec, time_ns: int) -> list[float]:
        mode2, highs = self.registers[MODE2], self.duties(time_ns)
        if bool(mode2 & _INVRT) != self.LIT_LOW:
            highs = [1 - high for high in highs]
        driven = bool(mode2 & _OUTDRV)
        if self.oe_high:
            # OUTNE is 0 for low pins, 1 for high ones, and 2 or 3 for floating ones.
            highs = [1.0 if mode2 & _OUTNE else 0.0] * self.count
            driven = driven and mode2 & _OUTNE == 1
        if spec.options["output"] == "sink":
            return [1 - high for high in highs]
        # A floating pin is high only on a board that was wired for that, with a pull-up.
        return highs if driven or spec.options["open_drain"] else [0.0] * self.count
