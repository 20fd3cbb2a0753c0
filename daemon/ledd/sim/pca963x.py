"""PCA9632 to PCA9635, from their register maps."""

from collections.abc import Mapping
from typing import NamedTuple

from ledd.basics.spec import ChipSpec
from ledd.sim.model import DatasheetViolation
from ledd.sim.pca import MODE1, MODE2, PcaModel

_PWM0 = 2
_DMBLNK = 0b10_0000  # in MODE2


class Layout(NamedTuple):
    channels: int
    grppwm: int  # GRPFREQ follows it
    first_ledout: int
    mode2_at_power_on: int
    all_call_address: int = PcaModel.all_call_address


class Pca963xModel(PcaModel):
    LIT_LOW = True
    LAYOUTS: Mapping[str, Layout] = {
        "pca9632": Layout(4, 0x06, 0x08, 0x01),
        "pca9633": Layout(4, 0x06, 0x08, 0x05),
        "pca9634": Layout(8, 0x0A, 0x0C, 0x05),
        "pca9635": Layout(16, 0x12, 0x14, 0x05),
    }

    def __init__(self, spec: ChipSpec) -> None:
        layout = self.LAYOUTS[spec.part]
        self.count, self._grppwm, self._ledout, self._mode2, self.all_call_address = layout
        super().__init__(spec)

    def brown_out(self) -> None:
        self.registers = dict.fromkeys(range(self._ledout + self.count // 4), 0)
        self.registers |= {MODE1: 0x11, MODE2: self._mode2, self._grppwm: 0xFF}

    def store(self, register: int, values: bytes) -> None:
        increment, register = divmod(register, 32)
        if increment not in (0b000, 0b100):
            raise DatasheetViolation("the other kinds of auto-increment are not modelled")
        for value in values:
            self.registers[self.checked(register)] = value
            if increment:
                register += 1

    def read_register(self, register: int, time_ns: int) -> int:
        value = super().read_register(register % 32, time_ns)
        return value if register % 32 else value & 0x1F | 0x80

    def duty(self, channel: int, time_ns: int) -> float:
        state = self.registers[self._ledout + channel // 4] >> channel % 4 * 2 & 0b11
        own = 0.0 if self.asleep else self.registers[_PWM0 + channel] / 256
        group = self.registers[self._grppwm] / 256
        if self.registers[MODE2] & _DMBLNK:
            period_s = (self.registers[self._grppwm + 1] + 1) / 24
            group = float(time_ns / 1e9 % period_s < group * period_s)
        return {0b00: 0.0, 0b01: 1.0, 0b10: own, 0b11: own * group}[state]
