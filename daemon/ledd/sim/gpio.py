"""LEDs on plain lines: 1 when lit and 0 when dark."""

from ledd.sim.model import Model
from ledd.spec import ChipSpec, LineSpec


class GpioModel(Model):
    def __init__(self, spec: ChipSpec) -> None:
        self.levels: dict[LineSpec | None, bool] = {}

    def set_line(self, line: LineSpec, high: bool, time_ns: int) -> None:
        self.levels[line] = high

    def currents_ma(self, spec: ChipSpec, time_ns: int) -> list[float]:
        return [float(self.levels.get(c.line, c.active_low) != c.active_low) for c in spec.channels]
