"""From the levels that another program has set on a kernel LED to the look that gives them."""

from collections.abc import Mapping

from ledd.colour.notation import linear, to_hex
from ledd.colour.shade import Rgb
from ledd.lights.layer import LayerSettings
from ledd.lights.look import Look
from ledd.lights.state import LightState
from ledd.spec import BLUE, GREEN, RED, WHITE
from ledd_common.looks import NO_PATTERN

_SAME_COLOUR = 0.02  # of the brightest channel


def followed_look(levels: Mapping[str, float], state: LightState, settings: LayerSettings) -> Look:
    """`levels` has each channel's share of fully on. Any pattern ends, except "kernel"."""
    light, palette = settings.light, settings.light.palette
    shares = [levels.get(channel, 0.0) for channel in light.channels]
    left_to_kernel = state.left_to_kernel(light, settings.patterns)
    pattern = state.pattern if left_to_kernel else NO_PATTERN
    if not any(shares):
        if left_to_kernel:
            return Look(on=True, brightness=0.0, pattern=pattern)
        return Look(on=False, pattern=pattern)

    color = None
    tint = palette.tint_ma(settings.rgb(state))
    if light.kind in ("rgb", "rgbw", "red-green") and not _same_colour(shares, tint):
        color = to_hex(_mixed(shares, settings))
        tint = palette.tint_ma(linear(color))
    shown = palette.brightness(max(shares) / (max(tint) or 1.0))
    dimmer = settings.dimmer.target
    if shown > dimmer:  # The dimmer would pull the level down again, so it gives way.
        return Look(on=True, color=color, brightness=100.0, pattern=pattern, dimmer=shown)
    return Look(on=True, color=color, brightness=shown * 100 / dimmer, pattern=pattern)


def _same_colour(shares: list[float], tint: list[float]) -> bool:
    return any(tint) and all(
        abs(share / max(shares) - part / max(tint)) <= _SAME_COLOUR
        for share, part in zip(shares, tint, strict=True)
    )


def _mixed(shares: list[float], settings: LayerSettings) -> Rgb:
    """The colour that the channels give together, with its strongest primary at 1."""
    parts = {
        channel.component: share / (channel.balance or 1.0)
        for channel, share in zip(settings.light.wiring, shares, strict=True)
    }
    red, green, blue = (parts.get(each, 0.0) + parts.get(WHITE, 0.0) for each in (RED, GREEN, BLUE))
    strongest = max(red, green, blue)
    return red / strongest, green / strongest, blue / strongest
