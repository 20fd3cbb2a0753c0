"""How chips and LEDs are wired: what the config tells the timing processes."""

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

COMPONENTS = ("red", "green", "blue", "white", "single", "warm", "cold")
RED, GREEN, BLUE, WHITE, SINGLE, WARM, COLD = range(len(COMPONENTS))


class LineSpec(NamedTuple):
    chip: str | None  # name, path or label; None searches every chip for the line's name
    line: int | str

    def __str__(self) -> str:
        return f"line {self.line}" + (f" of {self.chip}" if self.chip else "")


class Channel(NamedTuple):
    """One output of a chip. It is unused while `light` is empty."""

    name: str
    light: str = ""
    component: int = SINGLE
    balance: float = 1.0
    full_level: float = 0.0  # the highest current within max_ma, or 1.0 if its chip sets none
    line: LineSpec | None = None
    active_low: bool = False
    min_brightness: float = 0.0
    dimmable: bool = True
    kelvin: int = 0  # of a white LED; 0 for one that is taken as sRGB's white
    follow: bool = False  # a level that another program sets is reported, and not undone
    pixels: tuple[int, ...] = ()  # that it lights: some of its strip, or else one of its row
    chip: str = ""  # given only if its light is on several chips

    @property
    def led_glob(self) -> str:
        """A kernel LED's channel is named "GLOB/ZONE/COLOUR", or without either of the last two."""
        glob, _, _ = self.name.partition("/")
        return glob

    @property
    def led_colour(self) -> str:
        return next(filter(str.isalpha, self.name.split("/")[1:]), "")

    @property
    def led_zone(self) -> str:
        return next(filter(str.isdecimal, self.name.split("/")[1:]), "")


def channel_labels(channels: Sequence[Channel]) -> tuple[str, ...]:
    """Name one light's channels. A name that it has on two chips becomes "CHIP:NAME"."""
    uses = Counter(channel.name for channel in channels)
    return tuple(f"{c.chip}:{c.name}" if uses[c.name] > 1 else c.name for c in channels)


def pixel_ranges(pixels: tuple[int, ...]) -> list[str]:
    """Spell pixels as the config does."""
    ranges = [(pixels[0], pixels[0])]
    for pixel in pixels[1:]:
        first, last = ranges[-1]
        if abs(pixel - last) == 1:
            ranges[-1] = (first, pixel)
        else:
            ranges.append((pixel, pixel))
    return [str(first) if first == last else f"{first}-{last}" for first, last in ranges]


class ChipSpec(NamedTuple):
    name: str
    part: str
    bus: str  # such as an I²C adapter or a GPIO chip; chips on one share a timing process
    address: int | None
    enable: LineSpec | None
    options: dict[str, Any]
    channels: tuple[Channel, ...]
    # The other chips that its lights are on, with only the channels that affect those lights.
    partners: tuple["ChipSpec", ...] = ()

    @property
    def wiring(self) -> tuple[object, ...]:
        """Equal for two specs of one physical chip, which a reload must then leave running."""
        # A chip with no address and no enable line can be told from another only by its name.
        name = self.name if self.address is None and self.enable is None else ""
        # A strip whose frame has another length is another chip, so that its old tail is darkened.
        frame_codes = self.options.get("pixels", 0) * len(self.options.get("order", ""))
        return (self.part, self.bus, self.address, self.enable, name, frame_codes)

    @property
    def may_dim(self) -> bool:
        """Whether it may have to dim a light, for its budget or for a neighbour's lower limit."""
        limits = {channel.full_level for channel in self.channels if channel.light}
        return bool(self.options.get("budget_ma")) or len(limits) > 1

    @property
    def needed_lights(self) -> tuple[str, ...]:
        """The lights whose timelines it needs: its own, and those of its partners."""
        return tuple(dict.fromkeys(n for chip in (self, *self.partners) for n in chip.lights))

    @property
    def lights(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys([channel.light for channel in self.channels if channel.light]))
