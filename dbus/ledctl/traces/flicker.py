"""How deeply and how fast a traced channel flickers, and what IEEE 1789 makes of that."""

from bisect import bisect
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import NamedTuple

_SMOOTHING_STEP = 1.5  # each pass ignores ripples up to this many times as deep as the shallowest


@dataclass(frozen=True)
class Flicker:
    """The frequency and the risk are None if a chip makes its own PWM at an unknown rate."""

    modulation: float = 0.0  # per cent
    frequency_hz: float | None = 0.0
    low_risk: bool | None = True


class Step(NamedTuple):
    end_ns: int
    value: float


class Cycle(NamedTuple):
    length_ns: int
    modulation: float
    start_ns: int

    @property
    def hz(self) -> float:
        return 1e9 / self.length_ns


def _is_low_risk(modulation: float, frequency_hz: float) -> bool:
    """IEEE 1789 allows a modulation in proportion to the frequency, and any above 1250 Hz."""
    slope = 0.025 if frequency_hz < 90 else 0.08
    return frequency_hz > 1250 or modulation < slope * frequency_hz


def _modulation(one: float, other: float) -> float:
    return 100 * abs(one - other) / (one + other) if one != other else 0


def _turning_points(steps: Sequence[Step], ignored: float) -> list[Step]:
    """Return the peaks and valleys, but for those of a ripple whose modulation is `ignored`."""
    turns: list[Step] = []
    extreme, rising = steps[0], None
    for step in steps[1:]:
        if step.value == extreme.value or (step.value > extreme.value) == rising:
            extreme = step
        elif _modulation(step.value, extreme.value) > ignored:
            turns.append(extreme)
            extreme, rising = step, step.value > extreme.value
    return turns


def _cycles(times_ns: Sequence[int], values: Sequence[float]) -> set[Cycle]:
    """Return each whole cycle from one valley to the next, and those that lie beneath a ripple.

    A strobe whose flashes are made of PWM has both kinds. Each pass smooths the shallowest away.
    """
    ends_ns = [*times_ns[1:], 0]  # The last value has no end, so it completes no cycle.
    steps = list(map(Step, ends_ns, values))
    cycles: set[Cycle] = set()
    ignored = 0.0
    while len(steps) > 3 and ignored < 100:
        turns = _turning_points(steps, ignored)
        for before, peak, after in zip(turns, turns[1:], turns[2:], strict=False):
            if peak.value > before.value and after.end_ns > before.end_ns:
                # A difference between the two valleys comes from a fade, and is not flicker.
                depth = _modulation(peak.value, max(before.value, after.value))
                cycles.add(Cycle(after.end_ns - before.end_ns, depth, before.end_ns))
        swings = (_modulation(one.value, other.value) for one, other in pairwise(turns))
        ignored = _SMOOTHING_STEP * max(ignored, min(swings, default=100))
        steps = [*turns, steps[-1]]
    return cycles


def measure(times_ns: Sequence[int], values: Sequence[float]) -> Flicker:
    """The worst cycle decides the verdict.

    The figures are for the cycles over the line, or else for all: their median length, and the
    deepest near it. Each weighs by its length and depth, so one late edge counts for little.
    """
    if not (cycles := _cycles(times_ns, values)):
        return Flicker()
    over_the_line = [cycle for cycle in cycles if not _is_low_risk(cycle.modulation, cycle.hz)]
    by_length = sorted(over_the_line or cycles)
    weights = list(accumulate(cycle.length_ns * cycle.modulation for cycle in by_length))
    usual = by_length[bisect(weights, weights[-1] / 2)]
    deepest = max(cycle.modulation for cycle in by_length if 1 / 2 <= cycle.hz / usual.hz <= 2)
    return Flicker(round(deepest, 1), round(usual.hz, 2), not over_the_line)


def of_own_pwm(carrier_hz: float) -> Flicker:
    """Rate a chip's hardware PWM, whose pulses do not show in a trace."""
    if not carrier_hz:
        return Flicker(100.0, None, None)
    return Flicker(100.0, round(carrier_hz, 2), _is_low_risk(100, carrier_hz))
