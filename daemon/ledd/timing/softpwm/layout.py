"""Where the edges of one PWM period go, so that every channel's average stays right. Pure."""

from collections.abc import Callable, Sequence
from operator import attrgetter, itemgetter
from typing import Any

from ledd.drivers.base import Driver, Plan
from ledd.times import MS, NEVER
from ledd.timing.softpwm.pacer import NO_PACE, Pace, Pacer
from ledd.timing.softpwm.pulse import EXACT_USES, Pulse
from ledd.timing.softpwm.slots import Gaps, place

_LONGEST_DARK_NS = 125 * MS  # however little a lit channel is owed, it gets a pulse this often
_PREPARE_WRITES = 6  # the most that new currents cost, in edges
_SHORT_PULSE = 1 / 8  # of the period: in motion, only a shorter one is worth spinning for

# By what share of its light a pulse may be wrong in a layout that is used again.
_ERROR_AT_REST = 0.001  # only where steps alternate
_ERROR_IN_MOTION = 0.005

# How an edge is timed.
EXACT = 0  # an on/off edge: from when its pulse really began, with a spin
LOOSE = 1  # the same without the spin
STEP = 2  # between two steps, where an error counts for one step only: from the period's beat

# Its time, its kind, the write and what to write, and each watched pulse with what lateness adds.
Edge = tuple[int, int, Callable[[Any], None], Any, Sequence[tuple[Pulse, int]]]


class Layout:
    __slots__ = (
        "edges",
        "exact",
        "lit",
        "mask",
        "pace",
        "pause",
        "plain",
        "plan",
        "roomy",
        "uses",
        "watched",
    )

    def __init__(self, pace: Pace, plan: Plan, mask: int, edges: list[Edge]) -> None:
        self.pace = pace
        self.plan = plan  # with the codes that a period starts and ends on
        self.mask = mask  # what is on when it starts
        self.edges = edges
        self.lit = 0  # the channels that are on in any period
        self.uses = 0  # periods for which it is still good
        self.watched: Sequence[tuple[Pulse, bool]] = ()  # each with whether it lasts to the end
        # A lone pulse in motion. Its rounding is as good when its frame comes round again.
        self.plain = False
        self.roomy = False  # new currents fit between the start and the first on/off edge
        self.exact = False  # the start ends a short gap, so lateness would show
        self.pause: Edge | None = None  # the edge after the longest gap, unless that is the last


NO_LAYOUT = Layout(NO_PACE, Plan((), ()), 0, [])


class PulseAccounts:
    """The pulses of one chip."""

    def __init__(self, driver: Driver, pacer: Pacer) -> None:
        self.switched: dict[int, Pulse] = {}  # by channel
        self.stepped: dict[int, Pulse] = {}  # by group, the longest first
        self.skipping = False  # some are too short to be made in every period
        self._driver = driver
        self._pacer = pacer
        self._adopted: tuple[Plan, Pace] | None = None
        self._ranked: list[Pulse] = []
        self._lit = 0

    @property
    def pulses(self) -> list[Pulse]:
        return [*self._ranked, *self.stepped.values()]

    def take_back(self) -> None:
        """The latest layout will not be played."""
        for pulse in self.pulses:
            pulse.carry_ns = pulse.undo_ns

    def _adopt(self, plan: Plan, moving: int, pace: Pace) -> None:
        switched, self.switched = self.switched, {}
        self.skipping, self._lit = False, 0
        for i, duty in enumerate(plan.duties):
            if duty:
                self._lit |= 1 << i
            if 0 < duty < 1:
                pulse = self.switched[i] = switched.get(i) or Pulse(1 << i)
                if duty * pace.period_ns < pace.spacing_ns:
                    self.skipping = True
                    duty = max(duty, pace.spacing_ns / max(_LONGEST_DARK_NS, 2 * pace.period_ns))
                    if not pulse.duty:
                        pulse.carry_ns = pace.spacing_ns / 2  # light at once
                pulse.aim(duty, bool(moving >> i & 1), pace.crowded)
        self._ranked = sorted(self.switched.values(), key=attrgetter("rank"))

        stepped, self.stepped = self.stepped, {}
        for group, share, bits in sorted(plan.alternations, key=itemgetter(1), reverse=True):
            pulse = self.stepped[group] = stepped.get(group) or Pulse(bits)
            pulse.bits, pulse.base = bits, plan.codes[group]
            pulse.aim(share, not bits & ~moving, pace.crowded)

    def lay_out(self, plan: Plan, steady_mask: int, moving: int) -> Layout:
        pace = self._pacer.pace
        if not self._adopted or self._adopted[0] is not plan or self._adopted[1] is not pace:
            self._adopted = plan, pace
            self._adopt(plan, moving, pace)

        period_ns = pace.period_ns
        times = [0, period_ns]
        widths = {
            pulse: place(times, self._width_ns(pulse, pace), pace.spacing_ns)
            for pulse in self._ranked
        }
        windows: dict[int, tuple[int, int]] = {}
        if self.stepped:
            switches = times[:-1] if widths else ()
            together = self._driver.STEPS_TOGETHER
            gaps = Gaps(switches, pace.switch_ns, pace.step_ns, period_ns, together)
            windows = {n: gaps.window(pulse.want(period_ns)) for n, pulse in self.stepped.items()}

        mask = steady_mask + sum([pulse.bits for pulse, width_ns in widths.items() if width_ns])
        layout = Layout(pace, plan, mask, self._switch_edges(widths, mask, period_ns))
        layout.lit = self._lit
        if layout.edges:
            layout.roomy = layout.edges[0][0] > _PREPARE_WRITES * pace.switch_ns
        if windows:
            self._add_step_edges(layout, windows)
        if layout.edges:
            last_ns, kind = layout.edges[-1][:2]
            layout.exact = kind == EXACT and period_ns - last_ns < period_ns // 4
        layout.pause = _after_longest_gap(layout.edges, period_ns)
        self._settle(layout, widths, windows)
        return layout

    def _width_ns(self, pulse: Pulse, pace: Pace) -> float:
        """A switched channel's duty is of its mean current, which may step up during its pulse."""
        wanted_ns = pulse.want(pace.period_ns)
        for rank, under in enumerate(self.stepped.values(), 1):
            if under.bits & pulse.bits:
                charge = wanted_ns * (under.base + under.duty)
                up_ns = max(0.0, (1 - under.duty) * pace.period_ns - rank * pace.step_ns)
                return min(charge / under.base, (charge + up_ns) / (under.base + 1))
        return wanted_ns

    def _switch_edges(self, widths: dict[Pulse, int], mask: int, period_ns: int) -> list[Edge]:
        ending: dict[int, list[Pulse]] = {}
        for pulse, width_ns in widths.items():
            if 0 < width_ns < period_ns:
                ending.setdefault(width_ns, []).append(pulse)
        edges: list[Edge] = []
        for width_ns in sorted(ending):
            kind = LOOSE if width_ns > _SHORT_PULSE * period_ns else EXACT
            watched = []
            for pulse in ending[width_ns]:
                mask -= pulse.bits
                if pulse.watched:
                    watched.append((pulse, -1))
                    kind = EXACT
            edges.append((width_ns, kind, self._driver.switch, mask, watched or ()))
        return edges

    def _add_step_edges(self, layout: Layout, windows: dict[int, tuple[int, int]]) -> None:
        codes = list(layout.plan.codes)
        changes: dict[int, list[tuple[int, int]]] = {}
        for group, (up_ns, down_ns) in windows.items():
            if down_ns == layout.pace.period_ns:
                codes[group] += 1
                layout.plan = layout.plan._replace(codes=tuple(codes))
            elif down_ns:
                changes.setdefault(up_ns, []).append((group, 1))
                changes.setdefault(down_ns, []).append((group, -1))
        for time_ns in sorted(changes):
            watched = []
            for group, change in changes[time_ns]:
                codes[group] += change
                if self.stepped[group].watched:
                    watched.append((self.stepped[group], change))
            layout.edges.append((time_ns, STEP, self._driver.step, tuple(codes), watched or ()))
        layout.edges.sort(key=itemgetter(0))

    def _settle(
        self, layout: Layout, widths: dict[Pulse, int], windows: dict[int, tuple[int, int]]
    ) -> None:
        """Book what each pulse gets, and decide for how long the layout is good."""
        period_ns = layout.pace.period_ns
        given: dict[Pulse, float] = dict(widths)
        for group, (up_ns, down_ns) in windows.items():
            under = self.stepped[group]
            given[under] = down_ns - up_ns
            for pulse, width_ns in widths.items():
                if under.bits & pulse.bits:
                    charge = under.base * width_ns + max(0, min(width_ns, down_ns) - up_ns)
                    given[pulse] = charge / (under.base + under.duty)

        steady, at_rest = self._pacer.measured, _ERROR_AT_REST if windows else 0.0
        for pulse, given_ns in given.items():
            steady &= pulse.settle(
                given_ns, period_ns, _ERROR_IN_MOTION if pulse.moving else at_rest
            )
        layout.watched = [(p, ns >= period_ns) for p, ns in given.items() if p.watched] or ()
        layout.plain = self._pacer.measured and not (layout.watched or windows or layout.edges[1:])
        layout.uses = 1
        if steady and not layout.watched:
            layout.uses = NEVER
        elif steady and not any(pulse.moving for pulse in given):
            layout.uses = EXACT_USES
        for pulse, _ in layout.watched:
            pulse.slip_ns -= pulse.repaid_ns * layout.uses


def _after_longest_gap(edges: Sequence[Edge], period_ns: int) -> Edge | None:
    if not edges or edges[-1][0] < period_ns // 2:
        return None
    found, longest_ns, before_ns = None, period_ns - edges[-1][0], 0
    for edge in edges:
        if edge[0] - before_ns > longest_ns:
            found, longest_ns = edge, edge[0] - before_ns
        before_ns = edge[0]
    return found
