"""What the lights are *parked* on: what they show in sleep or after a stop, with ledd away."""

from collections.abc import Mapping
from typing import Literal

from ledd.basics.times import NEVER
from ledd.lights.feeding import frozen
from ledd.lights.layer import Layer, LayerSettings
from ledd.lights.look import Look
from ledd.lights.model import LightModel
from ledd.lights.state import apply
from ledd.lights.track import UNDIMMED
from ledd.timeline.parked import lasting
from ledd.timeline.timeline import Timeline
from ledd_common.looks import KERNEL_PATTERN

Parking = Literal["off", "keep"] | Look


def parked_timelines(
    model: LightModel, parkings: Mapping[str, Parking], asleep: bool
) -> dict[str, Timeline]:
    """Claims last through sleep, but a stop ends them. Fades and counts are taken as over."""
    return {n: lasting(_timeline(model, n, parking, asleep)) for n, parking in parkings.items()}


def _timeline(model: LightModel, light: str, parking: Parking, asleep: bool) -> Timeline:
    stack, now_ns = model.stacks[light], model.now_ns()
    settings = stack.settings() if asleep else stack.own
    layer = stack.base.after_all_counts(settings, now_ns)
    if parking == "off":
        # A stop gives back every kernel LED, and sleep only one that is the kernel's anyway.
        is_the_kernels = layer.state.left_to_kernel(settings.light)
        return Timeline(left_to_kernel=is_the_kernels if asleep else settings.light.kernel_led)
    if isinstance(parking, Look):
        layer = _showing(parking, layer, settings)
    elif asleep:
        for claim in model.claims.on(light):
            if light in claim.layers and claim.leaves_ns(light) == NEVER:
                layer = claim.layers[light].after_all_counts(stack.settings(claim), now_ns)
                if feeding := model.feedings.get(claim):
                    layer = frozen(feeding.layer(layer, stack.settings(claim), now_ns))
                break
    return layer.timeline_for(settings.light)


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
