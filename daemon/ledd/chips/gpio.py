"""Plain LEDs on GPIO lines, dimmed by software PWM. A resistor sets their current."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress

from ledd.basics.spec import Channel, ChipSpec
from ledd.chips.base import BoundWrite, Demand, Driver, Plan
from ledd.chips.part import SHARE, SOFTWARE_PWM, Part
from ledd.palette.palette import HALF_BRIGHT
from ledd.protocol.messages import LightHealth
from ledd.transports import gpio
from ledd.transports.base import Wires
from ledd.transports.faults import ChipFault

_RETRY_EVERY_MS = 2000


class _Pin:
    """One LED's line. Its `wiring` is a channel with only the line and its polarity."""

    def __init__(self, wiring: Channel, wires: Wires) -> None:
        assert wiring.line
        self.wiring = wiring
        self.line = wires.line(wiring.line)
        self.active_low = wiring.active_low
        self.lit = False  # as it was last set
        self.known = False  # whether the line is sure to be so still
        self.fault: ChipFault | None = None  # while the line cannot be had, and is passed by


class Gpio(Driver):
    """A plan's codes are its pins, so that a reload's new pins arrive with their own duties.

    A line that is busy or missing is a fault of its light alone, for as long as another line works.
    """

    has_on_off_bits = True
    _configured: tuple[_Pin, ...] = ()  # those of the spec
    _pins: tuple[_Pin, ...] = ()  # those of the prepared plan

    def configure(self, spec: ChipSpec) -> None:
        super().configure(spec)
        kept = {pin.wiring: pin for pin in self._configured + self._pins}
        wirings = [
            Channel(c.name, "-", line=c.line, active_low=c.active_low) for c in spec.channels
        ]
        self._configured = tuple(kept.get(each) or _Pin(each, self.wires) for each in wirings)
        self._bound_set = self._set_by_index  # all edges share it, so it stays in the cache
        self._report_faults()

    def _report_faults(self) -> None:
        pins = zip(self.spec.channels, self._configured, strict=True)
        faults = {channel.light: pin.fault for channel, pin in pins if pin.fault}
        self.warnings = tuple(f"that {fault.cause}; {fault.cure}" for fault in faults.values())
        self.light_health = {light: LightHealth(fault.cause) for light, fault in faults.items()}
        self.read_back_ms = _RETRY_EVERY_MS if faults else 0

    def plan(self, demand: Demand) -> Plan:
        duties = demand.levels
        if demand.parked:
            duties = [1.0 if level >= HALF_BRIGHT else 0.0 for level in duties]
        return Plan(self._configured, duties, duties)

    def start(self, adopt: bool) -> None:
        for pin in self._pins:
            pin.known = False
        if not adopt:
            self._use(self._configured)
            self._request_lines()

    def _request_lines(self) -> None:
        """Darken every line, and do without those that cannot be had and were never lit."""
        faults = {}
        for pin in self._pins:
            if pin.fault:
                pin.fault, pin.lit = None, False
            try:
                self._darken(pin)
            except ChipFault as fault:
                faults[pin] = fault
        for pin, failure in faults.items():
            if len(faults) == len(self._pins) or pin.lit:
                raise failure
        for pin, failure in faults.items():
            pin.fault = failure
        self._report_faults()

    def read_back(self) -> Iterator[bool]:
        """Lines are not read. This asks again for those that could not be had."""
        for pin in self._pins:
            if pin.fault:
                with suppress(ChipFault):
                    pin.line.set(pin.lit != pin.active_low)
                    pin.fault = None
        self._report_faults()
        yield True

    def prepare(self, plan: Plan, mask: int) -> int:
        if plan.codes != self._pins:
            self._use(plan.codes)
        return 0

    def _use(self, pins: tuple[_Pin, ...]) -> None:
        for pin in self._pins:
            if pin not in pins:
                with suppress(ChipFault):
                    self._darken(pin)
                if pin.lit:
                    self.abandoned.append(self.spec._replace(channels=(pin.wiring,)))
                pin.line.close()
        self._pins = pins

    def switch(self, mask: int) -> None:
        for pin in self._pins:
            lit = mask & 1 == 1
            if pin.lit is not lit or not pin.known:
                self._set(pin, lit)
            mask >>= 1

    def bind_switch(self, before: int, mask: int) -> BoundWrite:
        changing = before ^ mask
        if changing.bit_count() != 1:
            return self.switch, mask
        return self._bound_set, (changing.bit_length() - 1, bool(mask & changing))

    def _set_by_index(self, change: tuple[int, bool]) -> None:
        index, lit = change
        self._set(self._pins[index], lit)

    def _set(self, pin: _Pin, lit: bool) -> None:
        pin.known = False  # the write may fail
        if not pin.fault:
            pin.line.set(lit != pin.active_low)
        pin.lit, pin.known = lit, True
        if self.on_write:
            self.on_write()

    def _darken(self, pin: _Pin) -> None:
        if pin.lit or not pin.known:
            self._set(pin, False)

    def shut_down(self) -> None:
        self._use(self._configured)
        # One line that fails must not leave the others lit.
        with ExitStack() as each:
            for pin in self._pins:
                each.callback(self._darken, pin)

    def close(self) -> None:
        for pin in self._pins:
            pin.line.close()

    def output_levels(self) -> Sequence[float]:
        return [1.0 if pin.lit and not pin.fault else 0.0 for pin in self._configured]


FAMILY = {"gpio": Part(Gpio, gpio.Gpio(), SHARE, SOFTWARE_PWM)}
