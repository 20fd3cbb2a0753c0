"""PCA9632 to PCA9635, from their register maps."""

from collections.abc import Mapping
from typing import NamedTuple

from ledd.basics.spec import ChipSpec
from ledd.sim.model import DatasheetViolation
from ledd.sim.pca import MODE1, MODE2, PcaModel


class _RegisterMap(NamedTuple):
    channels: int
    grppwm: int
    first_ledout: int
    mode2_at_power_on: int


_MAPS = {
    "pca9632": _RegisterMap(4, 0x06, 0x08, 0x01),
    "pca9633": _RegisterMap(4, 0x06, 0x08, 0x05),
    "pca9634": _RegisterMap(8, 0x0A, 0x0C, 0x05),
    "pca9635": _RegisterMap(16, 0x12, 0x14, 0x05),
}

_DMBLNK = 0b10_0000  # in MODE2


def group_share(registers: Mapping[int, int], grppwm: int, time_ns: int) -> float:
    """Return what the group's dimmer or blinker lets through. GRPFREQ follows GRPPWM."""
    duty = registers[grppwm] / 256
    if not registers[MODE2] & _DMBLNK:
        return duty
    period_s = (registers[grppwm + 1] + 1) / 24
    return float(time_ns / 1e9 % period_s < duty * period_s)


class Pca963xModel(PcaModel):
    def __init__(self, spec: ChipSpec) -> None:
        self.count, self._group, self._ledout, self._mode2 = _MAPS[spec.part]
        super().__init__(spec)

    def brown_out(self) -> None:
        self.registers = dict.fromkeys(range(self._ledout + self.count // 4), 0)
        self.registers |= {MODE1: 0x11, MODE2: self._mode2, self._group: 0xFF}

    def _checked(self, register: int) -> int:
        if register not in self.registers:
            raise DatasheetViolation(f"register {register:#04x} is a bus address, or reserved")
        return register

    def store(self, frame: bytes, time_ns: int) -> None:
        increment, register = divmod(frame[0], 32)
        if increment not in (0b000, 0b100):
            raise DatasheetViolation("the other kinds of auto-increment are not modelled")
        for value in frame[1:]:
            self.registers[self._checked(register)] = value
            if increment:
                register += 1

    def read_register(self, register: int, time_ns: int) -> int:
        value = self.registers[self._checked(register % 32)]
        return value if register % 32 else value & 0x1F | 0x80

    def duty(self, channel: int, time_ns: int = 0) -> float:
        state = self.registers[self._ledout + channel // 4] >> channel % 4 * 2 & 0b11
        own = 0.0 if self.asleep else self.registers[2 + channel] / 256
        grouped = own * group_share(self.registers, self._group, time_ns)
        return {0b00: 0.0, 0b01: 1.0, 0b10: own, 0b11: grouped}[state]

    def high_share(self, duty: float) -> float:
        return 1 - duty
