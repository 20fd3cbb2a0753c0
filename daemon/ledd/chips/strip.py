"""The base of drivers for strips of pixels, which take a whole frame at a time.

Here a demand's levels are a *picture*: a code from 0 to 255 for each colour of each pixel, in the
order of the wire.
"""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import ClassVar

from ledd.basics.spec import COMPONENTS, ChipSpec
from ledd.chips.base import Demand, Driver, Plan
from ledd.chips.part import Option
from ledd.transports.base import Wires
from ledd.transports.spi import SpiPort

FULL_CODE = 255
MOST_PIXELS = 1000
IDLE_MA = 1.0  # what one pixel draws even while it is dark


def strip_options(usual_order: str) -> dict[str, Option]:
    return {
        "pixels": Option("count", None, 1, MOST_PIXELS, required="how many the strip has"),
        "order": Option("colour order", usual_order),
        "channel_ma": Option("number", 20, 0.1, 1000, "mA"),
        "budget_ma": Option("number", None, 1, 1_000_000, "mA"),
        "refresh": Option("duration", 5000, 100),
    }


def within_budget(picture: bytes, most_codes: int) -> tuple[bytes, float]:
    """Dim all pixels alike until their codes add up to no more than a limit.

    Return the picture and its scale. What was lit stays lit, unless the limit is too low for that.
    """
    total = sum(picture)
    if total <= most_codes:
        return picture, 1.0
    peak = max(picture)
    lit = len(picture) - picture.count(0)
    # Keeping the faintest codes at 1 may overshoot, and the second try leaves room for that.
    for room, least in ((most_codes, 1), (max(0, most_codes - lit), 1), (most_codes, 0)):
        dimmed = picture.translate(_scaling(peak, room * peak // total, least))
        if sum(dimmed) <= most_codes:
            break
    return dimmed, sum(dimmed) / total


@lru_cache(maxsize=512)
def _scaling(peak: int, new_peak: int, least: int) -> bytes:
    lit = (max(least, min(code, peak) * new_peak // peak) for code in range(1, FULL_CODE + 1))
    return bytes([0, *lit])


class Strip(Driver):
    """A subclass gives its `SPI_HZ` and `encode`. A plan's one code is its picture, encoded."""

    SPI_HZ: ClassVar[int]
    TOO_COARSE = "a pixel has only 255 steps, and none is nearer"

    def __init__(self, spec: ChipSpec, wires: Wires) -> None:
        super().__init__(spec, wires)
        self._device = wires.open(SpiPort, spec, self.SPI_HZ)
        self._shown = self._dark
        self._needs_sending = True  # It is not known that the strip holds `_shown`.

    @abstractmethod
    def encode(self, picture: bytes) -> bytes:
        """Return the whole frame, which is sent in one transfer."""

    def configure(self, spec: ChipSpec) -> None:
        super().configure(spec)
        options = spec.options
        self.order: str = options["order"]
        self.read_back_ms = options["refresh"]
        self._dark = bytes(options["pixels"] * len(self.order))
        self.frame_ns = len(self.encode(self._dark)) * 8 * 10**9 // self.SPI_HZ
        self._most_codes: int | None = None
        if budget_ma := options["budget_ma"]:
            for_light_ma = budget_ma - options["pixels"] * IDLE_MA
            self._most_codes = int(for_light_ma * FULL_CODE / options["channel_ma"])

    def place_of(self, component: int) -> int:
        """Return where a colour comes among a pixel's codes."""
        return self.order.index(COMPONENTS[component][0].upper())

    def plan(self, demand: Demand) -> Plan:
        picture, scale = demand.levels, 1.0
        assert isinstance(picture, bytes)
        if self._most_codes is not None:
            picture, scale = within_budget(picture, self._most_codes)
        return Plan((self.encode(picture),), picture, scale=scale)

    def start(self, adopt: bool) -> None:
        self._device.close()
        self._device.open()
        self._needs_sending = True
        if not adopt:
            self.shut_down()

    def prepare(self, plan: Plan, mask: int) -> int:
        picture = plan.levels
        (frame,) = plan.codes
        assert isinstance(picture, bytes)
        if picture != self._shown or self._needs_sending:
            self._send(picture, frame)
        return 0

    def _send(self, picture: bytes, frame: bytes) -> None:
        self._needs_sending = True  # The write may fail half way.
        self._device.write(frame)
        self._shown, self._needs_sending = picture, False
        if self.on_write:
            self.on_write()

    def read_back(self) -> Iterator[bool]:
        """Pixels cannot be read, so send the picture again, in case they have lost their power."""
        self._send(self._shown, self.encode(self._shown))
        return iter(())

    def shut_down(self) -> None:
        self._send(self._dark, self.encode(self._dark))

    def close(self) -> None:
        self._device.close()

    def output_levels(self) -> Sequence[float]:
        """A channel is one colour of a row, and its level is the average over the row's pixels."""
        levels = []
        for channel in self.spec.channels:
            codes = self._shown[self.place_of(channel.component) :: len(self.order)]
            total = sum(map(codes.__getitem__, channel.pixels))
            levels.append(total / len(channel.pixels) / FULL_CODE)
        return levels
