"""Turns a level that another program has set on a kernel LED into a look for the base layer."""

from collections.abc import Mapping

from ledd.lights.layer import LayerSettings
from ledd.lights.look import Look
from ledd.lights.state import LightState
from ledd_common.colour.srgb import linear, to_hex
from ledd_common.looks import NO_PATTERN

_COLOUR_TOLERANCE = 0.02  # Colours are the same if no channel differs by more than this share.


def followed_look(levels: Mapping[str, float], state: LightState, settings: LayerSettings) -> Look:
    """`levels` has each channel's share of fully on. Any pattern ends, except "kernel"."""
    light, palette = settings.light, settings.light.palette
    shares = [levels.get(channel, 0.0) for channel in light.channels]
    left_to_kernel = state.left_to_kernel(light)
    pattern = state.pattern if left_to_kernel else NO_PATTERN
    if not any(shares):
        if left_to_kernel:
            return Look(on=True, brightness=0.0, pattern=pattern)
        return Look(on=False, pattern=pattern)

    color = None
    tint = palette.tint(settings.rgb(state))
    if light.shows_black and not _same_colour(shares, tint):
        color = to_hex(palette.colour_of(shares))
        tint = palette.tint(linear(color))
    shown = palette.brightness(max(shares) / (max(tint) or 1.0))
    dimmer = settings.dimmer.target
    if shown > dimmer:  # The dimmer would pull the level down again, so it gives way.
        return Look(on=True, color=color, brightness=100.0, pattern=pattern, dimmer=shown)
    return Look(on=True, color=color, brightness=shown * 100 / dimmer, pattern=pattern)


def _same_colour(shares: list[float], tint: list[float]) -> bool:
    return any(tint) and all(
        abs(share / max(shares) - part / max(tint)) <= _COLOUR_TOLERANCE
        for share, part in zip(shares, tint, strict=True)
    )
