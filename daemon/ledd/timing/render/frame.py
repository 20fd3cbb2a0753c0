"""A frame: what a chip is to show from one time until the next frame is due."""

from collections import deque
from collections.abc import Callable, Sequence
from typing import NamedTuple

from ledd.chips.base import Demand, Plan
from ledd.timing.softpwm.period import NO_PERIOD


class FrameStatus(NamedTuple):
    """What the daemon hears about a frame. A report goes out whenever this changes."""

    resting: int = 0  # a bit for each channel that will not change again
    over_budget: bool = False
    clash: bool = False  # lights that share a current cannot all have their own level


class Frame:
    __slots__ = (
        "demand",
        "mask",
        "moving",
        "needs_pwm",
        "period",
        "plan",
        "power_down",
        "status",
        "trims",
    )

    def __init__(self, demand: Demand, plan: Plan, trims: Sequence[float] = ()) -> None:
        self.demand = demand  # what the lights ask for
        self.plan = plan  # how the driver will give it
        self.trims = trims  # the mixer's, so that a request can go on from this frame
        self.mask = 0  # a bit for each channel that is switched on all the time
        self.needs_pwm = bool(plan.alternations)
        for channel, duty in enumerate(plan.duties):
            if duty >= 1:
                self.mask |= 1 << channel
            elif duty:
                self.needs_pwm = True
        self.moving = 0  # a bit for each channel that fades fast enough to hide a late edge
        self.status = FrameStatus()
        self.power_down: Callable[[], None] | None = None  # for a dark frame, in place of the plan
        self.period = NO_PERIOD  # the PWM period that was last laid out for it

    def repeats(self, other: "Frame") -> bool:
        """Whether showing it after the other would change nothing."""
        plan, before = self.plan, other.plan
        return (
            plan.codes == before.codes
            and plan.duties == before.duties
            and plan.alternations == before.alternations
            and self.status == other.status
            and self.power_down == other.power_down
        )


NO_FRAME = Frame(Demand((), ()), Plan((), ()))

FrameQueue = deque[tuple[int, Frame]]  # each frame with the time at which it is due
