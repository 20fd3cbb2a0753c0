"""Plain LEDs on GPIO lines. A resistor sets the current, so levels are shares of 1."""

from collections.abc import Sequence
from contextlib import ExitStack, suppress

from ledd.colour.palette import HALF_BRIGHT
from ledd.drivers.base import Demand, Driver, Plan
from ledd.ports.base import Line, Wires
from ledd.ports.faults import ChipFault
from ledd.spec import Channel, ChipSpec, LineSpec

Pin = tuple[LineSpec, bool]  # the line, and whether low lights it

# Beside 0 and 1, for a line whose level is not known:
_UNKNOWN = -1
_WAS_LIT = 2


class _Output:
    __slots__ = ("active_low", "line", "lit")

    def __init__(self, line: Line, active_low: bool) -> None:
        self.line = line
        self.active_low = active_low
        self.lit = _UNKNOWN


class Gpio(Driver):
    """A plan's codes are the pins, so that those of a reload arrive with their duties."""

    def __init__(self, spec: ChipSpec, wires: Wires) -> None:
        super().__init__(spec, wires)
        self._open_line = wires.line
        self._by_pin: dict[Pin, _Output] = {}
        self._outputs: list[_Output] = []
        self._order: tuple[Pin, ...] = ()

    def configure(self, spec: ChipSpec) -> None:
        super().configure(spec)
        self._pins = tuple((c.line, c.active_low) for c in spec.channels if c.line)

    def plan(self, demand: Demand) -> Plan:
        duties = [float(ma >= HALF_BRIGHT) for ma in demand.ma] if demand.parked else demand.ma
        return Plan(self._pins, duties, duties)

    def start(self, adopt: bool) -> None:
        for output in self._outputs:
            output.lit = _WAS_LIT if output.lit > 0 else _UNKNOWN
        if not adopt:
            self.shut_down()  # a line that cannot be had must fail before another is lit

    def prepare(self, plan: Plan, mask: int) -> int:
        if plan.codes != self._order:
            self._use(plan.codes)
        return 0

    def _use(self, pins: tuple[Pin, ...]) -> None:
        for pin in set(self._by_pin) - set(pins):
            output = self._by_pin.pop(pin)
            with suppress(ChipFault):
                self._darken(output)
            if output.lit > 0:
                channel = Channel(str(pin[0]), "-", line=pin[0], active_low=pin[1])
                self.abandoned.append(self.spec._replace(channels=(channel,)))
            output.line.close()
        for pin in set(pins) - set(self._by_pin):
            self._by_pin[pin] = _Output(self._open_line(pin[0]), pin[1])
        self._order, self._outputs = pins, [self._by_pin[pin] for pin in pins]

    def switch(self, mask: int) -> None:
        for output in self._outputs:
            if output.lit != mask & 1:
                self._set(output, mask & 1)
            mask >>= 1

    def _set(self, output: _Output, lit: int) -> None:
        try:
            output.line.set(lit != output.active_low)
        except ChipFault:
            output.lit = _WAS_LIT if output.lit > 0 else _UNKNOWN
            raise
        output.lit = lit
        if self.on_write:
            self.on_write()

    def _darken(self, output: _Output) -> None:
        if output.lit:
            self._set(output, 0)

    def shut_down(self) -> None:
        self._use(self._pins)
        # One line that fails must not leave the others lit.
        with ExitStack() as each:
            for output in self._outputs:
                each.callback(self._darken, output)

    def close(self) -> None:
        for output in self._outputs:
            output.line.close()

    def flowing_ma(self) -> Sequence[float]:
        return [float(pin in self._by_pin and self._by_pin[pin].lit > 0) for pin in self._pins]
