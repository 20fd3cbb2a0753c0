"""From a light's brightness and colour to what each of its channels should carry."""

from collections.abc import Sequence

from ledd.colour.shade import Rgb, Shade, lightness, luminance
from ledd.colour.whites import WhiteMixer
from ledd.spec import BLUE, COLD, RED, WARM, WHITE, Channel

# Brightness 0.45. Anything dimmer would need pulses so far apart that they show as blinks.
FAINTEST = 1 / 2000
HALF_BRIGHT = 0.184  # the share of full light at L* 50


class Palette:
    """One light's LEDs. A list of currents has one for each channel, in the order given."""

    def __init__(self, channels: Sequence[Channel]) -> None:
        self._channels = channels
        self._gains = [(c.component, c.full_ma * c.balance) for c in channels]
        kelvin = {c.component: c.kelvin for c in channels}
        self._has_white = WHITE in kelvin
        self._lacks_blue = RED in kelvin and BLUE not in kelvin
        self._whites = WhiteMixer(kelvin[WARM], kelvin[COLD]) if WARM in kelvin else None
        self._min_brightness = channels[0].min_brightness
        self._dimmable = channels[0].dimmable

    def share(self, level: float) -> float:
        """Return the share of `tint_ma` that flows at a brightness."""
        if level <= 0:
            return 0.0
        if not self._dimmable:
            return 1.0
        if floor := self._min_brightness:
            # Brightness 1 to 100 is spread from the floor up. Below 1 it falls to darkness.
            level = floor + (level - 1) * (100 - floor) / 99 if level > 1 else floor * level
        return max(FAINTEST, luminance(level))

    def brightness(self, share: float) -> float:
        """The inverse of `share`, up to 100."""
        level = min(100.0, lightness(share))
        if floor := self._min_brightness:
            return 1 + (level - floor) * 99 / (100 - floor) if level > floor else level / floor
        return level

    def tint_ma(self, rgb: Rgb, solo: str = "") -> list[float]:
        """The currents at brightness 100. With `solo`, that channel alone is lit."""
        if solo:
            return [c.full_ma if c.name == solo else 0.0 for c in self._channels]
        components = self._components(rgb)
        if not self._dimmable:
            # An LED is lit if it should look at least half as bright as the brightest one.
            least = max(components[component] for component, _ in self._gains) * HALF_BRIGHT
            components = tuple(1.0 if each > 0 and each >= least else 0.0 for each in components)
        return [components[component] * gain for component, gain in self._gains]

    def _components(self, rgb: Rgb) -> tuple[float, ...]:
        """How much of each of spec.COMPONENTS a colour takes."""
        if self._whites:
            cold = self._whites.cold_share(rgb)
            # A blend of two colours is darker in the middle, which two whites must not show.
            total = 1.0 if any(rgb) else 0.0
            return (0.0, 0.0, 0.0, 0.0, 0.0, total * (1 - cold), total * cold)
        red, green, blue = rgb
        if self._lacks_blue:
            # Magenta is nearest to red and cyan to green. What is bluer than those is as far
            # from one as from the other, and goes to both, so that no colour is dark.
            excess = max(0.0, blue - max(red, green))
            return (red + excess, green + excess)
        white = min(rgb) if self._has_white else 0.0
        return (red - white, green - white, blue - white, white, 1.0)

    def currents_ma(self, shade: Shade, solo: str = "") -> list[float]:
        level, rgb = shade
        share = self.share(level)
        return [ma * share for ma in self.tint_ma(rgb, solo)]
