"""Colours that lie evenly along a row, from its first pixel to its last."""

from functools import lru_cache
from math import lcm

from ledd_common.colour.shade import Rgb, mix

Gradient = tuple[Rgb, ...]

_MOST_BETWEEN = 1000  # colours, which is one for each pixel of the longest row


def colour_at(gradient: Gradient, pixel: int, count: int) -> Rgb:
    """The colour of one of `count` pixels."""
    last = max(1, count - 1)
    index, beyond = divmod(pixel * (len(gradient) - 1), last)
    return mix(gradient[index], gradient[index + 1], beyond / last) if beyond else gradient[index]


@lru_cache(maxsize=16)
def laid_along(gradient: Gradient, count: int) -> Gradient:
    return tuple(colour_at(gradient, pixel, count) for pixel in range(count))


def between(origin: Gradient, target: Gradient, progress: float) -> Gradient:
    """A gradient on the way from one to another, with a colour wherever either has one."""
    count = lcm(len(origin) - 1 or 1, len(target) - 1 or 1) + 1
    if count > _MOST_BETWEEN or len(origin) == len(target):
        count = max(len(origin), len(target))
    pairs = zip(laid_along(origin, count), laid_along(target, count), strict=True)
    return tuple(mix(old, new, progress) for old, new in pairs)
