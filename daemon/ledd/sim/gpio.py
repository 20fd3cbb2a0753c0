"""LEDs on plain lines: 1 when lit and 0 when dark."""

from ledd.basics.spec import ChipSpec, LineSpec
from ledd.sim.model import Model


class GpioModel(Model):
    def __init__(self, spec: ChipSpec) -> None:
        self.high: dict[LineSpec | None, bool] = {}  # of each line that has been set

    def set_line(self, line: LineSpec, high: bool, time_ns: int) -> None:
        self.high[line] = high

    def levels(self, spec: ChipSpec, time_ns: int) -> list[float]:
        lit = (self.high.get(c.line, c.active_low) != c.active_low for c in spec.channels)
        return [1.0 if each else 0.0 for each in lit]
