"""PCA9685, from sections 7.3 and 7.4 of the datasheet, without the bus addresses."""

from ledd.sim.model import DatasheetViolation
from ledd.sim.pca import MODE1, MODE2, SLEEP, PcaModel

_LED0, _LAST_LED = 6, 69  # each channel has four registers: ON low and high, then OFF low and high
_ALL_LED, _PRE_SCALE = 250, 254
_EXTCLK, _AUTO_INCREMENT = 0b100_0000, 0b10_0000  # in MODE1


class Pca9685Model(PcaModel):
    count = 16

    def brown_out(self) -> None:
        self.registers = {MODE1: 0x11, MODE2: 0x04, _PRE_SCALE: 0x1E}
        self.registers |= {n: 0x10 if n % 4 == 1 else 0 for n in range(_LED0, _LAST_LED + 1)}
        self._unloaded: set[int] = set()  # channels not written since a sleep

    def store(self, register: int, values: bytes) -> None:
        for value in values:
            self._set(register, value)
            if self.registers[MODE1] & _AUTO_INCREMENT:
                register = 0 if register in (_LAST_LED, _PRE_SCALE) else register + 1
        for channel in range(self.count):
            on, off = self._counts(channel)
            if on == off < 4096:
                raise DatasheetViolation(f"LED{channel} has the same count for ON and OFF")

    def _set(self, register: int, value: int) -> None:
        if register == MODE1:
            if value & _EXTCLK:
                raise DatasheetViolation("only a reset would clear EXTCLK")
            if value & SLEEP and not self.asleep:
                self._unloaded = set(range(self.count))
            self.registers[MODE1] = value & 0x7F
        elif register == _PRE_SCALE:
            if self.asleep:
                self.registers[_PRE_SCALE] = max(3, value)
        elif _ALL_LED <= register < _PRE_SCALE:
            for channel in range(self.count):
                self._set(_LED0 + 4 * channel + register - _ALL_LED, value)
        else:
            high_byte = register >= _LED0 and register % 2 == 1
            self.registers[self.checked(register)] = value & 0x1F if high_byte else value
            self._unloaded.discard((register - _LED0) // 4)

    def _counts(self, channel: int) -> tuple[int, int]:
        on_l, on_h, off_l, off_h = (self.registers[_LED0 + 4 * channel + n] for n in range(4))
        return on_h * 256 + on_l, off_h * 256 + off_l

    def duty(self, channel: int, time_ns: int) -> float:
        on, off = self._counts(channel)
        if self.asleep or channel in self._unloaded or off >= 4096:
            return 0.0
        return 1.0 if on >= 4096 else (off - on) % 4096 / 4096
