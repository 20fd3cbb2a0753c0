"""Current limits that hold the same way on every chip."""

from collections.abc import Callable, Sequence

from ledd.spec import Channel

EPSILON = 1e-6
_BISECTIONS = 16
_LARGE_PART = 1 / 8  # of the brightest channel


def share(
    ma: Sequence[float], channels: Sequence[Channel], groups: Sequence[Sequence[int]]
) -> tuple[Sequence[float], list[float]]:
    """Fit a demand to groups of channels that have one current between them.

    That current may not pass the limit of any lit channel in the group. A light that wants more
    is dimmed as a whole, so that its colour holds. Returns the demand and each group's ceiling.
    """
    ceilings = []
    scales: dict[str, float] = {}
    for group in groups:
        ceiling = min([channels[i].full_ma for i in group if ma[i]], default=0.0)
        ceilings.append(ceiling)
        for i in group:
            if ma[i] > ceiling + EPSILON:
                light = channels[i].light
                scales[light] = min(scales.get(light, 1.0), ceiling / ma[i])
    if scales:
        ma = [each * scales.get(c.light, 1.0) for each, c in zip(ma, channels, strict=True)]
    return ma, ceilings


def budget_scale(
    budget_ma: float | None, load_ma: Callable[[float], float], peak_ma: float, range_ma: float
) -> float:
    """The largest scale, 1 at most, whose load is within the budget.

    The search runs over the chip's fixed range and not over the scale, so that asking for more
    always arrives at the very same limit.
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


def stays_lit(ma: Sequence[float], channels: Sequence[Channel], index: int, least: float) -> bool:
    """Whether a channel that rounds to nothing looks more right on the `least` level than dark.

    A light's brightest channel does, and so does a large part of its colour: to the eye, a quarter
    of a level is half as bright as that level.
    """
    if not ma[index]:
        return False
    light = channels[index].light
    top = max([each for each, c in zip(ma, channels, strict=True) if c.light == light])
    part = ma[index] / top
    return part >= _LARGE_PART and part * max(top, least) >= least / 4
