"""Plain LEDs on GPIO lines, dimmed by software PWM. A resistor sets their current."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress
from typing import NamedTuple

from ledd.basics.spec import Channel, ChipSpec, LineSpec
from ledd.chips.base import BoundWrite, Demand, Driver, Plan
from ledd.chips.part import SHARE, SOFTWARE_PWM, Part
from ledd.palette.palette import HALF_BRIGHT
from ledd.protocol.messages import LightHealth
from ledd.transports import gpio
from ledd.transports.base import Line, Wires
from ledd.transports.faults import ChipFault

_RETRY_EVERY_MS = 2000


class Pin(NamedTuple):
    line: LineSpec
    active_low: bool


class _NoLine:
    """Stands in for a line that cannot be had, so that a PWM edge need not test for that."""

    def set(self, high: bool) -> None:
        pass

    def close(self) -> None:
        pass


class _Output:
    __slots__ = ("active_low", "line", "lit", "was_lit")

    def __init__(self, line: Line, active_low: bool) -> None:
        self.line = line
        self.active_low = active_low
        self.lit: bool | None = None  # None while the line's level is not known
        self.was_lit = False  # what `lit` was when it became unknown

    def forget_level(self) -> None:
        self.was_lit, self.lit = self.may_be_lit, None

    @property
    def may_be_lit(self) -> bool:
        return self.was_lit if self.lit is None else self.lit


class Gpio(Driver):
    """A plan's codes are its pins, so that a reload's new pins arrive with their own duties.

    A line that is busy or missing is a fault of its light alone, for as long as another line works.
    """

    has_on_off_bits = True

    def __init__(self, spec: ChipSpec, wires: Wires) -> None:
        self._unavailable: dict[Pin, ChipFault] = {}
        super().__init__(spec, wires)
        self._by_pin: dict[Pin, _Output] = {}
        self._outputs: list[_Output] = []
        self._order: tuple[Pin, ...] = ()
        self._bound_set = self._set_by_index  # all edges share it, so it stays in the cache

    def configure(self, spec: ChipSpec) -> None:
        super().configure(spec)
        self._pins = tuple(Pin(c.line, c.active_low) for c in spec.channels if c.line)
        self._report_unavailable()

    def _report_unavailable(self) -> None:
        faults = {
            channel.light: self._unavailable[pin]
            for channel, pin in zip(self.spec.channels, self._pins, strict=True)
            if pin in self._unavailable
        }
        self.warnings = tuple(f"that {fault.cause}; {fault.cure}" for fault in faults.values())
        self.light_health = {light: LightHealth(fault.cause) for light, fault in faults.items()}
        self.read_back_ms = _RETRY_EVERY_MS if faults else 0

    def plan(self, demand: Demand) -> Plan:
        duties = demand.levels
        if demand.parked:
            duties = [1.0 if level >= HALF_BRIGHT else 0.0 for level in duties]
        return Plan(self._pins, duties, duties)

    def start(self, adopt: bool) -> None:
        for output in self._outputs:
            output.forget_level()
        if not adopt:
            self._use_pins(self._pins)
            self._request_lines()

    def _request_lines(self) -> None:
        """Darken every line, and do without those that cannot be had and were never lit."""
        for pin in self._unavailable:
            output = self._by_pin[pin]
            output.line, output.was_lit = self.wires.line(pin.line), False
        self._unavailable, faults = {}, {}
        for pin, output in self._by_pin.items():
            try:
                self._darken(output)
            except ChipFault as fault:
                faults[pin] = fault
        for pin, failure in faults.items():
            if len(faults) == len(self._by_pin) or self._by_pin[pin].may_be_lit:
                raise failure
        for pin in faults:
            self._by_pin[pin].line = _NoLine()
        self._unavailable = faults
        self._report_unavailable()

    def read_back(self) -> Iterator[bool]:
        """Lines are not read. This asks again for those that could not be had."""
        for pin in list(self._unavailable):
            output, line = self._by_pin[pin], self.wires.line(pin.line)
            with suppress(ChipFault):
                line.set(bool(output.lit) != output.active_low)
                output.line = line
                del self._unavailable[pin]
        self._report_unavailable()
        yield True

    def prepare(self, plan: Plan, mask: int) -> int:
        if plan.codes != self._order:
            self._use_pins(plan.codes)
        return 0

    def _use_pins(self, pins: tuple[Pin, ...]) -> None:
        for pin in set(self._by_pin) - set(pins):
            output = self._by_pin.pop(pin)
            self._unavailable.pop(pin, None)
            with suppress(ChipFault):
                self._darken(output)
            if output.may_be_lit:
                channel = Channel(str(pin.line), "-", line=pin.line, active_low=pin.active_low)
                self.abandoned.append(self.spec._replace(channels=(channel,)))
            output.line.close()
        for pin in set(pins) - set(self._by_pin):
            self._by_pin[pin] = _Output(self.wires.line(pin.line), pin.active_low)
        self._order, self._outputs = pins, [self._by_pin[pin] for pin in pins]

    def switch(self, mask: int) -> None:
        for output in self._outputs:
            lit = mask & 1 == 1
            if output.lit is not lit:
                self._set(output, lit)
            mask >>= 1

    def bind_switch(self, before: int, mask: int) -> BoundWrite:
        changing = before ^ mask
        if changing.bit_count() != 1:
            return self.switch, mask
        return self._bound_set, (changing.bit_length() - 1, bool(mask & changing))

    def _set_by_index(self, change: tuple[int, bool]) -> None:
        index, lit = change
        self._set(self._outputs[index], lit)

    def _set(self, output: _Output, lit: bool) -> None:
        try:
            output.line.set(lit != output.active_low)
        except ChipFault:
            output.forget_level()
            raise
        output.lit = lit
        if self.on_write:
            self.on_write()

    def _darken(self, output: _Output) -> None:
        if output.lit is not False:
            self._set(output, False)

    def shut_down(self) -> None:
        self._use_pins(self._pins)
        # One line that fails must not leave the others lit.
        with ExitStack() as each:
            for output in self._outputs:
                each.callback(self._darken, output)

    def close(self) -> None:
        for output in self._outputs:
            output.line.close()

    def output_levels(self) -> Sequence[float]:
        lit = {pin for pin, output in self._by_pin.items() if output.may_be_lit}
        lit -= self._unavailable.keys()
        return [1.0 if pin in lit else 0.0 for pin in self._pins]


FAMILY = {"gpio": Part(Gpio, gpio.Gpio(), SHARE, SOFTWARE_PWM)}
