"""Where the edges of one PWM period go, when a bus can make only so many."""

from collections.abc import Iterable


def lay_out(
    wanted: Iterable[tuple[float, int]], period_ns: int, spacing_ns: int
) -> list[tuple[int, int]]:
    """Round on-times so that no two edges are closer than `spacing_ns`.

    Takes pairs of an on-time and a channel, and returns the same, shortest first. All pulses
    start with the period. One that is too short is dropped or stretched, two that end too close
    are merged or staggered, and too short a gap is closed or widened: whichever is nearer.
    """
    latest_ns = period_ns - spacing_ns
    previous_ns = 0
    granted = []
    for width, channel in sorted(wanted):
        if width > period_ns - spacing_ns / 2:
            previous_ns = period_ns
        elif width >= previous_ns + spacing_ns / 2 and previous_ns + spacing_ns <= latest_ns:
            previous_ns = min(latest_ns, max(int(width), previous_ns + spacing_ns))
        elif width > (previous_ns + period_ns) / 2:
            previous_ns = period_ns
        granted.append((previous_ns, channel))
    return granted
