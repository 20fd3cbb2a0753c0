"""Relative changes of brightness (law 3)."""

from collections.abc import Callable, Mapping

from ledd.lights.layer import Layer, LayerSettings
from ledd.lights.look import Look
from ledd_common.colour.shade import Rgb
from ledd_common.looks import UP

_VISIBLE_STEP = 10.0


def passed_over(looks: Mapping[str, Look], is_lit: Callable[[str], bool]) -> list[str]:
    """Return the lights that a step must not move: the dark ones, if it has a lit one to move."""
    stepped = [light for light, look in looks.items() if look.brightness_step]
    dark = [light for light in stepped if not is_lit(light)]
    return dark if len(dark) < len(stepped) else []


def brightness_after_step(
    layer: Layer, step: float | str, settings: LayerSettings, now_ns: int
) -> float:
    """Return the brightness that a step leads to (law 3).

    It starts from what shows. A step that follows another starts from that one's target, so that
    they add up during a fade, unless the light would then go the wrong way.
    """

    def after(level: float) -> float:
        if isinstance(step, str):
            return _visible_step(level, step == UP, settings, settings.rgb(layer.state))
        return level + step

    shown = layer.level_at(now_ns)
    level = after(layer.state.level if layer.lit else 0.0)
    on_asked_side = level >= shown if goes_up(step) else level <= shown
    if not (layer.stepping and on_asked_side):
        level = after(shown)
    return round(max(0.0, min(100.0, level)), 9)


def goes_up(step: float | str) -> bool:
    return step == UP if isinstance(step, str) else step > 0


def _visible_step(level: float, up: bool, settings: LayerSettings, rgb: Rgb) -> float:
    """A step of 10, or further if the device's next level is further."""
    target = level + _VISIBLE_STEP if up else level - _VISIBLE_STEP
    palette, dimmer = settings.light.palette, settings.dimmer.target / 100
    full = max(palette.tint(rgb)) or 1.0
    shares = [each / full for each in settings.device_levels] if settings.light.dimmable else [1.0]
    if not shares:
        return target
    # Any brightness above 0 shows as the nearest of the device's levels above dark.
    asked = palette.share(level * dimmer)
    showing = min(shares, key=lambda share: abs(share - asked)) if asked else 0.0
    if up:
        next_up = min((share for share in shares if share > showing), default=1.0)
        return max(target, palette.brightness(next_up) / dimmer)
    next_down = max((share for share in shares if share < showing), default=0.0)
    return min(target, palette.brightness(next_down) / dimmer)
