"""What the models of pixels share: the values that they show, and what those draw."""

from collections.abc import Sequence

from ledd.basics.spec import COMPONENTS, ChipSpec, LineSpec
from ledd.sim.model import DatasheetViolation, Model


class StripModel(Model):
    """The config's `order` and `pixels` say what kind of strip is on the board."""

    def __init__(self, spec: ChipSpec) -> None:
        self.order: str = spec.options["order"]
        self.count: int = spec.options["pixels"]
        self.powered = spec.enable is None
        super().__init__(spec)

    def set_line(self, line: LineSpec, high: bool, time_ns: int) -> None:
        self.powered = high
        if not high:
            self.brown_out()

    def brown_out(self) -> None:
        # For each pixel, the duty of each colour from 0 to 255, in the order of the wire.
        self.pixels: list[Sequence[float]] = [bytes(len(self.order))] * self.count

    def show(self, pixels: Sequence[Sequence[float]]) -> None:
        """Pixels that a short frame does not reach keep what they had."""
        if not self.powered:
            raise DatasheetViolation("an input must not be driven above the supply, which is off")
        reached = pixels[: self.count]
        self.pixels[: len(reached)] = reached

    def levels(self, spec: ChipSpec, time_ns: int) -> list[float]:
        levels = []
        for channel in spec.channels:
            place = self.order.index(COMPONENTS[channel.component][0].upper())
            duties = [self.pixels[number][place] for number in channel.pixels]
            levels.append(sum(duties) / len(duties) / 255)
        return levels
