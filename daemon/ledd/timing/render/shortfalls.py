"""Finds the lights at rest that a chip does not bring within 10 % of what was asked for."""

from collections.abc import Iterator, Sequence

from ledd.chips.base import Driver
from ledd.palette.palette import FAINTEST
from ledd.protocol.messages import Shortfall
from ledd.timing.render.frame import Frame, Limits
from ledd.timing.render.mixer import Mixer
from ledd.timing.softpwm.pwm_player import PwmPlayer
from ledd_common.colour.shade import luminance

_TOLERANCE = 0.10
_UNSEEN = 0.01  # of a light's brightest channel. A smaller error does not show in its colour.

TOO_FAINT = f"no light is dimmed to under 1/{1 / FAINTEST:.0f} of full"
TOO_SHORT = "it would need pulses shorter than a write takes, too far apart"
OVERLOADED = "its bus or processor is too busy for its pulses to end on time"


def misses(asked: Sequence[float], real: Sequence[float], elsewhere: float = 0.0) -> bool:
    """`elsewhere` is the level of the light's brightest channel on any other chip."""
    unseen = _UNSEEN * max(*asked, elsewhere)
    return any(
        abs(real_level - asked_level) > max(_TOLERANCE * asked_level, unseen)
        for asked_level, real_level in zip(asked, real, strict=True)
    )


def find_shortfalls(
    driver: Driver, mixer: Mixer, pwm: PwmPlayer | None, frame: Frame, limits: Limits
) -> Iterator[Shortfall]:
    """Follow each light's levels from the request to the wire. The first stage to miss is named."""
    channels, plan, demand = driver.spec.channels, frame.plan, mixer.partners.own(frame.demand)
    delivered = driver.delivered_levels(plan)
    for name in driver.spec.lights:
        light = mixer.lights[name]
        indices = light.judged(demand.levels)  # not those on other chips
        mixed = [demand.levels[i] for i in indices]
        if not (any(mixed) and light.bits & frame.resting):
            continue
        asked_share = 1 / limits.scales.get(name, 1.0)  # of what was mixed
        shade, _, _ = light.timeline.at(driver.clock.now_ns())
        if raised_to_faintest := light.palette.share(shade.level) == FAINTEST:
            asked_share *= luminance(shade.level) / FAINTEST
        asked = [level * asked_share for level in mixed]
        elsewhere = demand.elsewhere.get(name, 0.0) * channels[indices[0]].full_level * asked_share
        planned = pulsed = real = [delivered[i] for i in indices]
        if pwm:
            pulsed = [delivered[i] * pwm.widening(plan.duties[i]) for i in indices]
            real = [level * (1 + pwm.error(i)) for i, level in zip(indices, pulsed, strict=True)]

        if not misses(asked, real, elsewhere):
            continue
        if name in limits.causes:
            cause = limits.causes[name]
        elif misses(mixed, planned, elsewhere) or (not raised_to_faintest and planned == real):
            cause = driver.shortfall_cause(demand, plan, indices)
        elif misses(asked, planned, elsewhere):
            cause = TOO_FAINT
        elif misses(asked, pulsed, elsewhere):
            cause = TOO_SHORT
        else:
            cause = OVERLOADED
        if not misses([sum(asked)], [sum(real)]):
            cause = f"its channels are out of balance: {cause}"
        # The daemon expects the sum over all the light's channels here, also those of a row.
        all_lit = zip(light.indices, light.timeline.levels(shade, light.palette), strict=True)
        total = sum(real) / sum(mixed) * sum(level for i, level in all_lit if i < len(channels))
        yield Shortfall(name, float(f"{total:.3g}"), cause)
