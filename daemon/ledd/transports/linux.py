"""Connects a chip to the real devices, importing only what it needs."""

import operator
from typing import TYPE_CHECKING

from ledd.basics.spec import ChipSpec, LineSpec
from ledd.transports.base import Line, Wires
from ledd.transports.clock import MonotonicClock

if TYPE_CHECKING:
    from ledd_service.runtime_store import RuntimeStore


def _line(spec: LineSpec) -> Line:
    from ledd.transports.gpio import GpioLine

    return GpioLine(spec)


def _saved_leds() -> "RuntimeStore":
    from ledd_service.runtime_store import RuntimeStore, saved_leds_folder

    return RuntimeStore(saved_leds_folder())


def _strip_lengths() -> "RuntimeStore":
    from ledd_service.runtime_store import RuntimeStore, service_folder

    folder = service_folder()
    return RuntimeStore(folder and folder / "strips")


def connect(spec: ChipSpec) -> Wires:
    return Wires(MonotonicClock(), operator.call, _line, _saved_leds, _strip_lengths)
