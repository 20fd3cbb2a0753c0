"""The account of one pulse: what it is owed from period to period, so its average stays right."""

EXACT_USES = 16  # periods for which a layout without rounding is used again

# Lateness is made up slowly, so that one late edge does not show twice. Up to a few periods' worth
# of light is repaid at a rate that nobody can see. Only lateness that keeps coming gets past that.
_GENTLE_PULSES = 4
_GENTLE_RATE = 0.004
_REPAID_OVER = 32  # periods


class Pulse:
    """The time for which a channel is on, or for which a current is on the upper of two steps."""

    __slots__ = (
        *("base", "bits", "carry_ns", "duty", "lost_ns", "moving", "rank"),
        *("repaid_ns", "slip_ns", "undo_ns", "wanted_ns", "watched"),
    )

    def __init__(self, bits: int) -> None:
        self.bits = bits  # of the channels that it lights
        self.base = 0  # the steps beneath it
        self.duty = 0.0
        self.moving = False
        self.watched = False  # its lateness is counted
        self.rank = (False, 0.0)
        self.carry_ns = 0.0  # lost to rounding; made up in the next period
        self.slip_ns = 0.0  # lost to lateness
        self.lost_ns = 0.0  # too much lateness ever to be made up
        # Of the latest layout:
        self.wanted_ns = self.repaid_ns = self.undo_ns = 0.0

    def aim(self, duty: float, moving: bool, crowded: bool) -> None:
        if duty < self.duty and not self.base:
            self.slip_ns *= duty / self.duty
        # Rounding shows least on a light that is changing anyway, and on a long pulse.
        self.rank = (duty != self.duty, duty)
        self.duty, self.moving, self.watched = duty, moving, crowded or not moving

    def want(self, period_ns: int) -> float:
        """Its length in the next period, if there were room."""
        self.repaid_ns = self._repayment_ns(period_ns) if self.watched else 0.0
        self.undo_ns = self.carry_ns
        self.wanted_ns = self.duty * period_ns + self.carry_ns + self.repaid_ns
        return self.wanted_ns

    def _repayment_ns(self, period_ns: int) -> float:
        light_ns = (self.base + self.duty) * period_ns
        gentle_ns = _GENTLE_PULSES * light_ns
        sign, slip_ns = (1, self.slip_ns) if self.slip_ns >= 0 else (-1, -self.slip_ns)
        repaid_ns = min(slip_ns / EXACT_USES, _GENTLE_RATE * light_ns)
        if slip_ns > gentle_ns:
            kept_ns = min(slip_ns, gentle_ns + min(4 * period_ns, _REPAID_OVER * light_ns))
            self.lost_ns += sign * (slip_ns - kept_ns)
            self.slip_ns = sign * kept_ns
            repaid_ns += (kept_ns - gentle_ns) / _REPAID_OVER
        return sign * repaid_ns

    def settle(self, given_ns: float, period_ns: int, tolerance: float) -> bool:
        """Take note of what it gets. True if it could as well get that in every period."""
        carry_ns = self.wanted_ns - given_ns
        light_ns = (self.base + self.duty) * period_ns
        steady = abs(carry_ns - self.carry_ns) < 2 + tolerance * light_ns
        if not -period_ns <= carry_ns <= period_ns:
            kept_ns = max(-period_ns, min(period_ns, carry_ns))
            self.lost_ns += carry_ns - kept_ns
            carry_ns = kept_ns
        self.carry_ns = carry_ns
        return steady and not (self.watched and abs(self.slip_ns) > _GENTLE_PULSES * light_ns)
