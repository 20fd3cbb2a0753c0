"""From a light's brightness and colour to what each of its channels should carry."""

from collections.abc import Sequence

from ledd.protocol.shade import Rgb, Shade, lightness, luminance
from ledd.protocol.spec import WHITE, Channel

# Brightness 0.45. Anything dimmer would need pulses so far apart that they show as blinks.
FAINTEST = 1 / 2000


class Palette:
    """Of one light. Each result has a value for each of the channels that it was given."""

    def __init__(self, channels: Sequence[Channel]) -> None:
        self._channels = channels
        self._gains = [(c.component, c.full_ma * c.balance) for c in channels]
        self._has_white = any(c.component == WHITE for c in channels)
        self._floor = channels[0].min_brightness

    def share(self, level: float) -> float:
        """What a brightness leaves of the tint's currents."""
        if level <= 0:
            return 0.0
        if floor := self._floor:
            level = floor + (level - 1) * (100 - floor) / 99 if level > 1 else floor * level
        return max(FAINTEST, luminance(level))

    def brightness(self, share: float) -> float:
        """The inverse of `share`, up to 100."""
        level = min(100.0, lightness(share))
        if floor := self._floor:
            return 1 + (level - floor) * 99 / (100 - floor) if level > floor else level / floor
        return level

    def tint_ma(self, rgb: Rgb, solo: str = "") -> list[float]:
        """The currents at brightness 100. With `solo`, that channel alone is lit."""
        if solo:
            return [c.full_ma if c.name == solo else 0.0 for c in self._channels]
        red, green, blue = rgb
        white = min(rgb) if self._has_white else 0.0
        components = (red - white, green - white, blue - white, white, 1.0)
        return [components[component] * gain for component, gain in self._gains]

    def currents_ma(self, shade: Shade, solo: str = "") -> list[float]:
        share = self.share(shade[0])
        return [ma * share for ma in self.tint_ma(shade[1], solo)]
