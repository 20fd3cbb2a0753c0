"""From a light's brightness and colour to what each of its channels should carry."""

from collections.abc import Sequence
from functools import lru_cache
from operator import add, mul, sub

from ledd.basics.spec import (
    BLUE,
    COLD,
    COMPONENTS,
    GREEN,
    RED,
    SINGLE,
    WARM,
    WHITE,
    Channel,
    channel_labels,
)
from ledd.palette.whites import WhiteMixer
from ledd_common.colour.shade import RESIDUE, WHITE_RGB, Rgb, Shade, lightness, luminance, scaled
from ledd_common.colour.temperature import black_body

# The least share of full light that a lit light gets, which is brightness 0.45. Anything dimmer
# would need pulses so far apart that they show as blinks.
# Software PWM has a floor of its own for slow buses: _LONGEST_DARK_NS in timing/softpwm/pacer.py.
FAINTEST = 1 / 2000
HALF_BRIGHT = 0.184  # the share of full light at L* 50


def _without_white(rgb: Rgb, white: Rgb) -> tuple[float, Rgb]:
    """Return how much of a white a colour holds, and what is left for red, green and blue."""
    pairs = list(zip(rgb, white, strict=True))
    amount = min([primary / part for primary, part in pairs if part])
    # What rounding leaves over must not light an LED (law 5).
    least = RESIDUE * max(rgb)
    left = [primary - amount * part for primary, part in pairs]
    red, green, blue = [each if each > least else 0.0 for each in left]
    white_amount = min(1.0, amount) if amount > least else 0.0
    return white_amount, (red, green, blue)


@lru_cache(maxsize=32)
def _times(factor: float) -> bytes:
    """A table that multiplies bytes, and rounds down."""
    return bytes([min(255, int(byte * factor)) for byte in range(256)])


def _is_white(rgb: Rgb, whites: WhiteMixer) -> bool:
    _, rest = _without_white(rgb, whites.nearest_white(rgb))
    return not any(rest)


class Palette:
    """One light's LEDs. A list of currents has one for each channel, in the order given.

    A current is in the unit of its channel's chip. Those of a light on several chips may differ, so
    channels are compared by their shares of full, which `tint` and `peak` give.
    """

    def __init__(self, channels: Sequence[Channel]) -> None:
        self._channels = channels
        self._balances = [(c.component, c.balance) for c in channels]
        self._full_levels = [c.full_level for c in channels]
        kelvin = {c.component: c.kelvin for c in channels}
        self._has_colours = RED in kelvin
        if self._has_colours and not any(c.balance for c in channels if c.component >= WHITE):
            # White LEDs that the balance keeps dark must leave their share to the colours.
            kelvin = {component: each for component, each in kelvin.items() if component < WHITE}
        self._white_led: Rgb | None = None
        if WHITE in kelvin:
            self._white_led = black_body(kelvin[WHITE]) if kelvin[WHITE] else WHITE_RGB
        self._lacks_blue = RED in kelvin and BLUE not in kelvin
        self._whites = WhiteMixer(kelvin[WARM], kelvin[COLD]) if WARM in kelvin else None
        self._min_brightness = channels[0].min_brightness
        self._dimmable = channels[0].dimmable

    def share(self, level: float) -> float:
        """Return the share of `full_tint` that flows at a brightness."""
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

    def tint(self, rgb: Rgb, solo: str = "") -> list[float]:
        """Each channel's share of full at brightness 100. `solo` names one to light alone."""
        if solo:
            return [1.0 if label == solo else 0.0 for label in channel_labels(self._channels)]
        components = self._components(rgb)
        if not self._dimmable:
            # An LED is lit if it should look at least half as bright as the brightest one.
            least = max(components[component] for component, _ in self._balances) * HALF_BRIGHT
            components = tuple(1.0 if each > 0 and each >= least else 0.0 for each in components)
        return [components[component] * balance for component, balance in self._balances]

    def full_tint(self, rgb: Rgb, solo: str = "") -> list[float]:
        """The currents at brightness 100."""
        return list(map(mul, self.tint(rgb, solo), self._full_levels))

    def planes(self, pixels: bytes) -> list[bytes]:
        """Split many pixels of a frame into their reds, greens, blues and perhaps whites."""
        planes = [pixels[0::3], pixels[1::3], pixels[2::3]]
        if not self._white_led:
            return planes
        parts = list(zip(planes, self._white_led, strict=True))
        fitting = [plane.translate(_times(1 / part)) for plane, part in parts if part]
        white = bytes(map(min, zip(*fitting, strict=True)))
        rest = [bytes(map(sub, plane, white.translate(_times(part)))) for plane, part in parts]
        return [*rest, white]

    def plane_gains(self) -> list[tuple[int, float]]:
        """Each channel's plane, and its current for a byte of 255. Empty if planes do not serve."""
        if self._whites or self._lacks_blue or not (self._has_colours and self._dimmable):
            return []
        return [(c.component, c.balance * c.full_level) for c in self._channels]

    def peak(self, shade: Shade) -> float:
        """Return the brightest channel's share of full."""
        return max(self.tint(shade.rgb)) * self.share(shade.level)

    def _components(self, rgb: Rgb) -> tuple[float, ...]:
        """How much of each of spec.COMPONENTS a colour takes, up to the last that the light has."""
        if self._whites:
            if self._has_colours:
                white, rest = _without_white(rgb, self._whites.nearest_white(rgb))
            else:
                # A blend of two colours is darker in the middle, which two whites must not show.
                white = 1.0 if any(rgb) else 0.0
                rest = (0.0, 0.0, 0.0)
            cold = self._whites.cold_share(rgb)
            return (*rest, 0.0, 0.0, white * (1 - cold), white * cold)
        if self._white_led:
            white, rest = _without_white(rgb, self._white_led)
            return (*rest, white, 1.0)
        red, green, blue = rgb
        if self._lacks_blue:
            # Magenta is nearest to red and cyan to green. What is bluer than those is as far
            # from one as from the other, and goes to both, so that no colour is dark.
            excess = max(0.0, blue - max(red, green))
            return (red + excess, green + excess)
        return (red, green, blue, 0.0, 1.0, 0.0, 0.0)

    def kept_white(self, rgb: Rgb, origin: Rgb, target: Rgb, progress: float) -> Rgb:
        """If a fade goes from one white to another, replace the colour on the way by a white.

        The straight line between two temperatures is a little pink, and would light the colours.
        """
        whites = self._whites
        if not (whites and self._has_colours and any(origin) and any(target)):
            return rgb
        if not (_is_white(origin, whites) and _is_white(target, whites)):
            return rgb
        strength = max(origin) + (max(target) - max(origin)) * progress
        return scaled(whites.nearest_white(rgb), strength)

    def colour_of(self, shares: Sequence[float]) -> Rgb:
        """Return the colour that channels at these shares give, with its strongest primary at 1."""
        amounts = dict.fromkeys(range(len(COMPONENTS)), 0.0)
        for channel, share in zip(self._channels, shares, strict=True):
            amounts[channel.component] = share / (channel.balance or 1.0)
        white = scaled(self._white_led or WHITE_RGB, amounts[WHITE] + amounts[SINGLE])
        if self._whites and (both := amounts[WARM] + amounts[COLD]):
            white = scaled(self._whites.white_at(amounts[COLD] / both), both)
        red, green, blue = map(add, white, (amounts[RED], amounts[GREEN], amounts[BLUE]))
        strongest = max(red, green, blue)
        return red / strongest, green / strongest, blue / strongest

    def channel_levels(self, shade: Shade, solo: str = "") -> list[float]:
        level, rgb = shade
        share = self.share(level)
        return [full * share for full in self.full_tint(rgb, solo)]
