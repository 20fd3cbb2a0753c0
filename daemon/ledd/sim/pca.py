"""What the models of NXP's PWM controllers share: MODE1, MODE2, the pins, and ALLCALL."""

from abc import ABC, abstractmethod
from contextlib import suppress

from ledd.sim.model import DatasheetViolation, Model
from ledd.spec import ChipSpec, LineSpec


class PcaModel(Model, ABC):
    registers: dict[int, int]
    count: int  # of channels

    def __init__(self, spec: ChipSpec) -> None:
        self.oe_high = False  # pulled down
        self.overheard: list[bytes] = []
        self._stable_ns = 0
        self.brown_out()

    @abstractmethod
    def store(self, frame: bytes, time_ns: int) -> None: ...

    @abstractmethod
    def duty(self, channel: int) -> float: ...

    @abstractmethod
    def high_share(self, duty: float) -> float:
        """Of a pin, while INVRT is 0."""

    @property
    def asleep(self) -> bool:
        return bool(self.registers[0] & 0b1_0000)

    def write(self, frame: bytes, time_ns: int) -> None:
        was_asleep = self.asleep
        self.store(frame, time_ns)
        if was_asleep and not self.asleep:
            self._stable_ns = time_ns + 500_000
        if time_ns < self._stable_ns and any(map(self.duty, range(self.count))):
            raise DatasheetViolation("PWM within 500 µs of waking")

    def overhear(self, address: int, frame: bytes, time_ns: int) -> None:
        if address == 0b111_0000 and self.registers[0] & 1:
            self.overheard.append(frame)
            with suppress(DatasheetViolation):
                self.store(frame, time_ns)

    def set_line(self, line: LineSpec, high: bool, time_ns: int) -> None:
        self.oe_high = high

    def currents_ma(self, spec: ChipSpec, time_ns: int) -> list[float]:
        mode2 = self.registers[1]
        highs = [self.high_share(self.duty(channel)) for channel in range(self.count)]
        if mode2 & 0b1_0000:
            highs = [1 - high for high in highs]
        driven = bool(mode2 & 0b100)
        if self.oe_high:
            highs = [float(mode2 & 0b11 > 0)] * self.count
            driven &= mode2 & 0b11 == 1
        if spec.options["output"] == "sink":
            return [1 - high for high in highs]
        # A floating pin is high only on a board that was wired for that, with a pull-up.
        return highs if driven or spec.options["open_drain"] else [0.0] * self.count
