"""What the lights are *parked* on: what they show in sleep or after a stop, with ledd away."""

from collections.abc import Mapping
from typing import Literal

from ledd.basics.times import NEVER
from ledd.lights.feeding import frozen
from ledd.lights.layer import Layer, LayerSettings
from ledd.lights.look import Look
from ledd.lights.stacks import Stacks
from ledd.lights.state import apply
from ledd.lights.track import UNDIMMED
from ledd.timeline.parked import lasting
from ledd.timeline.timeline import Timeline
from ledd_common.looks import KERNEL_PATTERN

Parking = Literal["off", "keep"] | Look


def parked_timelines(
    stacks: Stacks, parkings: Mapping[str, Parking], asleep: bool, now_ns: int
) -> dict[str, Timeline]:
    """Claims last through sleep, but a stop ends them. Fades and counts are taken as over."""
    return {
        light: lasting(_timeline(stacks, light, parking, asleep, now_ns))
        for light, parking in parkings.items()
    }


def _timeline(stacks: Stacks, light: str, parking: Parking, asleep: bool, now_ns: int) -> Timeline:
    settings = stacks.settings(light)
    if not asleep:
        settings = settings._replace(dimmer=stacks.dimmers.get(light, UNDIMMED))
    layer = stacks.base[light].after_all_counts(settings, now_ns)
    if parking == "off":
        # A stop gives back every kernel LED, and sleep only one that is the kernel's anyway.
        is_the_kernels = layer.state.left_to_kernel(settings.light)
        return Timeline(left_to_kernel=is_the_kernels if asleep else settings.light.kernel_led)
    if isinstance(parking, Look):
        layer = _showing(parking, layer, settings)
    elif asleep:
        for claim in stacks.claims.covering(light):
            if claim.leaves_ns(light) == NEVER:
                layer = claim.layers[light].after_all_counts(stacks.settings(light, claim), now_ns)
                if feeding := stacks.feedings.get(claim):
                    fed = feeding.layer(light, layer, stacks.settings(light, claim), now_ns)
                    layer = frozen(fed)
                break
    return stacks.timeline_of(light, layer)


def _showing(look: Look, base: Layer, settings: LayerSettings) -> Layer:
    """Lay a look over the base state, as a scene would."""
    if look.pattern == KERNEL_PATTERN and not settings.light.kernel_led:
        return Layer()
    if look.dimmer:
        settings = settings._replace(dimmer=UNDIMMED.fixed_at(look.dimmer))
    look = look.whole(on_a_row=bool(settings.light.pixels))
    state = apply(base.state, look, settings.light, settings.patterns)
    # Every look starts at the same time, so that all lights are in phase.
    return Layer.without_fade(state, settings, now_ns=0)
