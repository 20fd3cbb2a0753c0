"""The base of drivers for strips of pixels, which take a whole frame at a time.

Here a demand's levels are a *picture*: a code from 0 to 255 for each colour of each pixel, in the
order of the wire.
"""

from abc import abstractmethod
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import TYPE_CHECKING, Any, ClassVar

from ledd.basics.spec import COMPONENTS, ChipSpec
from ledd.basics.times import MS, NEVER
from ledd.chips.base import Demand, Driver, Plan
from ledd.chips.part import SHARE, Option, OptionValues, Part
from ledd.transports.base import Wires
from ledd.transports.spi import Spi, SpiPort, note_long_frame
from ledd_common.text import plural, quote

if TYPE_CHECKING:
    from ledd_service.config.table import Table

FULL_CODE = 255
_GOLDEN_RATIO = 0.6180339887
MOST_PIXELS = 1000
IDLE_MA = 1.0  # what one pixel draws even while it is dark
USUAL_BUDGET_MA = 500.0  # above the idle current. A USB port or a board's 5 V pin can give that.
_POWER_UP_NS = 20 * MS  # for a switch to charge the strip's capacitors, and its pixels to start


def _budget_ma(options: OptionValues) -> float:
    return float(options["budget_ma"] or options["pixels"] * IDLE_MA + USUAL_BUDGET_MA)


@lru_cache(maxsize=64)
def pixel_ranks(count: int) -> Sequence[float]:
    """For each pixel a number from 0 to 1. Those under any limit lie evenly along the row."""
    return [(0.5 + pixel * _GOLDEN_RATIO) % 1 for pixel in range(count)]


def within_budget(picture: bytes, most_codes: int, width: int) -> bytes:
    """Dim a picture of pixels with `width` codes, until they add up to no more than a limit.

    All pixels are dimmed alike, and then as many as fit get the next step. What was lit stays lit,
    unless not even the first step fits them all.
    """
    if sum(picture) <= most_codes:
        return picture
    peak = max(picture)

    def dimmed_to(new_peak: int) -> bytes:
        return picture.translate(_scaling(peak, new_peak))

    too_high = bisect_right(range(peak), most_codes, key=lambda each: sum(dimmed_to(each)))
    dimmed, brighter = bytearray(dimmed_to(too_high - 1)), dimmed_to(too_high)
    spare, ranks = most_codes - sum(dimmed), pixel_ranks(len(picture) // width)
    for pixel in sorted(range(len(ranks)), key=ranks.__getitem__):
        codes = slice(pixel * width, (pixel + 1) * width)
        spare -= sum(brighter[codes]) - sum(dimmed[codes])
        if spare < 0:
            break
        dimmed[codes] = brighter[codes]
    return bytes(dimmed)


@lru_cache(maxsize=512)
def _scaling(peak: int, new_peak: int) -> bytes:
    least = min(1, new_peak)
    lit = (max(least, min(code, peak) * new_peak // peak) for code in range(1, FULL_CODE + 1))
    return bytes([0, *lit])


class Strip(Driver):
    """A subclass gives its `SPI_HZ` and `encode`. A plan's one code is its picture, encoded."""

    SPI_HZ: ClassVar[int]
    ONE_WIRE: ClassVar[bool] = False  # its pixels are timed by that rate
    MAY_HAVE_WHITE: ClassVar[bool] = True
    TOO_COARSE = "a pixel has only 255 steps, and none is nearer"
    OVER_BUDGET = "the strip is held to its budget_ma; raise that to what its supply can spare"
    lights_unasked = True  # Noise on the data line may light a pixel of a dark strip.

    port: SpiPort
    _powered_ns = NEVER  # from when it takes data, once `enable` has been raised
    _tail_is_dark = False  # that of a longer strip, which an earlier config has lit
    _needs_sending = True  # It is not known that the strip holds `_shown`.

    def __init__(self, spec: ChipSpec, wires: Wires) -> None:
        super().__init__(spec, wires)
        self._shown = self._dark

    @staticmethod
    @abstractmethod
    def encode(picture: bytes) -> bytes:
        """Return the whole frame, which is sent in one transfer."""

    @classmethod
    def frame_bytes(cls, options: OptionValues) -> int:
        return len(cls.encode(bytes(options["pixels"] * len(options["order"]))))

    @classmethod
    def check_options(cls, chip: ChipSpec, table: "Table") -> dict[str, Any]:
        order, pixels = chip.options["order"], chip.options["pixels"]
        if sorted(order) not in (sorted("RGB"), sorted("RGBW")):
            cure = 'give R, G, B and perhaps W once each, as in "GRB"'
            table.problem("order", f"{quote(order)} is no order; {cure}")
        elif "W" in order and not cls.MAY_HAVE_WHITE:
            table.problem("order", f'has a white, which the {chip.part} lacks; try "BGR"')
        elif pixels:
            note_long_frame(cls.frame_bytes(chip.options), table)
        if not pixels:
            return {}
        if (budget_ma := _budget_ma(chip.options)) <= pixels * IDLE_MA:
            table.problem(
                "budget_ma",
                f"is used up by the idle current of {plural(pixels, 'pixel')}; "
                f"give more than {pixels * IDLE_MA:g}",
            )
        return {"budget_ma": budget_ma}

    def configure(self, spec: ChipSpec) -> None:
        super().configure(spec)
        options = spec.options
        self.order: str = options["order"]
        self.read_back_ms = options["refresh"]
        self._dark = bytes(options["pixels"] * len(self.order))
        self.frame_ns = self.frame_bytes(options) * 8 * 10**9 // self.SPI_HZ
        for_light_ma = _budget_ma(options) - options["pixels"] * IDLE_MA
        self.most_codes = int(for_light_ma * FULL_CODE / options["channel_ma"])  # in one picture

    def place_of(self, component: int) -> int:
        """Return where a colour comes among a pixel's codes."""
        return self.order.index(COMPONENTS[component][0].upper())

    def plan(self, demand: Demand) -> Plan:
        asked = demand.levels
        assert isinstance(asked, bytes)
        picture = within_budget(asked, self.most_codes, len(self.order))
        scale = 1.0 if picture is asked else sum(picture) / sum(asked)
        return Plan((self.encode(picture),), picture, scale=scale)

    def start(self, adopt: bool) -> None:
        self.port.close()
        self.port.open()
        self._needs_sending = True
        if not adopt:
            self.shut_down()

    def prepare(self, plan: Plan, mask: int) -> int:
        if self.enable and self._powered_ns == NEVER:
            self.enable.set(True)
            self._powered_ns, self._needs_sending = self.clock.now_ns() + _POWER_UP_NS, True
        if not self._has_power():
            return self._powered_ns
        picture = plan.levels
        (frame,) = plan.codes
        assert isinstance(picture, bytes)
        if picture != self._shown or self._needs_sending:
            self._send(picture, frame)
        if not self._tail_is_dark:
            self._darken_tail()
        return 0

    def _has_power(self) -> bool:
        """Data that is sent without it would feed the first pixel through its input."""
        return not self.enable or self._powered_ns <= self.clock.now_ns()

    def _darken_tail(self) -> None:
        """Pixels past the end are still lit if the bus was failing when the strip was shortened."""
        # Every timing process imports this file, and most have no use for a store.
        from ledd_service.runtime_store import RuntimeStore, service_folder

        folder, codes = service_folder(), len(self._shown)
        lengths = self.wires.open(RuntimeStore, folder and folder / "strips")
        name = f"{self.spec.bus}@{self.SPI_HZ}".replace("/", "_")
        with suppress(OSError, ValueError, TypeError, KeyError):  # Only the record can raise these.
            longest = (lengths.read(name) or {"codes": 0})["codes"]
            if codes < longest <= 4 * MOST_PIXELS:
                self.port.write(self.encode(self._shown.ljust(longest, b"\0")))
            lengths.write(name, {"codes": codes})
        self._tail_is_dark = True

    def _send(self, picture: bytes, frame: bytes) -> None:
        self._needs_sending = True  # The write may fail half way.
        self.port.write(frame)
        self._shown, self._needs_sending = picture, False
        if self.on_write:
            self.on_write()

    def read_back(self) -> Iterator[bool]:
        """Pixels cannot be read, so send the picture again, in case they have lost their power."""
        if self._has_power():
            self._send(self._shown, self.encode(self._shown))
        return iter(())

    def shut_down(self) -> None:
        try:
            if self._has_power():
                self._send(self._dark, self.encode(self._dark))
        finally:
            if self.enable:  # This darkens it even if its bus has failed.
                self._powered_ns, self._shown = NEVER, self._dark
                self.enable.set(False)

    def output_levels(self) -> Sequence[float]:
        """A channel is one colour of a row, and its level is the average over the row's pixels."""
        levels = []
        for channel in self.spec.channels:
            codes = self._shown[self.place_of(channel.component) :: len(self.order)]
            total = sum(map(codes.__getitem__, channel.pixels))
            levels.append(total / len(channel.pixels) / FULL_CODE)
        return levels


def strip_part(driver: type[Strip], usual_order: str, carrier_hz: float = 0.0) -> Part:
    spi = Spi(driver.SPI_HZ, driver.frame_bytes, driver.ONE_WIRE)
    options = {
        "pixels": Option("count", None, 1, MOST_PIXELS, required="how many the strip has"),
        "order": Option("letters", usual_order),
        "channel_ma": Option("number", 20, 0.1, 1000, "mA"),
        "budget_ma": Option("number", None, 1, 1_000_000, "mA"),
        "refresh": Option("duration", 5000, 100),
    }
    return Part(
        driver,
        spi,
        SHARE,
        options,
        enable="optional",
        averaged=True,
        carrier_hz=lambda _: carrier_hz,
    )
