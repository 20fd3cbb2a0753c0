"""The three dimming modes of chips that have 0.5 mA steps and an on/off bit for each channel.

"current" uses whole steps alone. "pwm" sets the steps for the colour at full brightness, and dims
by switching. "hybrid" alternates between the two nearest steps, and switches only where it must.
"""

from collections.abc import Sequence
from functools import partial
from math import ceil
from typing import ClassVar

from ledd.basics.spec import ChipSpec
from ledd.chips import currents
from ledd.chips.base import Alternation, Demand, Driver, Plan
from ledd.chips.part import READ_BACK, SOFTWARE_PWM, Option, budget_option

STEP_MA = 0.5
STEPPED_OPTIONS = {
    "dimming": Option("choice", "hybrid", choices=("hybrid", "pwm", "current")),
    **SOFTWARE_PWM,
    **budget_option(),
    **READ_BACK,
}

_CLOSE = 0.05 - currents.EPSILON  # a step within this share of a steady level will do for it
_FULL_DUTY = 0.999  # above this, a channel simply stays on

Group = tuple[int, ...]  # the indices of channels that share one current setting


def _nearest_steps(ma: float) -> int:
    return int(ma / STEP_MA + 0.5)


def _steps_to_reach(ma: float) -> int:
    if ma <= 0:
        return 0
    return max(1, ceil(ma / STEP_MA - currents.EPSILON))


def _is_close(made_ma: float, ma: float) -> bool:
    return abs(made_ma - ma) <= _CLOSE * ma


def _snapped(ma: float) -> float:
    """Return the nearest step's current if that is close, since it needs no edges; or else `ma`."""
    step_ma = _nearest_steps(ma) * STEP_MA
    return step_ma if _is_close(step_ma, ma) else ma


class SteppedDriver(Driver):
    """A plan's codes are the number of steps for each group, and 0 where the group is dark.

    A group's *peak* is the current that flows in its channels while they are switched on.
    """

    has_on_off_bits = True
    TOO_COARSE = 'with dimming = "current" there are only whole steps of 0.5 mA'
    GROUPS: ClassVar[tuple[Group, ...]]
    STEPS: ClassVar[int]  # the most that a group can be set to

    def configure(self, spec: ChipSpec) -> None:
        super().configure(spec)
        self._dimming = spec.options["dimming"]
        self._budget_ma = spec.options["budget_ma"]
        if self._dimming == "current":
            self._declare_whole_steps()
        # If the channels of each group have one limit, none of them can hold another back.
        self._evenly_limited = all(
            len({spec.channels[i].full_level for i in group if spec.channels[i].light}) < 2
            for group in self.GROUPS
        )

    def resting_level(self, level: float) -> float:
        return _snapped(level) if self._dimming == "hybrid" else level

    def plan(self, demand: Demand) -> Plan:
        mode = "current" if demand.parked else self._dimming
        if mode == "hybrid" and self._evenly_limited and not self._budget_ma:
            return self._plan_hybrid(demand.levels, demand.moving)

        ma, ceilings, light_scales = currents.fit_to_groups(
            demand.levels, self.spec.channels, self.GROUPS
        )
        to_reach = demand.full_levels if mode == "pwm" else ma
        peaks = [
            min(ceiling, max([to_reach[i] for i in group if ma[i]])) if ceiling else 0.0
            for group, ceiling in zip(self.GROUPS, ceilings, strict=True)
        ]
        ma, fitting_peaks, scale = self._within_budget(ma, peaks)
        full_scale = sum(fitting_peaks) / sum(peaks) if mode == "pwm" and any(peaks) else 1.0
        if mode == "hybrid":
            plan = self._plan_hybrid(ma, demand.moving)
        elif mode == "pwm":
            plan = self._plan_pwm(ma, fitting_peaks)
        else:
            plan = self._plan_whole_steps(ma, fitting_peaks, demand)
        clash = bool(light_scales) or plan.clash
        return plan._replace(
            scale=scale, light_scales=light_scales, clash=clash, full_scale=full_scale
        )

    def shortfall_cause(self, demand: Demand, plan: Plan, channels: Sequence[int]) -> str:
        neighbours = [
            i
            for group in self.GROUPS
            if any(demand.levels[i] for i in group if i in channels)
            for i in group
            if demand.levels[i] and i not in channels
        ]
        if plan.clash and neighbours and plan.scale == 1:
            return f"it shares a current with light {self.spec.channels[neighbours[0]].light}"
        return super().shortfall_cause(demand, plan, channels)

    def _load_ma(self, ma: Sequence[float], peaks: Sequence[float], scale: float) -> float:
        """The lit channels may all be on at once, so the budget applies to their peaks."""
        lit = [peak for group, peak in zip(self.GROUPS, peaks, strict=True) for i in group if ma[i]]
        return sum([_steps_to_reach(peak * scale) for peak in lit]) * STEP_MA

    def _within_budget(
        self, ma: Sequence[float], peaks: list[float]
    ) -> tuple[Sequence[float], list[float], float]:
        """Return the currents, the peaks, and the scale by which the currents had to fall.

        The peaks fall first. The currents follow only if longer pulses cannot make up for that.
        """
        load_ma = partial(self._load_ma, ma, peaks)
        room = currents.budget_scale(self._budget_ma, load_ma, max(peaks), self.STEPS * STEP_MA)
        if room == 1:
            return ma, peaks, 1.0
        peaks = [peak * room for peak in peaks]
        scale = 1.0
        for group, peak in zip(self.GROUPS, peaks, strict=True):
            scale = min([scale, *(peak / ma[i] for i in group if ma[i])])
        return [each * scale for each in ma], peaks, scale

    def _plan_hybrid(self, ma: Sequence[float], moving: int) -> Plan:
        """A group's brightest channel stays on, and its current alternates between two steps.

        Only a dimmer channel of the group, and a level under the first step, are switched.
        """
        codes, alternations = [], []
        duties, made = [0.0] * len(ma), [0.0] * len(ma)
        for number, group in enumerate(self.GROUPS):
            peak, lit_bits = 0.0, 0
            for i in group:
                if ma[i]:
                    lit_bits |= 1 << i
                    made[i] = ma[i] if moving >> i & 1 else _snapped(ma[i])
                    peak = max(peak, made[i])
            if not lit_bits:
                codes.append(0)
                continue
            steps = max(1, int(peak / STEP_MA + 1 - _FULL_DUTY))
            upper_share = peak / STEP_MA - steps
            if upper_share > 1 - _FULL_DUTY:
                alternations.append(Alternation(number, upper_share, lit_bits))
            else:
                peak = steps * STEP_MA
            codes.append(steps)
            fading = moving & lit_bits
            for i in group:
                duty = (made[i] if fading else ma[i]) / peak
                if duty > _FULL_DUTY or (not fading and _is_close(peak, ma[i])):
                    duty = 1.0
                duties[i], made[i] = duty, duty * peak
        return Plan(tuple(codes), made, duties, alternations=alternations)

    def _plan_pwm(self, ma: Sequence[float], peaks: Sequence[float]) -> Plan:
        """The steps hold the colour at full brightness, and the duties bring it down."""
        codes = [_steps_to_reach(_snapped(peak)) for peak in peaks]
        duties = [0.0] * len(ma)
        for group, peak, steps in zip(self.GROUPS, peaks, codes, strict=True):
            full_ma = peak if _is_close(steps * STEP_MA, peak) else steps * STEP_MA
            for i in group:
                duty = ma[i] / full_ma if ma[i] else 0.0
                duties[i] = 1.0 if duty > _FULL_DUTY else duty
        return self._plan_of(codes, duties)

    def _plan_whole_steps(
        self, ma: Sequence[float], peaks: Sequence[float], demand: Demand
    ) -> Plan:
        """Each channel is dark or stays on, at its group's nearest step."""
        channels, codes, duties, clash = self.spec.channels, [], [0.0] * len(ma), False
        for group, peak in zip(self.GROUPS, peaks, strict=True):
            lit = False
            for i in group:
                if not ma[i]:
                    continue
                if _nearest_steps(ma[i]) != _nearest_steps(peak):
                    clash = True
                if demand.parked and ma[i] < peak / 2:
                    continue  # dark is nearer to it than its neighbour's current
                if _nearest_steps(ma[i]) or currents.stays_lit(
                    ma, channels, i, STEP_MA, demand.elsewhere
                ):
                    duties[i], lit = 1.0, True
            codes.append(max(1, _nearest_steps(peak)) if lit else 0)
        return self._plan_of(codes, duties)._replace(clash=clash)

    def _plan_of(self, codes: Sequence[int], duties: Sequence[float]) -> Plan:
        made = [0.0] * len(duties)
        for group, steps in zip(self.GROUPS, codes, strict=True):
            for i in group:
                made[i] = duties[i] * steps * STEP_MA
        return Plan(tuple(codes), made, duties)
