"""Where the edges of each PWM period go, so that every channel's average stays right. Pure."""

from bisect import bisect
from collections.abc import Sequence
from operator import attrgetter
from typing import NamedTuple

from ledd.protocol.times import MS

_LONGEST_DARK_NS = 125 * MS  # however little a lit channel is owed, it gets a pulse this often
_EXACT_REPEATS = 16  # periods for which a layout without rounding is used again

# Lateness is made up slowly, so that one late edge does not show twice. Up to a few pulses' worth
# is repaid at a rate that nobody can see. Only lateness that keeps coming gets past that.
_GENTLE_PULSES = 4
_GENTLE_RATE = 0.004
_REPAID_OVER = 32  # periods


class Pulse:
    """One channel's account."""

    __slots__ = ("bit", "carry_ns", "duty", "rank", "slip_ns")

    def __init__(self, bit: int) -> None:
        self.bit = bit
        self.duty = 0.0
        self.rank = (False, 0.0)
        self.carry_ns = 0.0  # lost to rounding; made up in the next period
        self.slip_ns = 0.0  # lost to lateness


class Layout(NamedTuple):
    mask: int  # what is on when the period starts
    edges: list[tuple[int, int, list[Pulse]]]  # each with its time, its mask and what it ends
    repeats: int


def place(times: list[int], wanted_ns: float, spacing_ns: int) -> int:
    """The nearest time at which a pulse can end, which is added to `times` if it is a new one.

    `times` is sorted, and runs from 0 to the period. A pulse that would end too close to one of
    them shares that edge or keeps its distance, whichever is nearer. So pulses placed first are
    exact, one that is too short is dropped or stretched, and so is too short a gap.
    """
    after = bisect(times, wanted_ns, 1, len(times) - 1)
    earlier, later = times[after - 1], times[after]
    shared = earlier if wanted_ns - earlier <= later - wanted_ns else later
    if later - earlier < 2 * spacing_ns:
        return shared
    own = max(earlier + spacing_ns, min(later - spacing_ns, int(wanted_ns)))
    if abs(shared - wanted_ns) < abs(own - wanted_ns):
        return shared
    times.insert(after, own)
    return own


class PulseAccounts:
    """The pulses of one chip."""

    def __init__(self) -> None:
        self.pulses: list[Pulse] = []
        self.skipping = False  # some are too short to be made in every period
        self.lit = 0
        self._steady = 0  # channels that need no PWM to be on
        self.overtime_ns = 0  # by how much periods have overrun since the last layout
        self._unended = 0  # channels whose pulse fills the period
        self._unended_before = 0

    def adopt(self, duties: Sequence[float], period_ns: int, spacing_ns: int) -> None:
        known = {pulse.bit: pulse for pulse in self.pulses}
        self.pulses, self.skipping = [], False
        self.lit = self._steady = 0
        for i, duty in enumerate(duties):
            if duty > 0:
                self.lit |= 1 << i
            if duty >= 1:
                self._steady |= 1 << i
            elif duty > 0:
                pulse = known.get(1 << i) or Pulse(1 << i)
                duty = max(duty, spacing_ns / _LONGEST_DARK_NS)
                if duty < pulse.duty:
                    pulse.slip_ns *= duty / pulse.duty
                if duty * period_ns < spacing_ns:
                    self.skipping = True
                    if not pulse.duty:
                        pulse.carry_ns = spacing_ns / 2  # light at once
                pulse.rank, pulse.duty = (duty != pulse.duty, duty), duty
                self.pulses.append(pulse)
        # Rounding shows least on a light that is changing anyway, and on a long pulse.
        self.pulses.sort(key=attrgetter("rank"))

    def lay_out(self, period_ns: int, spacing_ns: int) -> Layout:
        times = [0, period_ns]
        ending: dict[int, list[Pulse]] = {}
        repayments = []
        mask, exact = self._steady, True
        # A period's length is known only when the next has begun, so this is one layout behind.
        overtime_ns, unended = self.overtime_ns, self._unended_before
        self.overtime_ns, self._unended_before, self._unended = 0, self._unended, 0
        for pulse in self.pulses:
            pulse.slip_ns += overtime_ns * (pulse.duty - bool(unended & pulse.bit))
            owed_ns = pulse.duty * period_ns
            gentle_ns = _GENTLE_PULSES * owed_ns
            most_ns = gentle_ns + min(4 * period_ns, _REPAID_OVER * owed_ns)
            slip_ns = min(most_ns, abs(pulse.slip_ns))
            repaid_ns = min(slip_ns / _EXACT_REPEATS, _GENTLE_RATE * owed_ns)
            repaid_ns += max(0, slip_ns - gentle_ns) / _REPAID_OVER
            if pulse.slip_ns < 0:
                slip_ns, repaid_ns = -slip_ns, -repaid_ns
            pulse.slip_ns = slip_ns
            repayments.append(repaid_ns)

            wanted_ns = owed_ns + pulse.carry_ns + repaid_ns
            width_ns = place(times, wanted_ns, spacing_ns)
            exact &= abs(width_ns - owed_ns - repaid_ns) < 2 and abs(slip_ns) <= gentle_ns
            pulse.carry_ns = wanted_ns - width_ns
            if width_ns:
                mask |= pulse.bit
                if width_ns == period_ns:
                    self._unended |= pulse.bit
                else:
                    ending.setdefault(width_ns, []).append(pulse)

        repeats = _EXACT_REPEATS if exact else 1
        for pulse, repaid_ns in zip(self.pulses, repayments, strict=True):
            pulse.slip_ns -= repaid_ns * repeats
        edges, left = [], mask
        for width_ns in sorted(ending):
            left -= sum([pulse.bit for pulse in ending[width_ns]])
            edges.append((width_ns, left, ending[width_ns]))
        return Layout(mask, edges, repeats)
