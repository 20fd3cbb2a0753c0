"""Lays out one PWM period: where its edges go, so that every channel's average is right. Pure.

A period has three kinds of edge. Its start switches on every channel that has a pulse. A pulse's
end switches some off, and is timed from when the start was really made. A step moves a current to
the upper of two steps or back, and is timed from when the start was due.

To lay a period out is slow, so one `Period` is played many times if its pulses allow that.
"""

from collections.abc import Sequence
from operator import attrgetter, sub

from ledd.basics.times import NEVER
from ledd.chips.base import BoundWrite, Driver, Plan
from ledd.timing.softpwm.pacer import NO_PACE, Pace, Pacer
from ledd.timing.softpwm.pulse import REVIEW_PERIODS, Pulse
from ledd.timing.softpwm.spacing import Gaps, Window, place_pulse_end

_WRITES_FOR_NEW_CURRENTS = 6  # at most
_SHORT_PULSE = 1 / 8  # of the period. In a fade, only a shorter pulse needs an exact end.
_SHORT_GAP = 1 / 4  # of the period. After an exact end, a shorter gap needs an exact start.

# By what share of its light a pulse may be wrong in a period that is played more than once.
_ERROR_WITH_STEPS_AT_REST = 0.001
_ERROR_IN_MOTION = 0.005

# Pulses, each with the debt that it gains for every nanosecond that an edge is late. A late end
# makes its pulse too long, so there the rate is -1.
DebtRates = Sequence[tuple[Pulse, float]]

_UNLIMITED_PLAYS = NEVER


def write_nothing(_: object) -> None:
    """The write of a start that switches nothing on."""


class Edge:
    """One write, `write(argument)`, at a time from the start of its period."""

    __slots__ = (
        "after_longest_gap",
        "argument",
        "debt_rates",
        "ends_pulse",
        "exact",
        "offset_ns",
        "starts_period",
        "write",
    )

    def __init__(self, offset_ns: int, bound: BoundWrite, debt_rates: DebtRates = ()) -> None:
        self.offset_ns = offset_ns
        self.write, self.argument = bound
        # A start's rates apply to the lateness of the next start, which prolongs this period.
        self.debt_rates = tuple(debt_rates)
        self.starts_period = False
        self.ends_pulse = False
        self.exact = False  # lateness would show, so it is worth waking early and spinning
        self.after_longest_gap = False


class Period:
    """The edges of one period, in times from its start."""

    def __init__(
        self, pace: Pace, plan: Plan, mask: int, final_mask: int, start: Edge, edges: list[Edge]
    ) -> None:
        self.pace = pace
        self.plan = plan  # with the codes that the period starts and ends on
        self.mask = mask  # the channels that its start switches on
        self.final_mask = final_mask  # those that are still on when it ends
        self.lit = list(map(bool, plan.duties))  # by channel, in this period or in another
        self.start = start  # its write is right after a period with the same codes and final mask
        self.edges = edges  # those after the start, in order
        self.room_for_currents = False  # new ones fit between the start and the first pulse's end
        self.plays_left = 0  # how often it may be played before it must be laid out anew
        # Even with no plays left, it may be played once each time that a pattern repeats its frame.
        self.reusable_each_cycle = False

        # The gap before the start is taken to be this period's last, as neighbours are much alike.
        offsets_ns = [edge.offset_ns for edge in edges]
        gaps_ns = list(map(sub, [*offsets_ns, pace.period_ns], [0, *offsets_ns]))
        longest = gaps_ns.index(max(gaps_ns)) if max(gaps_ns) > gaps_ns[-1] else len(edges)
        [*edges, start][longest].after_longest_gap = True
        self.edges_after_longest_gap = len(edges) - longest
        self.shortest_gap_ns = min(gaps_ns)
        start.starts_period = True
        start.exact = bool(edges) and edges[-1].exact and gaps_ns[-1] < _SHORT_GAP * pace.period_ns

    def fits(self, pace: Pace) -> bool:
        """Whether it can be played at a pace other than the one that it was laid out for."""
        return (
            pace.period_ns == self.pace.period_ns
            and pace.bus_shared == self.pace.bus_shared
            and self.shortest_gap_ns >= max(pace.spacing_ns, pace.step_cost_ns)
        )


NO_PERIOD = Period(NO_PACE, Plan((), ()), 0, 0, Edge(0, (write_nothing, None)), [])


class PeriodBuilder:
    """Lays out a chip's periods one after another, and keeps its pulses' debts between them."""

    def __init__(self, driver: Driver, pacer: Pacer) -> None:
        self._driver = driver
        self._pacer = pacer
        self._channel_pulses: dict[int, Pulse] = {}  # by channel
        self._step_pulses: dict[int, Pulse] = {}  # by alternating group, the longest first
        self._placing_order: list[Pulse] = []
        self._plan, self._pace = NO_PERIOD.plan, NO_PACE  # which the pulses' duties come from
        # For `take_back`: a period's start, a pulse, its rounding debt before, and its correction.
        self._undo_log: list[tuple[int, Pulse, float, float]] = []

    @property
    def pulses(self) -> list[Pulse]:
        return [*self._channel_pulses.values(), *self._step_pulses.values()]

    def take_back(self, from_ns: int) -> None:
        """Restore the debts, as the periods that were to start from then on have been dropped."""
        for start_ns, pulse, rounding_debt_ns, correction_ns in reversed(self._undo_log):
            if start_ns >= from_ns:
                pulse.rounding_debt_ns = rounding_debt_ns
                pulse.lateness_debt_ns += correction_ns
        self.confirm()

    def confirm(self) -> None:
        """Every period that was laid out has begun, so none will be taken back."""
        self._undo_log.clear()

    def lay_out(self, plan: Plan, steady_mask: int, moving_mask: int, start_ns: int) -> Period:
        """The masks have a bit for each channel that stays on, and for each that fades."""
        self._pacer.make_room(plan)
        pace = self._pacer.pace
        if plan is not self._plan or pace is not self._pace:
            self._set_duties(plan, moving_mask, pace)

        switches_ns = [0, pace.period_ns]
        widths_ns = {
            pulse: place_pulse_end(switches_ns, self._wanted_width_ns(pulse), pace.spacing_ns)
            for pulse in self._placing_order
        }
        windows: dict[int, Window] = {}
        if self._step_pulses:
            gaps = Gaps(
                switches_ns[:-1] if widths_ns else (), pace, self._driver.steps_in_one_write
            )
            for group, pulse in self._step_pulses.items():
                windows[group] = gaps.place_window(pulse.wanted_ns(pace.period_ns))

        mask = steady_mask | sum(pulse.channels for pulse, width in widths_ns.items() if width)
        edges, final_mask = self._pulse_ends(widths_ns, mask)
        bound = self._driver.bind_switch(final_mask, mask) if edges else (write_nothing, None)
        room_ns = edges[0].offset_ns if edges else 0
        if windows:
            plan, steps = self._steps(plan, windows)
            edges = sorted(edges + steps, key=attrgetter("offset_ns"))
        period = Period(pace, plan, mask, final_mask, Edge(0, bound), edges)
        period.room_for_currents = room_ns > _WRITES_FOR_NEW_CURRENTS * pace.switch_cost_ns
        self._record_lengths(period, self._lengths_ns(widths_ns, windows), start_ns)
        return period

    def _set_duties(self, plan: Plan, moving_mask: int, pace: Pace) -> None:
        """Give each pulse its duty. One that goes on from the plan before keeps its debts."""
        self._plan, self._pace = plan, pace
        before, self._channel_pulses = self._channel_pulses, {}
        for channel, duty in enumerate(plan.duties):
            if 0 < duty < 1:
                bit = 1 << channel
                pulse = self._channel_pulses[channel] = before.get(channel) or Pulse(bit)
                if pace.skips_periods(duty) and not pulse.duty:
                    pulse.rounding_debt_ns = pace.spacing_ns / 2  # so that it lights at once
                pulse.set_duty(pace.possible_duty(duty), bool(moving_mask & bit), pace.bus_shared)
        # Pulses that are placed last are rounded most. That shows least on a light that is
        # changing anyway, and on a long pulse.
        order = attrgetter("duty_changed", "duty")
        self._placing_order = sorted(self._channel_pulses.values(), key=order)

        before, self._step_pulses = self._step_pulses, {}
        longest_first = sorted(plan.alternations, key=attrgetter("share"), reverse=True)
        for group, share, channels in longest_first:
            pulse = self._step_pulses[group] = before.get(group) or Pulse(channels)
            pulse.channels, pulse.lower_step = channels, plan.codes[group]
            pulse.set_duty(share, channels & moving_mask == channels, pace.bus_shared)

    def _wanted_width_ns(self, pulse: Pulse) -> float:
        """A channel's duty is a share of its mean current, which may step up during its pulse."""
        pace = self._pace
        wanted_ns = pulse.wanted_ns(pace.period_ns)
        for rank, step_pulse in enumerate(self._step_pulses.values(), 1):
            if step_pulse.channels & pulse.channels:
                charge = wanted_ns * step_pulse.level
                # The current steps up at about this time, as its window ends with the period.
                up_ns = max(0.0, (1 - step_pulse.duty) * pace.period_ns - rank * pace.step_cost_ns)
                lower, upper = step_pulse.lower_step, step_pulse.lower_step + 1
                # The pulse ends either before that, on the lower step, or after it.
                return min(charge / lower, (charge + up_ns) / upper)
        return wanted_ns

    def _pulse_ends(self, widths_ns: dict[Pulse, int], mask: int) -> tuple[list[Edge], int]:
        """Return their edges, and the channels that are still on after those."""
        period_ns = self._pace.period_ns
        ending: dict[int, list[Pulse]] = {}
        for pulse, width_ns in widths_ns.items():
            if 0 < width_ns < period_ns:
                ending.setdefault(width_ns, []).append(pulse)
        edges = []
        for width_ns, pulses in sorted(ending.items()):
            before, mask = mask, mask & ~sum(pulse.channels for pulse in pulses)
            debt_rates = [(pulse, -1.0) for pulse in pulses if pulse.corrects_lateness]
            edge = Edge(width_ns, self._driver.bind_switch(before, mask), debt_rates)
            edge.ends_pulse = True
            edge.exact = bool(debt_rates) or width_ns <= _SHORT_PULSE * period_ns
            edges.append(edge)
        return edges, mask

    def _steps(self, plan: Plan, windows: dict[int, Window]) -> tuple[Plan, list[Edge]]:
        """Return the plan with the codes that the period starts on, and the windows' edges."""
        codes, edges = list(plan.codes), []
        changes: dict[int, list[tuple[int, int]]] = {}  # by time: each group, and +1 or -1
        for group, (up_ns, down_ns) in windows.items():
            if down_ns == self._pace.period_ns:  # It stays on the upper step, with no edge.
                codes[group] += 1
                plan = plan._replace(codes=tuple(codes))
            elif down_ns:
                changes.setdefault(up_ns, []).append((group, 1))
                changes.setdefault(down_ns, []).append((group, -1))
        for offset_ns, together in sorted(changes.items()):
            before, debt_rates = tuple(codes), []
            for group, change in together:
                codes[group] += change
                if self._step_pulses[group].corrects_lateness:
                    debt_rates.append((self._step_pulses[group], change))
            bound = self._driver.bind_step(before, tuple(codes))
            edges.append(Edge(offset_ns, bound, debt_rates))
        return plan, edges

    def _lengths_ns(
        self, widths_ns: dict[Pulse, int], windows: dict[int, Window]
    ) -> dict[Pulse, float]:
        """The length that each pulse gets. On a current that alternates, its charge counts."""
        lengths_ns: dict[Pulse, float] = dict(widths_ns)
        for group, (up_ns, down_ns) in windows.items():
            step_pulse = self._step_pulses[group]
            lengths_ns[step_pulse] = down_ns - up_ns
            for pulse, width_ns in widths_ns.items():
                if step_pulse.channels & pulse.channels:
                    on_upper_step_ns = max(0, min(width_ns, down_ns) - up_ns)
                    charge = step_pulse.lower_step * width_ns + on_upper_step_ns
                    lengths_ns[pulse] = charge / step_pulse.level
        return lengths_ns

    def _record_lengths(
        self, period: Period, lengths_ns: dict[Pulse, float], start_ns: int
    ) -> None:
        """Tell each pulse what it gets, and decide how often the period may be played."""
        period_ns, costs_known = period.pace.period_ns, self._pacer.costs_known
        debts_before_ns = [pulse.rounding_debt_ns for pulse in lengths_ns]
        error_at_rest = _ERROR_WITH_STEPS_AT_REST if self._step_pulses else 0.0
        all_fit, debt_rates = costs_known, []
        for pulse, length_ns in lengths_ns.items():
            tolerance = _ERROR_IN_MOTION if pulse.moving else error_at_rest
            if not pulse.record_length(length_ns, period_ns, tolerance):
                all_fit = False
            if pulse.corrects_lateness:
                # While the next start is overdue, a pulse stays as this period leaves it.
                debt_rates.append((pulse, pulse.duty - 1 if length_ns >= period_ns else pulse.duty))
        period.start.debt_rates = tuple(debt_rates)

        period.plays_left = 1
        if all_fit and not debt_rates:
            period.plays_left = _UNLIMITED_PLAYS
        elif all_fit and not any(pulse.moving for pulse in lengths_ns):
            period.plays_left = REVIEW_PERIODS
        period.reusable_each_cycle = (
            costs_known and not (debt_rates or self._step_pulses) and len(period.edges) < 2
        )

        for pulse, debt_before_ns in zip(lengths_ns, debts_before_ns, strict=True):
            correction_ns = pulse.correction_ns * period.plays_left
            pulse.lateness_debt_ns -= correction_ns
            self._undo_log.append((start_ns, pulse, debt_before_ns, correction_ns))
