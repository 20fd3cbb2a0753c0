"""Keeps the colour of a light whose channels are on several chips.

A chip dims its lights when they would pass its budget, and the other chips of such a light must dim
with it. They may be in other processes, and a message would come too late. So each chip works out
for itself what its *partners* will do, from the same timelines and with the same drivers.
"""

from typing import Any

from ledd.basics.spec import ChipSpec
from ledd.chips import make_driver
from ledd.chips.base import Demand, Driver
from ledd.timing.render.frame import Limits
from ledd.transports.base import Wires
from ledd_common.text import quote


def _no_port(*_: object, **__: object) -> Any:
    """A partner's driver only plans here, so it needs no port and no library for one."""


class Partners:
    """A demand here has the chip's own channels first, and then those of each partner."""

    def __init__(self, driver: Driver) -> None:
        spec = driver.spec
        self.channels = list(spec.channels)
        # For each channel, the driver's `resting_level`, where that bears on this chip.
        self.resting_levels = [driver.resting_level] * len(spec.channels)
        self._driver = driver
        self._dimming: list[tuple[Driver, int]] = []  # each with the index of its first channel
        for partner in spec.partners:
            resting_level = _as_asked
            if partner.may_dim and set(partner.lights) & set(spec.lights):
                twin = make_driver(partner, Wires(driver.clock, _no_port, _no_port))
                self._dimming.append((twin, len(self.channels)))
                resting_level = twin.resting_level
            self.channels += partner.channels
            self.resting_levels += [resting_level] * len(partner.channels)

    def own(self, demand: Demand) -> Demand:
        """Return the part of a demand that is for the chip itself."""
        spec = self._driver.spec
        return self._part_of(demand, spec, 0) if spec.partners else demand

    def limits(self, demand: Demand) -> Limits:
        """Return the lowest scale that the chip or a partner gives each light of a demand."""
        scales: dict[str, float] = {}
        causes: dict[str, str] = {}
        plans = []
        for driver, first in [(self._driver, 0), *self._dimming]:
            spec = driver.spec
            part = self._part_of(demand, spec, first)
            plans.append(plan := driver.plan(part))
            for light in spec.lights if plan.scale < 1 or plan.light_scales else ():
                indices = [i for i, channel in enumerate(spec.channels) if channel.light == light]
                lit = any(part.levels[i] for i in indices)
                if lit and (scale := plan.scale_of(light)) < scales.get(light, 1.0):
                    scales[light] = scale
                    causes[light] = (
                        driver.shortfall_cause(part, plan, indices)
                        if driver is self._driver
                        else f"it is dimmed along with chip {quote(spec.name)}, to keep the colour"
                    )
        own_plan, *_ = plans
        return Limits(
            scales, causes, own_plan.scale, bool(own_plan.light_scales), own_plan.full_scale
        )

    def _part_of(self, demand: Demand, spec: ChipSpec, first: int) -> Demand:
        """Cut one chip's channels out of a demand."""
        end, lights = first + len(spec.channels), spec.lights
        elsewhere: dict[str, float] = {}
        for i, (channel, level) in enumerate(zip(self.channels, demand.levels, strict=True)):
            if level and channel.light in lights and not first <= i < end:
                share = level / channel.full_level
                elsewhere[channel.light] = max(share, elsewhere.get(channel.light, 0.0))
        return demand._replace(
            levels=demand.levels[first:end],
            full_levels=demand.full_levels[first:end],
            moving=demand.moving >> first & (1 << len(spec.channels)) - 1,
            elsewhere=elsewhere,
        )


def _as_asked(level: float) -> float:
    return level
