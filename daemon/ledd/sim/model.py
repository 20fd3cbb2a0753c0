"""What the chip models have in common. They share nothing with the drivers."""

from collections.abc import Iterator, Sequence

from ledd.spec import ChipSpec, LineSpec


class DatasheetViolation(Exception):
    """The driver did something that the datasheet forbids."""


class Model:
    def join(self, spec: ChipSpec, others: Sequence["Model"]) -> None:
        """Be put on a bus that has these on it already."""

    @property
    def answers(self) -> bool:
        """Whether it acknowledges its address."""
        return True

    def write(self, frame: bytes, time_ns: int) -> None:
        raise DatasheetViolation("this chip is not on I²C")

    def overhear(self, address: int, frame: bytes, time_ns: int) -> None:
        """Another chip of the bus was sent this."""

    def take_bytes(self, frame: bytes) -> Iterator[None]:
        """Before `write`, on a chip that acts in mid-frame: act on each byte, and then yield."""
        return iter(())

    def read_register(self, register: int, time_ns: int) -> int:
        raise DatasheetViolation("this chip cannot be read")

    def read(self, length: int) -> bytes:
        raise DatasheetViolation("this chip cannot be read without a register address")

    def set_line(self, line: LineSpec, high: bool, time_ns: int) -> None:
        raise DatasheetViolation("this chip has no such pin")

    def brown_out(self) -> None:
        """Lose the registers, as after a dip in the supply."""

    def set_condition(self, condition: str) -> None:
        """Be too hot, be short of voltage or, given anything else, be well."""

    def currents_ma(self, spec: ChipSpec, time_ns: int) -> list[float]:
        """What flows in each channel, averaged over any PWM of the chip's own."""
        raise NotImplementedError

    def peaks_ma(self, spec: ChipSpec, time_ns: int) -> list[float]:
        return self.currents_ma(spec, time_ns)
