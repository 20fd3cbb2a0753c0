"""The three dimming modes, for chips with 0.5 mA steps and an on/off bit for each channel."""

from collections.abc import Sequence
from functools import partial
from math import ceil
from typing import ClassVar

from ledd.drivers import currents
from ledd.drivers.base import Demand, Driver, Plan
from ledd.parts.regulators import STEP_MA

_CLOSE = 0.05 - currents.EPSILON
_FULL_DUTY = 0.999
_ROOMY_DUTY = 0.95


def _nearest(ma: float) -> int:
    return int(ma / STEP_MA + 0.5)


def _above(ma: float) -> int:
    return ceil(ma / STEP_MA - currents.EPSILON) or int(ma > 0)


def _is_close(steps: int, ma: float) -> bool:
    return abs(steps * STEP_MA - ma) <= _CLOSE * ma


def _holding(ma: float) -> int:
    """The nearest step if it is close, else the one above, for PWM to bring down."""
    return _nearest(ma) if _is_close(_nearest(ma), ma) else _above(ma)


class SteppedDriver(Driver):
    """A plan's codes are the number of steps for each group, 0 where the group is dark."""

    GROUPS: ClassVar[tuple[tuple[int, ...], ...]]  # channels that share a current
    STEPS: ClassVar[int]

    def resting_ma(self, ma: float) -> float:
        steps = _nearest(ma)
        hybrid = self.spec.options["dimming"] == "hybrid"
        return steps * STEP_MA if hybrid and _is_close(steps, ma) else ma

    def plan(self, demand: Demand) -> Plan:
        mode = "current" if demand.parked else self.spec.options["dimming"]
        ma, ceilings = currents.share(demand.ma, self.spec.channels, self.GROUPS)
        clash = ma is not demand.ma
        held = demand.tint_ma if mode == "pwm" else ma
        peaks = [
            min(ceiling, max([held[i] for i in group if ma[i]])) if ceiling else 0.0
            for group, ceiling in zip(self.GROUPS, ceilings, strict=True)
        ]
        scale, spare = 1.0, True
        if budget_ma := self.spec.options["budget_ma"]:
            spare = self._load_ma(ma, peaks, 1 / _ROOMY_DUTY) <= budget_ma
            if not spare:
                ma, peaks, scale = self._within_budget(ma, peaks)

        codes = []
        duties = [0.0] * len(ma)
        made = [0.0] * len(ma)
        for group, peak, ceiling in zip(self.GROUPS, peaks, ceilings, strict=True):
            steps = 0
            if peak and mode == "current":
                steps = self._steps_alone(group, peak, ma, duties, demand.parked)
                clash |= any(ma[i] and _nearest(ma[i]) != _nearest(peak) for i in group)
            elif peak and mode == "pwm":
                steps = self._colour_by_steps(group, peak, ma, duties)
            elif peak and any(ma[i] and demand.moving >> i & 1 for i in group):
                steps = self._fill_in(
                    group, _above(ceiling if spare else peak), ma, duties, demand.moving
                )
            elif peak:
                steps = self._hybrid(group, peak, ma, duties)
            codes.append(steps)
            for i in group:
                if duties[i] > _FULL_DUTY:
                    duties[i] = 1.0
                made[i] = duties[i] * steps * STEP_MA
        return Plan(tuple(codes), made, duties, scale, clash)

    def _load_ma(self, ma: Sequence[float], peaks: Sequence[float], scale: float) -> float:
        """Every lit channel is on when a PWM period starts, so the budget binds the peaks."""
        lit = [peak for group, peak in zip(self.GROUPS, peaks, strict=True) for i in group if ma[i]]
        return sum([_above(peak * scale) for peak in lit]) * STEP_MA

    def _within_budget(
        self, ma: Sequence[float], peaks: list[float]
    ) -> tuple[Sequence[float], list[float], float]:
        load_ma = partial(self._load_ma, ma, peaks)
        budget_ma = self.spec.options["budget_ma"]
        room = currents.budget_scale(budget_ma, load_ma, max(peaks), self.STEPS * STEP_MA)
        if room == 1:
            return ma, peaks, 1.0
        peaks = [peak * room for peak in peaks]
        scale = min(1.0, *(peaks[n] / ma[i] for n, g in enumerate(self.GROUPS) for i in g if ma[i]))
        return [each * scale for each in ma], peaks, scale

    def _steps_alone(
        self,
        group: Sequence[int],
        peak: float,
        ma: Sequence[float],
        duties: list[float],
        parked: bool,
    ) -> int:
        steps = max(1, _nearest(peak))
        for i in group:
            if ma[i] and not (parked and ma[i] < peak / 2):
                duties[i] = float(_nearest(ma[i]) > 0 or currents.leads(ma, self.spec.channels, i))
        return steps if any(duties[i] for i in group) else 0

    @staticmethod
    def _colour_by_steps(
        group: Sequence[int], peak: float, ma: Sequence[float], duties: list[float]
    ) -> int:
        steps = _holding(peak)
        for i in group:
            duties[i] = ma[i] / (peak if _is_close(steps, peak) else steps * STEP_MA)
        return steps

    @staticmethod
    def _hybrid(group: Sequence[int], peak: float, ma: Sequence[float], duties: list[float]) -> int:
        steps = _holding(peak)
        for i in group:
            duties[i] = 1.0 if _is_close(steps, ma[i]) else ma[i] / (steps * STEP_MA)
        return steps

    def _fill_in(
        self, group: Sequence[int], most: int, ma: Sequence[float], duties: list[float], moving: int
    ) -> int:
        """Make the exact levels of a fade, on a step that leaves PWM a gap long enough to make."""
        levels = [ma[i] if moving >> i & 1 else self.resting_ma(ma[i]) for i in group]
        roomy = [
            level / _ROOMY_DUTY for i, level in zip(group, levels, strict=True) if moving >> i & 1
        ]
        steps = min(most, _above(max(*levels, *roomy)))
        for i, level in zip(group, levels, strict=True):
            duties[i] = level / (steps * STEP_MA)
        return steps
