"""One light, as the config describes it."""

from functools import cached_property
from typing import Literal, NamedTuple

from ledd.basics.spec import COLD, COMPONENTS, WARM, Channel, channel_labels
from ledd.palette.palette import Palette

Kind = Literal["single", "rgb", "rgbw", "rgbww", "red-green", "tunable-white"]


class _Definition(NamedTuple):
    name: str
    chip: str  # for a light on several chips, the one that stands for it
    kind: Kind
    wiring: tuple[Channel, ...]  # in the config's order, which need not be the chip's
    max_ma: float  # 0 where none of its chips knows its currents
    full_ma: float  # the highest of its channels'
    export: str = ""  # its name in /sys/class/leds, if it is to have one
    kernel_led: bool = False  # the kernel and other programs can set some or all of its LEDs too
    starts_with_kernel: bool = False  # until the first request, it has the pattern "kernel"
    ring: bool = False  # a row whose last pixel lies beside its first


class LightConfig(_Definition):
    """A subclass, because a NamedTuple itself cannot cache a property."""

    @cached_property
    def follow(self) -> bool:
        return any(channel.follow for channel in self.wiring)

    @cached_property
    def pixels(self) -> tuple[int, ...]:
        """A row's pixels, from its first to its last. Any other light has none."""
        return tuple(dict.fromkeys(pixel for channel in self.wiring for pixel in channel.pixels))

    @cached_property
    def channels(self) -> tuple[str, ...]:
        return channel_labels(self.wiring)

    @cached_property
    def channel_chips(self) -> tuple[str, ...]:
        return tuple(channel.chip or self.chip for channel in self.wiring)

    @cached_property
    def chips(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys((self.chip, *self.channel_chips)))

    def channels_on(self, chip: str) -> list[Channel]:
        return [channel for channel in self.wiring if (channel.chip or self.chip) == chip]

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

    @property
    def kelvin(self) -> tuple[int, int] | None:
        """The temperatures of its warm and cold LEDs, if it has those."""
        found = {channel.component: channel.kelvin for channel in self.wiring}
        return (found[WARM], found[COLD]) if WARM in found and COLD in found else None

    @cached_property
    def traits(self) -> str:
        """Equal for lights on which every request has the same result, wherever they are wired."""
        channels = [
            channel._replace(name="", light="", chip="", line=None, pixels=channel.pixels and (0,))
            for channel in self.wiring
        ]
        # It is text because Python remembers the hash of that, and it serves as a key very often.
        return repr((self.kind, self.max_ma, self.full_ma, self.kernel_led, self.ring, channels))

    @cached_property
    def palette(self) -> Palette:
        return Palette(self.wiring)
