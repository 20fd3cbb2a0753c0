"""Keeps a pulse's average right, by carrying its errors from one period into the next. Pure.

There are two kinds of error. Rounding comes from edges that had to be moved because writes take
time, and is made up in the very next period. Lateness comes from late wake-ups. A late edge makes
one pulse too long, and to shorten the next by as much would show a second flicker. So later
pulses are shortened 0.4 % at a time, and faster only if the lateness keeps coming.
"""

REVIEW_PERIODS = 32  # lateness is looked at, and corrections are renewed, at least this often

_GENTLE_RATE = 0.004  # the share of a period's light by which it is corrected for lateness
_GENTLE_PERIODS = 4  # the most debt that is corrected at that rate, in periods of the pulse's light
_FAST_PERIODS = 32  # the number of periods over which the debt above that is made up
_MOST_FAST_DEBT_PERIODS = 4  # the most of that debt, in whole periods; the rest is written off


class Pulse:
    """The part of a period for which a channel is on, or a current is on the upper of two steps.

    Debts are in nanoseconds of that pulse, and positive when it has been too short.
    """

    def __init__(self, channels: int) -> None:
        self.channels = channels  # a bit for each channel that it lights
        self.lower_step = 0  # for an alternation, the steps of current that always flow
        self.duty = 0.0
        self.duty_changed = False  # The latest plan gave it another duty, by a fade or a request.
        self.moving = False  # Its light is in a fade, even if this frame left the duty as it was.
        self.corrects_lateness = False  # Its edges are timed, and their lateness is made up.
        self.rounding_debt_ns = 0.0
        self.lateness_debt_ns = 0.0
        self.written_off_ns = 0.0  # debt that was too large ever to be made up
        self.correction_ns = 0.0  # what the latest `wanted_ns` added for lateness
        self._wanted_ns = 0.0

    @property
    def level(self) -> float:
        """Its average, in steps if it alternates and otherwise as a share of on."""
        return self.lower_step + self.duty

    def set_duty(self, duty: float, moving: bool, bus_shared: bool) -> None:
        """Give it the duty of a new plan."""
        if duty < self.duty and not self.lower_step:
            # A debt from a long pulse would be a flash or a gap in a short one.
            self.lateness_debt_ns *= duty / self.duty
        self.duty_changed = duty != self.duty
        self.duty, self.moving = duty, moving
        # A fade hides a late edge, unless other chips on the bus make it late again and again.
        self.corrects_lateness = bus_shared or not moving

    def wanted_ns(self, period_ns: int) -> float:
        """The length that it should have in the next period. `record_length` must follow."""
        self.correction_ns = self._correction_ns(period_ns) if self.corrects_lateness else 0.0
        self._wanted_ns = self.duty * period_ns + self.rounding_debt_ns + self.correction_ns
        return self._wanted_ns

    def _correction_ns(self, period_ns: int) -> float:
        """How much of the lateness debt to make up in one period."""
        output_ns = self.level * period_ns
        gentle_ns = _GENTLE_PERIODS * output_ns
        sign = 1 if self.lateness_debt_ns >= 0 else -1
        debt_ns = abs(self.lateness_debt_ns)
        correction_ns = min(debt_ns / REVIEW_PERIODS, _GENTLE_RATE * output_ns)
        if debt_ns > gentle_ns:
            most_fast_ns = min(_MOST_FAST_DEBT_PERIODS * period_ns, _FAST_PERIODS * output_ns)
            kept_ns = min(debt_ns, gentle_ns + most_fast_ns)
            self.written_off_ns += sign * (debt_ns - kept_ns)
            self.lateness_debt_ns = sign * kept_ns
            correction_ns += (kept_ns - gentle_ns) / _FAST_PERIODS
        return sign * correction_ns

    def record_length(self, given_ns: float, period_ns: int, tolerance: float) -> bool:
        """Note the length that it really gets, and keep the difference as its rounding debt.

        Return whether later periods may repeat that length. `tolerance` is the share of its light
        by which it may then be wrong.
        """
        debt_ns = self._wanted_ns - given_ns
        output_ns = self.level * period_ns
        # Times are whole nanoseconds, so even a pulse that fits may be out by one.
        fits = abs(debt_ns - self.rounding_debt_ns) < 2 + tolerance * output_ns
        self.rounding_debt_ns = max(-period_ns, min(period_ns, debt_ns))
        self.written_off_ns += debt_ns - self.rounding_debt_ns
        correcting_fast = (
            self.corrects_lateness and abs(self.lateness_debt_ns) > _GENTLE_PERIODS * output_ns
        )
        return fits and not correcting_fast
