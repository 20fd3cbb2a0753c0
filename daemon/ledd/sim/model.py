"""What the models of chips, and of the kernel's classes, have in common.

A model is written from the datasheet alone and shares no code with its driver, so that a mistake
in one shows against the other.
"""

import os
from abc import ABC, abstractmethod
from collections.abc import Sequence

from ledd.basics.spec import ChipSpec, LineSpec


class DatasheetViolation(Exception):
    """The driver did something that the datasheet forbids."""


def os_error(code: int) -> OSError:
    return OSError(code, os.strerror(code))


class Model(ABC):
    """A chip. It overrides the methods for the pins that it has, and the others are violations."""

    answers = True  # whether it acknowledges its address

    def __init__(self, spec: ChipSpec) -> None:
        self.spec = spec
        self.brown_out()

    def join(self, spec: ChipSpec, others: Sequence["Model"]) -> None:  # noqa: B027
        """Be put on a bus that has these other models on it already."""

    def write(self, frame: bytes, time_ns: int) -> None:
        raise DatasheetViolation("this chip is not on I²C")

    def overhear(self, address: int, frame: bytes, time_ns: int) -> None:  # noqa: B027
        """Hear a frame that is sent to any address on the bus."""

    def read_register(self, register: int, time_ns: int) -> int:
        raise DatasheetViolation("this chip cannot be read")

    def read(self, length: int) -> bytes:
        raise DatasheetViolation("this chip cannot be read without a register address")

    def set_line(self, line: LineSpec, high: bool, time_ns: int) -> None:
        raise DatasheetViolation("this chip has no such pin")

    def shift_in(self, frame: bytes, hz: int) -> None:
        """Take one SPI transfer."""
        raise DatasheetViolation("this chip is not on SPI")

    def brown_out(self) -> None:  # noqa: B027
        """Be as at power-on, as after a dip in the supply."""

    def set_condition(self, condition: str) -> None:  # noqa: B027
        """Take on a fault such as "over-temperature". One that the chip cannot have ends it."""

    @abstractmethod
    def levels(self, spec: ChipSpec, time_ns: int) -> list[float]:
        """Return each channel's output in the part's unit, averaged over the chip's own PWM."""


class KernelModel(Model):
    """A class of devices in sysfs. A path is given as its parts below the class's folder."""

    def plug_in(self, spec: ChipSpec) -> None:
        """Make whatever a config names that is not there yet."""

    @abstractmethod
    def names(self, path: list[str]) -> list[str]: ...

    @abstractmethod
    def read_file(self, path: list[str]) -> str: ...

    @abstractmethod
    def write_file(self, path: list[str], text: str, time_ns: int) -> None: ...

    def link(self, path: list[str]) -> str:
        return ""
