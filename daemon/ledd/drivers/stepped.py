"""The three dimming modes, for chips with 0.5 mA steps and an on/off bit for each channel."""

from collections.abc import Sequence
from functools import partial
from math import ceil
from typing import ClassVar

from ledd.drivers import currents
from ledd.drivers.base import Alternation, Demand, Driver, Plan
from ledd.parts.regulators import STEP_MA
from ledd.spec import ChipSpec

_CLOSE = 0.05 - currents.EPSILON
_FULL_DUTY = 0.999

Group = tuple[int, ...]  # channels that share a current


def _nearest(ma: float) -> int:
    return int(ma / STEP_MA + 0.5)


def _above(ma: float) -> int:
    return ceil(ma / STEP_MA - currents.EPSILON) or int(ma > 0)


def _is_close(made_ma: float, ma: float) -> bool:
    return abs(made_ma - ma) <= _CLOSE * ma


def _snapped(ma: float) -> float:
    """The nearest step if it is close, which needs no edges; or else the level itself."""
    step_ma = _nearest(ma) * STEP_MA
    return step_ma if _is_close(step_ma, ma) else ma


class SteppedDriver(Driver):
    """A plan's codes are the number of steps for each group, 0 where the group is dark."""

    COARSE = 'with dimming = "current" there are only whole steps of 0.5 mA'
    GROUPS: ClassVar[tuple[Group, ...]]
    STEPS: ClassVar[int]

    def configure(self, spec: ChipSpec) -> None:
        super().configure(spec)
        self._dimming = spec.options["dimming"]
        self._budget_ma = spec.options["budget_ma"]
        # Whether each group's channels have one limit, so that none can hold another back.
        self._evenly_limited = all(
            len({spec.channels[i].full_ma for i in group if spec.channels[i].light}) < 2
            for group in self.GROUPS
        )

    def resting_ma(self, ma: float) -> float:
        return _snapped(ma) if self._dimming == "hybrid" else ma

    def plan(self, demand: Demand) -> Plan:
        mode = "current" if demand.parked else self._dimming
        if mode == "hybrid" and self._evenly_limited and not self._budget_ma:
            return self._hybrid(demand.ma, demand.moving)

        ma, ceilings = currents.share(demand.ma, self.spec.channels, self.GROUPS)
        clash = ma is not demand.ma
        held = demand.tint_ma if mode == "pwm" else ma
        peaks = [
            min(ceiling, max([held[i] for i in group if ma[i]])) if ceiling else 0.0
            for group, ceiling in zip(self.GROUPS, ceilings, strict=True)
        ]
        ma, peaks, scale = self._within_budget(ma, peaks)
        if mode == "hybrid":
            plan = self._hybrid(ma, demand.moving)
        elif mode == "pwm":
            plan = self._colour_by_steps(ma, peaks)
        else:
            plan = self._steps_alone(ma, peaks, demand.parked)
        return plan._replace(scale=scale, clash=clash or plan.clash)

    def shortfall_cause(self, demand: Demand, plan: Plan, channels: Sequence[int]) -> str:
        neighbours = [
            i
            for group in self.GROUPS
            if any(demand.ma[i] for i in group if i in channels)
            for i in group
            if demand.ma[i] and i not in channels
        ]
        if plan.clash and neighbours and plan.scale == 1:
            return f"it shares a current with light {self.spec.channels[neighbours[0]].light}"
        return super().shortfall_cause(demand, plan, channels)

    def _load_ma(self, ma: Sequence[float], peaks: Sequence[float], scale: float) -> float:
        """The lit channels may all be on at once, so the budget binds the peaks."""
        lit = [peak for group, peak in zip(self.GROUPS, peaks, strict=True) for i in group if ma[i]]
        return sum([_above(peak * scale) for peak in lit]) * STEP_MA

    def _within_budget(
        self, ma: Sequence[float], peaks: list[float]
    ) -> tuple[Sequence[float], list[float], float]:
        load_ma = partial(self._load_ma, ma, peaks)
        room = currents.budget_scale(self._budget_ma, load_ma, max(peaks), self.STEPS * STEP_MA)
        if room == 1:
            return ma, peaks, 1.0
        peaks = [peak * room for peak in peaks]
        scale = min(1.0, *(peaks[n] / ma[i] for n, g in enumerate(self.GROUPS) for i in g if ma[i]))
        return [each * scale for each in ma], peaks, scale

    def _hybrid(self, ma: Sequence[float], moving: int) -> Plan:
        """A group's brightest channel stays on, and its current alternates between two steps.

        Only a dimmer channel of the group, and a level under the first step, are switched.
        """
        codes, alternations = [], []
        duties, made = [0.0] * len(ma), [0.0] * len(ma)
        for number, group in enumerate(self.GROUPS):
            top_ma, bits = 0.0, 0
            for i in group:
                if ma[i]:
                    bits |= 1 << i
                    made[i] = ma[i] if moving >> i & 1 else _snapped(ma[i])
                    top_ma = max(top_ma, made[i])
            if not bits:
                codes.append(0)
                continue
            steps = int(top_ma / STEP_MA + 1 - _FULL_DUTY) or 1
            share = top_ma / STEP_MA - steps
            if share > 1 - _FULL_DUTY:
                alternations.append(Alternation(number, share, bits))
            else:
                top_ma = steps * STEP_MA
            codes.append(steps)
            for i in group:
                duty = (made[i] if moving & bits else ma[i]) / top_ma
                if duty > _FULL_DUTY or (not moving & bits and _is_close(top_ma, ma[i])):
                    duty = 1.0
                duties[i], made[i] = duty, duty * top_ma
        return Plan(tuple(codes), made, duties, 1.0, False, alternations)

    def _colour_by_steps(self, ma: Sequence[float], peaks: Sequence[float]) -> Plan:
        """The steps hold the colour at full brightness, and the duties bring it down."""
        codes = [_above(_snapped(peak)) for peak in peaks]
        duties = [0.0] * len(ma)
        for group, peak, steps in zip(self.GROUPS, peaks, codes, strict=True):
            full_ma = peak if _is_close(steps * STEP_MA, peak) else steps * STEP_MA
            for i in group:
                duty = ma[i] and ma[i] / full_ma
                duties[i] = 1.0 if duty > _FULL_DUTY else duty
        return self._plan_of(codes, duties)

    def _steps_alone(self, ma: Sequence[float], peaks: Sequence[float], parked: bool) -> Plan:
        codes, duties, clash = [], [0.0] * len(ma), False
        for group, peak in zip(self.GROUPS, peaks, strict=True):
            for i in group:
                if ma[i] and not (parked and ma[i] < peak / 2):
                    lit = _nearest(ma[i]) or currents.stays_lit(ma, self.spec.channels, i, STEP_MA)
                    duties[i] = float(bool(lit))
                clash |= bool(ma[i]) and _nearest(ma[i]) != _nearest(peak)
            codes.append(max(1, _nearest(peak)) if any(duties[i] for i in group) else 0)
        return self._plan_of(codes, duties)._replace(clash=clash)

    def _plan_of(self, codes: Sequence[int], duties: Sequence[float]) -> Plan:
        made = [0.0] * len(duties)
        for group, steps in zip(self.GROUPS, codes, strict=True):
            for i in group:
                made[i] = duties[i] * steps * STEP_MA
        return Plan(tuple(codes), made, duties)
