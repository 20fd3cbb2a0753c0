"""How deeply and how fast a traced channel flickers, and what IEEE 1789 makes of that."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise


@dataclass(frozen=True)
class Flicker:
    """None stands for what is not known: the rate of a PWM that a chip makes by itself."""

    modulation: float = 0.0  # per cent
    frequency_hz: float | None = 0.0
    low_risk: bool | None = True


def _judged(modulation: float, frequency_hz: float) -> Flicker:
    slope = 0.025 if frequency_hz < 90 else 0.08
    low_risk = frequency_hz > 1250 or modulation < slope * frequency_hz
    return Flicker(round(modulation, 1), round(frequency_hz, 2), low_risk)


def _turns(times_ns: Sequence[int], values: Sequence[float]) -> list[tuple[int, float]]:
    """The first value, then each peak and valley, with the time at which it is left."""
    turns: list[tuple[int, float]] = []
    rising = None
    for time_ns, (before, after) in zip(times_ns[1:], pairwise(values), strict=False):
        if after != before and (after > before) != rising:
            turns.append((time_ns, before))
            rising = after > before
    return turns


def _cycles(times_ns: Sequence[int], values: Sequence[float]) -> Iterator[tuple[int, float]]:
    """The length and the modulation of each whole cycle, from one valley to the next."""
    turns = _turns(times_ns, values)
    for (start_ns, before), (_, peak), (end_ns, after) in zip(
        turns, turns[1:], turns[2:], strict=False
    ):
        if peak > before and end_ns > start_ns:
            valley = max(before, after)  # the rest is a fade's progress, which does not come back
            yield end_ns - start_ns, 100 * (peak - valley) / (peak + valley)


def measure(times_ns: Sequence[int], values: Sequence[float]) -> Flicker:
    """The usual rate, and the deepest cycle near it. A blink on top of PWM counts as the PWM."""
    if not (cycles := list(_cycles(times_ns, values))):
        return Flicker()
    period_ns = sorted(cycles)[len(cycles) // 2][0]
    deepest = max(depth for length_ns, depth in cycles if length_ns <= 2 * period_ns)
    return _judged(deepest, 1e9 / period_ns)


def of_own_pwm(carrier_hz: float) -> Flicker:
    """For a chip that switches a channel on and off by itself, which no trace shows."""
    return _judged(100.0, carrier_hz) if carrier_hz else Flicker(100.0, None, None)
