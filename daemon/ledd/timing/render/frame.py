"""A frame, which a chip shows until the next one is due, and what a renderer must do to make it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple, Protocol

from ledd.chips.base import Demand, Plan
from ledd.palette.palette import Palette
from ledd.protocol.messages import Shortfall
from ledd.timeline.timeline import Timeline
from ledd.timing.softpwm.period import NO_PERIOD


class Frame:
    def __init__(
        self, demand: Demand, plan: Plan, resting: int, trims: Sequence[float] = ()
    ) -> None:
        self.demand = demand  # what the lights ask for
        self.plan = plan  # how the driver will give it
        self.resting = resting  # a bit for each channel or row that will not change again
        self.status = resting, plan.clash  # The daemon gets a report whenever this changes.
        self.trims = trims  # the mixer's, so that a request can go on from this frame
        self.mask = 0  # a bit for each channel that is switched on all the time
        self.needs_pwm = bool(plan.alternations)
        for channel, duty in enumerate(plan.duties):
            if duty >= 1:
                self.mask |= 1 << channel
            elif duty:
                self.needs_pwm = True
        self.moving = 0  # a bit for each channel that fades fast enough to hide a late edge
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


NO_FRAME = Frame(Demand((), ()), Plan((), ()), resting=0)


class Limits(NamedTuple):
    """How far a chip's limits dim its lights, when each asks for the most that it will."""

    scales: Mapping[str, float] = {}  # the share that a light gets, where that is not all
    causes: Mapping[str, str] = {}  # for the same lights, why
    budget_scale: float = 1.0  # the part of this that the chip's own budget causes
    clash: bool = False  # a light is held to the lower limit of one that shares its current
    full_scale: float = 1.0  # as in a Plan
    parked: bool = False  # as in a Demand


class Renderer(Protocol):
    """Turns the timelines of a chip's lights into frames. It writes nothing."""

    palettes: Mapping[str, Palette]  # by light
    timelines: Sequence[Timeline]  # those that it renders; alike ones may be given once
    may_dim: bool  # its lights can ask for more than its limits allow
    most_recorded: int  # A cycle that has more frames is rendered each time round.
    longest_batch_ns: int  # for rendering ahead, which a write or a request may have to wait for

    def limits(self, timelines: Mapping[str, Timeline], time_ns: int) -> Limits:
        """Judge timelines at one time, with each pattern at the heaviest point of its cycle."""

    def play(self, timelines: Mapping[str, Timeline], limits: Limits, now_ns: int) -> None:
        """Take new timelines for some lights, which are held to `limits`. `rewind` follows."""

    def rewind(self, time_ns: int, shown: Frame) -> None:
        """Go back to a time that may have been rendered already, and on from the shown frame."""

    def render(self, time_ns: int, recording: bool) -> tuple[Frame, int]:
        """Return the frame for a time, and when the next is due. Times must go forward.

        With `recording`, the frame will be shown again in every cycle.
        """

    def shortfalls(self, shown: Frame, limits: Limits) -> Iterable[Shortfall]:
        """Find the lights at rest that are not within 10 % of what was asked for."""
