"""TLC59108 and TLC59116, from Linux's leds-tlc591xx. docs/chips/tlc591xx.md has what is assumed."""

from contextlib import suppress
from typing import NamedTuple

from ledd.basics.spec import ChipSpec
from ledd.sim.model import DatasheetViolation, Model
from ledd.sim.pca963x import group_share

_MODE1, _MODE2, _PWM0 = 0, 1, 2
_OSC_OFF, _ALLCALL = 0b1_0000, 0b1  # in MODE1
_MODE2_RESERVED = 0b0101_0111
_OSCILLATOR_START_NS = 500_000


class _Layout(NamedTuple):
    channels: int
    grppwm: int
    first_ledout: int
    all_call_address: int


_LAYOUTS = {
    "tlc59108": _Layout(8, 0x0A, 0x0C, 0b100_1000),
    "tlc59116": _Layout(16, 0x12, 0x14, 0b110_1000),
}


class Tlc591xxModel(Model):
    def __init__(self, spec: ChipSpec) -> None:
        self._layout = _LAYOUTS[spec.part]
        self._stable_ns = 0
        self.brown_out()

    def brown_out(self) -> None:
        layout = self._layout
        self.registers = dict.fromkeys(range(layout.first_ledout + layout.channels // 4), 0)
        self.registers |= {_MODE1: _OSC_OFF | _ALLCALL, layout.grppwm: 0xFF}

    @property
    def asleep(self) -> bool:
        return bool(self.registers[_MODE1] & _OSC_OFF)

    def _checked(self, register: int) -> int:
        if register not in self.registers:
            raise DatasheetViolation(f"register {register:#04x} is past LEDOUT, and not modelled")
        return register

    def write(self, frame: bytes, time_ns: int) -> None:
        was_asleep = self.asleep
        increment, register = divmod(frame[0], 32)
        if increment not in (0b000, 0b100):
            raise DatasheetViolation("the other kinds of auto-increment are not modelled")
        for value in frame[1:]:
            if register == _MODE2 and value & _MODE2_RESERVED:
                raise DatasheetViolation(f"{value:#04x} sets a reserved bit of MODE2")
            self.registers[self._checked(register)] = value
            if increment:
                register += 1
        if was_asleep and not self.asleep:
            self._stable_ns = time_ns + _OSCILLATOR_START_NS
        if time_ns < self._stable_ns and any(self._duties(time_ns)):
            raise DatasheetViolation("an output is on within 500 µs of the oscillator's start")

    def overhear(self, address: int, frame: bytes, time_ns: int) -> None:
        if address == self._layout.all_call_address and self.registers[_MODE1] & _ALLCALL:
            with suppress(DatasheetViolation):
                self.write(frame, time_ns)

    def read_register(self, register: int, time_ns: int) -> int:
        increment, register = divmod(register, 32)
        value = self.registers[self._checked(register)]
        return increment << 5 | value & 0x1F if register == _MODE1 else value

    def _duty(self, channel: int, time_ns: int) -> float:
        state = self.registers[self._layout.first_ledout + channel // 4] >> channel % 4 * 2 & 0b11
        own = self.registers[_PWM0 + channel] / 256
        return (0.0, 1.0, own, own * group_share(self.registers, self._layout.grppwm, time_ns))[
            state
        ]

    def _duties(self, time_ns: int) -> list[float]:
        return [
            0.0 if self.asleep else self._duty(n, time_ns) for n in range(self._layout.channels)
        ]

    def levels(self, spec: ChipSpec, time_ns: int) -> list[float]:
        return self._duties(time_ns)
