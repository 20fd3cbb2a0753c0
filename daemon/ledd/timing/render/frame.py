"""What is worked out ahead for a chip to show."""

from collections import deque
from collections.abc import Callable, Sequence

from ledd.drivers.base import Demand, Plan
from ledd.timing.softpwm.layout import NO_LAYOUT


class Frame:
    """A plan that holds until the next frame is due."""

    __slots__ = ("darken", "demand", "layout", "mask", "moving", "plan", "pulsed", "state", "trims")

    def __init__(self, demand: Demand, plan: Plan, trims: Sequence[float] = ()) -> None:
        self.demand = demand
        self.plan = plan
        self.trims = trims  # the mixer's, to go on from
        self.mask = 0  # the on/off bits that stay on
        self.pulsed = bool(plan.alternations)  # it needs edges in every period
        for i, duty in enumerate(plan.duties):
            if duty >= 1:
                self.mask |= 1 << i
            elif duty:
                self.pulsed = True
        self.moving = 0  # a bit for each channel that changes from one period or so to the next
        # The resting channels, and what limits the plan. A change in it is worth a report.
        self.state = (0, False, False)
        self.darken: Callable[[], None] | None = None  # in place of the plan, to save power
        self.layout = NO_LAYOUT

    def repeats(self, other: "Frame") -> bool:
        """Whether showing it after the other would change nothing."""
        plan, before = self.plan, other.plan
        return (
            plan.codes == before.codes
            and plan.duties == before.duties
            and plan.alternations == before.alternations
            and self.state == other.state
            and self.darken == other.darken
        )


NO_FRAME = Frame(Demand((), ()), Plan((), ()))

Queue = deque[tuple[int, Frame]]  # each with the time at which it is due
