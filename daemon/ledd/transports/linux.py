"""Connects a chip to the real devices, importing only what it needs."""

import operator

from ledd.basics.spec import ChipSpec, LineSpec
from ledd.transports.base import Line, Wires
from ledd.transports.clock import MonotonicClock


def _line(spec: LineSpec) -> Line:
    from ledd.transports.gpio import GpioLine

    return GpioLine(spec)


def connect(spec: ChipSpec) -> Wires:
    return Wires(MonotonicClock(), operator.call, _line)
