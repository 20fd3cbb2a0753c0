"""One light, as the config describes it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from ledd.colour.palette import Palette
from ledd.spec import COLD, COMPONENTS, WARM, Channel

Kind = Literal["single", "rgb", "rgbw", "red-green", "tunable-white"]


@dataclass(frozen=True)
class LightConfig:
    name: str
    chip: str
    kind: Kind
    wiring: tuple[Channel, ...]  # in the config's order, which need not be the chip's
    max_ma: float  # 0 where the chip does not know its currents
    full_ma: float
    export: str = ""  # its name in /sys/class/leds, if it is to have one
    kernel_led: bool = False  # the kernel and other programs can set its LEDs too
    starts_with_kernel: bool = False  # until the first request, it has the pattern "kernel"

    @property
    def follow(self) -> bool:
        return any(channel.follow for channel in self.wiring)

    @property
    def pixels(self) -> tuple[int, ...]:
        """A row's pixels on its strip, from its first to its last. Any other light has none."""
        return self.wiring[0].pixels if self.wiring else ()

    @property
    def channels(self) -> tuple[str, ...]:
        return tuple(channel.name for channel in self.wiring)

    @property
    def components(self) -> tuple[str, ...]:
        return tuple(COMPONENTS[channel.component] for channel in self.wiring)

    @property
    def min_brightness(self) -> float:
        return self.wiring[0].min_brightness

    @property
    def dimmable(self) -> bool:
        return self.wiring[0].dimmable

    @property
    def shows_black(self) -> bool:
        """Whether its colour can fade to black. For any other light, black means off."""
        return self.kind not in ("single", "tunable-white")

    def would_exceed(self, current_ma: float) -> bool:
        """Whether it would carry more than was asked, because it is only ever fully on or off."""
        # A current that is given as `ledctl get` rounds it counts as the full one.
        return bool(self.max_ma) and not self.dimmable and 0 < current_ma < 0.999 * self.full_ma

    @property
    def kelvin(self) -> tuple[int, int] | None:
        """The temperatures of a tunable white's warm and cold LEDs."""
        found = {channel.component: channel.kelvin for channel in self.wiring}
        return (found[WARM], found[COLD]) if self.kind == "tunable-white" else None

    @cached_property
    def palette(self) -> Palette:
        return Palette(self.wiring)
