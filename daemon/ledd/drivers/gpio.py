"""Plain LEDs on GPIO lines. A resistor sets the current, so levels are shares of 1."""

from collections.abc import Sequence
from contextlib import ExitStack, suppress

from ledd.drivers.base import Demand, Driver, Plan
from ledd.ports.base import Line, Wires
from ledd.ports.faults import ChipFault
from ledd.protocol.spec import Channel, ChipSpec, LineSpec

_HALF_BRIGHT = 0.184  # L* 50

Pin = tuple[LineSpec, bool]  # the line, and whether low lights it


class Gpio(Driver):
    """A plan's codes are the pins, so that those of a reload arrive with their duties."""

    def __init__(self, spec: ChipSpec, wires: Wires) -> None:
        super().__init__(spec, wires)
        self._open_line = wires.line
        self._lines: dict[Pin, Line] = {}
        self._lit: dict[Pin, bool] = {}  # a pin that is missing has an unknown level
        self._order: tuple[Pin, ...] = ()

    def configure(self, spec: ChipSpec) -> None:
        super().configure(spec)
        self._pins = tuple((c.line, c.active_low) for c in spec.channels if c.line)

    def plan(self, demand: Demand) -> Plan:
        duties = [float(ma >= _HALF_BRIGHT) for ma in demand.ma] if demand.parked else demand.ma
        return Plan(self._pins, duties, duties)

    def start(self, adopt: bool) -> None:
        self._lit.clear()
        if not adopt:
            self.shut_down()  # a line that cannot be had must fail before another is lit

    def prepare(self, plan: Plan, mask: int) -> int:
        if plan.codes != self._order:
            self._use(plan.codes)
        return 0

    def _use(self, pins: tuple[Pin, ...]) -> None:
        for pin in set(self._lines) - set(pins):
            with suppress(ChipFault):
                self._set(pin, False)
            if self._lit.pop(pin, False):
                channel = Channel(str(pin[0]), "-", line=pin[0], active_low=pin[1])
                self.abandoned.append(self.spec._replace(channels=(channel,)))
            self._lines.pop(pin).close()
        self._lines = {pin: self._lines.get(pin) or self._open_line(pin[0]) for pin in pins}
        self._order = pins

    def switch(self, mask: int) -> None:
        for pin in self._order:
            self._set(pin, bool(mask & 1))
            mask >>= 1

    def _set(self, pin: Pin, lit: bool) -> None:
        if self._lit.get(pin) is not lit:
            self._lines[pin].set(lit != pin[1])
            self._lit[pin] = lit
            if self.on_write:
                self.on_write()

    def shut_down(self) -> None:
        self._use(self._pins)
        # One line that fails must not leave the others lit.
        with ExitStack() as each:
            for pin in self._lines:
                each.callback(self._set, pin, False)

    def close(self) -> None:
        for line in self._lines.values():
            line.close()

    def flowing_ma(self) -> Sequence[float]:
        return [float(self._lit.get(pin, False)) for pin in self._pins]
