"""Where the edges of one PWM period go, when a bus can make only so many."""

from bisect import bisect


def place(edges: list[int], wanted_ns: float, spacing_ns: int) -> int:
    """The nearest time at which a pulse can end, which is added to `edges` if it is a new one.

    `edges` is sorted, and runs from 0 to the period. A pulse that would end too close to one of
    them shares that edge or keeps its distance, whichever is nearer. So pulses placed first are
    exact, one that is too short is dropped or stretched, and so is too short a gap.
    """
    after = bisect(edges, wanted_ns, 1, len(edges) - 1)
    earlier, later = edges[after - 1], edges[after]
    shared = earlier if wanted_ns - earlier <= later - wanted_ns else later
    if later - earlier < 2 * spacing_ns:
        return shared
    own = max(earlier + spacing_ns, min(later - spacing_ns, int(wanted_ns)))
    if abs(shared - wanted_ns) < abs(own - wanted_ns):
        return shared
    edges.insert(after, own)
    return own
