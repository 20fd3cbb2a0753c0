"""PCA9685, from sections 7.3 and 7.4 of the datasheet."""

from ledd.sim.model import DatasheetViolation
from ledd.sim.pca import PcaModel


class Pca9685Model(PcaModel):
    count = 16

    def brown_out(self) -> None:
        self.registers = {0: 0x11, 1: 0x04, 2: 0xE2, 3: 0xE4, 4: 0xE8, 5: 0xE0, 254: 0x1E}
        self.registers |= {n: 0x10 if n % 4 == 1 else 0 for n in range(6, 70)}
        self._unloaded: set[int] = set()  # channels not written since a sleep

    @property
    def hz(self) -> float:
        return 25e6 / 4096 / (self.registers[254] + 1)

    def store(self, frame: bytes, time_ns: int) -> None:
        register = frame[0]
        for value in frame[1:]:
            self._set(register, value)
            if self.registers[0] & 0b10_0000:
                register = 0 if register in (69, 254) else register + 1
        for channel in range(self.count):
            on, off = self._counts(channel)
            if on == off < 4096:
                raise DatasheetViolation(f"LED{channel} has the same count for ON and OFF")

    def _set(self, register: int, value: int) -> None:
        if register == 0:
            if value & 0b100_0000:
                raise DatasheetViolation("only a reset would clear EXTCLK")
            if value & 0b1_0000 and not self.asleep:
                self._unloaded = set(range(self.count))
            self.registers[0] = value & 0x7F
        elif register == 254:
            if self.asleep:
                self.registers[254] = max(3, value)
        elif 250 <= register < 254:
            for channel in range(self.count):
                self._set(6 + 4 * channel + register - 250, value)
        elif register < 70:
            self.registers[register] = value & 0x1F if register > 5 and register % 2 else value
            self._unloaded.discard((register - 6) // 4)
        else:
            raise DatasheetViolation(f"register {register:#04x} is reserved")

    def read_register(self, register: int, time_ns: int) -> int:
        if register not in self.registers:
            raise DatasheetViolation(f"register {register:#04x} cannot be read")
        return self.registers[register]

    def _counts(self, channel: int) -> tuple[int, int]:
        on_l, on_h, off_l, off_h = (self.registers[6 + 4 * channel + n] for n in range(4))
        return on_h * 256 + on_l, off_h * 256 + off_l

    def duty(self, channel: int) -> float:
        on, off = self._counts(channel)
        if self.asleep or channel in self._unloaded or off >= 4096:
            return 0.0
        return 1.0 if on >= 4096 else (off - on) % 4096 / 4096

    def high_share(self, duty: float) -> float:
        return duty
