"""What every driver does: turn wanted currents into a plan, and a plan into writes."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import Any, ClassVar, NamedTuple

from ledd.parts import PARTS
from ledd.ports.base import Wires
from ledd.protocol.messages import LightHealth
from ledd.spec import ChipSpec


class Demand(NamedTuple):
    """What the lights ask of each channel, in the order of the spec's channels."""

    ma: Sequence[float]  # average current
    tint_ma: Sequence[float]  # the same at brightness 100
    moving: int = 0  # a bit for each channel in mid-fade
    parked: bool = False  # nobody will be left to run software PWM


class Alternation(NamedTuple):
    """A current between two steps, made by spending part of each period on the upper one."""

    group: int  # which of the plan's codes is the lower step
    share: float  # of the period
    bits: int  # the channels that carry this current


class Plan(NamedTuple):
    codes: tuple[Any, ...]  # the driver's own
    ma: Sequence[float]  # the average currents that result
    duties: Sequence[float] = ()  # of the on/off bits; software PWM makes those between 0 and 1
    scale: float = 1.0  # below 1 when the budget holds the chip back
    clash: bool = False  # lights that share a current cannot all have their own level
    alternations: Sequence[Alternation] = ()


class Driver(ABC):
    """Methods that touch the hardware raise ChipFault. `start` then makes a new beginning."""

    COARSE: ClassVar[str] = "the chip has no level nearer to it"  # a cause of shortfalls
    STEPS_TOGETHER: ClassVar[bool] = False  # one write of `step` can change several codes

    fades_itself = False  # `fade` is worth trying
    lights_unasked = False  # it can light by itself, so it is read back while dark too

    def __init__(self, spec: ChipSpec, wires: Wires) -> None:
        self.part = PARTS[spec.part]
        self.clock = wires.clock
        self.warnings: tuple[str, ...] = ()  # what the chip says about itself
        self.abandoned: list[ChipSpec] = []  # channels that left the spec, but would not go dark
        self.on_write: Callable[[], None] | None = None
        self.configure(spec)

    def configure(self, spec: ChipSpec) -> None:
        """Take a new spec with the same wiring, without touching the chip."""
        self.spec = spec
        self.read_back_ms: int = spec.options.get("read_back") or 0  # 0 for never
        self.light_health: dict[str, LightHealth] = {}  # replaced as a whole, never changed

    def take_request(self, light: str, left_to_kernel: bool) -> None:  # noqa: B027
        """Hear that a light has a new timeline, before its first plan. This touches nothing."""

    @abstractmethod
    def plan(self, demand: Demand) -> Plan:
        """Choose the settings for a demand. Pure, and called ahead of time."""

    def shortfall_cause(self, demand: Demand, plan: Plan, channels: Sequence[int]) -> str:
        """Why a plan gives the channels of one light something else than they asked for."""
        if plan.scale < 1:
            return "the chip is held to its budget_ma"
        return self.COARSE

    def resting_ma(self, ma: float) -> float:
        """Where a fade should aim so as not to jump when it ends at `ma`."""
        return ma

    @abstractmethod
    def start(self, adopt: bool) -> None:
        """Set the chip up afresh. With `adopt`, do not darken what it shows."""

    @abstractmethod
    def prepare(self, plan: Plan, mask: int) -> int:
        """Write all of a plan except the on/off bits in `mask`, which `switch` gets next.

        Any plan may follow any other. After darkness, trust nothing that was written before.
        Return 0, or the time at which to call again if the chip is not ready.
        """

    def switch(self, mask: int) -> None:  # noqa: B027
        """Set the on/off bits, on a chip that has them. This is a PWM edge."""

    def step(self, codes: tuple[int, ...]) -> None:  # noqa: B027
        """Move between the two steps of the prepared plan's alternations. This too is an edge."""

    def fade(self, begin: Plan, end: Plan, duration_ns: int) -> bool:
        """Have the chip make a fade by itself, until the next `prepare`. False if it cannot."""
        return False

    def read_back(self) -> Iterator[bool]:
        """For each transfer, whether the chip still holds what was written."""
        return iter(())

    @abstractmethod
    def shut_down(self) -> None:
        """Go dark and draw as little as possible, until the next `prepare` or `start`.

        After any failure, this writes again.
        """

    def doze(self) -> None:
        """The same, for a long dark stretch of a pattern."""
        self.shut_down()

    def give_back(self) -> None:  # noqa: B027
        """Return the outputs to whoever had them, after the last `shut_down`."""

    @abstractmethod
    def close(self) -> None:
        """Let go of the devices and leave the chip as it is."""

    @abstractmethod
    def flowing_ma(self) -> Sequence[float]:
        """Each channel's current at this instant, by what has been written."""
