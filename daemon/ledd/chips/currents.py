"""Current limits that hold the same way on every chip."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from ledd.basics.spec import Channel

EPSILON = 1e-6
_BISECTIONS = 16
_LARGE_PART = 1 / 8  # of a light's brightest channel


class SharedCurrents(NamedTuple):
    ma: Sequence[float]  # what each channel can have
    ceilings_ma: list[float]  # for each group, the highest current that is safe; 0 if it is dark
    scales: dict[str, float]  # of the lights that get less than they asked for


def fit_to_groups(
    ma: Sequence[float], channels: Sequence[Channel], groups: Sequence[Sequence[int]]
) -> SharedCurrents:
    """Fit the wanted currents to groups of channels that have one current setting between them.

    That setting may not pass the limit of any lit channel in the group. A light that wants more is
    dimmed as a whole, so that its colour holds.
    """
    ceilings_ma = []
    scales: dict[str, float] = {}  # by light
    for group in groups:
        ceiling_ma = min([channels[i].full_level for i in group if ma[i]], default=0.0)
        ceilings_ma.append(ceiling_ma)
        for i in group:
            if ma[i] > ceiling_ma + EPSILON:
                light = channels[i].light
                scales[light] = min(scales.get(light, 1.0), ceiling_ma / ma[i])
    if scales:
        ma = [each * scales.get(c.light, 1.0) for each, c in zip(ma, channels, strict=True)]
    return SharedCurrents(ma, ceilings_ma, scales)


def budget_scale(
    budget_ma: float | None, load_ma: Callable[[float], float], peak_ma: float, range_ma: float
) -> float:
    """Return the largest scale, 1 at most, for which `load_ma(scale)` is within the budget.

    `peak_ma` is the highest wanted current. The search runs over the chip's whole `range_ma`, and
    not over the scale, so that asking for more always arrives at the very same limit.
    """
    if budget_ma is None or load_ma(1.0) <= budget_ma + EPSILON:
        return 1.0
    low, high = EPSILON, range_ma
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        if load_ma(middle / peak_ma) <= budget_ma + EPSILON:
            low = middle
        else:
            high = middle
    return min(1.0, low / peak_ma)


def stays_lit(
    ma: Sequence[float],
    channels: Sequence[Channel],
    index: int,
    lowest_ma: float,
    elsewhere: Mapping[str, float],
) -> bool:
    """Decide whether a channel that rounds to nothing should get the chip's lowest level.

    A light's brightest channel should, so that any brightness gives light. So should a large part
    of its colour that wants a quarter of that level, which to the eye is half as bright.
    `elsewhere` is as in a Demand.
    """
    if not ma[index]:
        return False
    light = channels[index].light
    top_ma = max([each for each, c in zip(ma, channels, strict=True) if c.light == light])
    top_ma = max(top_ma, elsewhere.get(light, 0.0) * channels[index].full_level)
    part = ma[index] / top_ma
    return part >= _LARGE_PART and part * max(top_ma, lowest_ma) >= lowest_ma / 4
