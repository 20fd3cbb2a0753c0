"""What the models of NXP's PWM controllers share: MODE1, MODE2, the pins, and ALLCALL."""

from abc import abstractmethod
from contextlib import suppress

from ledd.basics.spec import ChipSpec, LineSpec
from ledd.sim.model import DatasheetViolation, Model

MODE1, MODE2 = 0, 1
_ALL_CALL_ADDRESS = 0b111_0000
SLEEP, _ALLCALL = 0b1_0000, 0b1  # in MODE1
_INVRT, _OUTDRV, _OUTNE = 0b1_0000, 0b100, 0b11  # in MODE2


class PcaModel(Model):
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
    def duty(self, channel: int, time_ns: int = 0) -> float: ...

    @abstractmethod
    def high_share(self, duty: float) -> float:
        """Return the share of the time for which a pin with this duty is high, without INVRT."""

    @property
    def asleep(self) -> bool:
        return bool(self.registers[MODE1] & SLEEP)

    def write(self, frame: bytes, time_ns: int) -> None:
        was_asleep = self.asleep
        self.store(frame, time_ns)
        if was_asleep and not self.asleep:
            self._stable_ns = time_ns + 500_000
        if time_ns < self._stable_ns and any(self.duty(n, time_ns) for n in range(self.count)):
            raise DatasheetViolation("PWM within 500 µs of waking")

    def overhear(self, address: int, frame: bytes, time_ns: int) -> None:
        if address == _ALL_CALL_ADDRESS and self.registers[MODE1] & _ALLCALL:
            self.overheard.append(frame)
            with suppress(DatasheetViolation):
                self.store(frame, time_ns)

    def set_line(self, line: LineSpec, high: bool, time_ns: int) -> None:
        self.oe_high = high

    def levels(self, spec: ChipSpec, time_ns: int) -> list[float]:
        mode2 = self.registers[MODE2]
        highs = [self.high_share(self.duty(channel, time_ns)) for channel in range(self.count)]
        if mode2 & _INVRT:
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
