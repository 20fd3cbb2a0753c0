"""How deeply and how fast a traced channel flickers, and what IEEE 1789 makes of that."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise


@dataclass(frozen=True)
class Flicker:
    """The frequency and the risk are None if a chip makes its own PWM at an unknown rate."""

    modulation: float = 0.0  # per cent
    frequency_hz: float | None = 0.0
    low_risk: bool | None = True


def _rate_by_ieee_1789(modulation: float, frequency_hz: float) -> Flicker:
    """The standard allows a modulation in proportion to the frequency, and any above 1250 Hz."""
    slope = 0.025 if frequency_hz < 90 else 0.08
    low_risk = frequency_hz > 1250 or modulation < slope * frequency_hz
    return Flicker(round(modulation, 1), round(frequency_hz, 2), low_risk)


def _turning_points(times_ns: Sequence[int], values: Sequence[float]) -> list[tuple[int, float]]:
    """Return the first value and each peak and valley, each with the time at which it ends."""
    turns: list[tuple[int, float]] = []
    rising = None
    for time_ns, (before, after) in zip(times_ns[1:], pairwise(values), strict=False):
        if after != before and (after > before) != rising:
            turns.append((time_ns, before))
            rising = after > before
    return turns


def _cycles(times_ns: Sequence[int], values: Sequence[float]) -> Iterator[tuple[int, float]]:
    """Yield the length and the modulation of each whole cycle, from one valley to the next."""
    turns = _turning_points(times_ns, values)
    for (start_ns, before), (_, peak), (end_ns, after) in zip(
        turns, turns[1:], turns[2:], strict=False
    ):
        if peak > before and end_ns > start_ns:
            # A difference between the two valleys comes from a fade, and is not flicker.
            valley = max(before, after)
            yield end_ns - start_ns, 100 * (peak - valley) / (peak + valley)


def measure(times_ns: Sequence[int], values: Sequence[float]) -> Flicker:
    """Rate the median period and the deepest cycle near it, which ignores a blink over PWM."""
    if not (cycles := list(_cycles(times_ns, values))):
        return Flicker()
    period_ns, _ = sorted(cycles)[len(cycles) // 2]
    deepest = max(depth for length_ns, depth in cycles if length_ns <= 2 * period_ns)
    return _rate_by_ieee_1789(deepest, 1e9 / period_ns)


def of_own_pwm(carrier_hz: float) -> Flicker:
    """Rate a chip's hardware PWM, whose pulses do not show in a trace."""
    return _rate_by_ieee_1789(100.0, carrier_hz) if carrier_hz else Flicker(100.0, None, None)
