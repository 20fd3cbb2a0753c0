"""What every driver does: turn the levels that lights want into a plan, and a plan into writes.

A *level* is a channel's average output in its part's unit: milliamps where the chip regulates the
current, and otherwise a share of fully on, from 0 to 1.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

from ledd.basics.spec import Channel, ChipSpec
from ledd.basics.times import NEVER
from ledd.chips import PARTS
from ledd.palette.palette import Palette
from ledd.protocol.messages import LightHealth
from ledd.timeline.timeline import Timeline
from ledd.transports.base import Wires

if TYPE_CHECKING:
    from ledd_service.config.table import Table

Write = Callable[[Any], None]
BoundWrite = tuple[Write, object]  # a write with its argument, ready to be called at a PWM edge


class Demand(NamedTuple):
    """What the lights ask of each channel, in the order of the spec's channels."""

    levels: Sequence[float]
    full_levels: Sequence[float]  # what the levels would be at brightness 100
    moving: int = 0  # a bit for each channel that is in mid-fade
    parked: bool = False  # ledd is about to sleep or exit, so the plan must need no software PWM
    # For each light that is on other chips too, its brightest channel there, as a share of full.
    elsewhere: Mapping[str, float] = {}


class Alternation(NamedTuple):
    """A current between two steps, made by spending part of each period on the upper one."""

    group: int  # the index of the plan's code that is the lower step
    share: float  # the part of the period that is spent on the upper step
    bits: int  # a bit for each channel that carries this current


class Plan(NamedTuple):
    """How a chip will come as near to a demand as it can."""

    codes: tuple[Any, ...]  # the chip's settings, which only its driver understands
    levels: Sequence[float]  # the levels that result
    duties: Sequence[float] = ()  # of the on/off bits; software PWM makes those between 0 and 1
    scale: float = 1.0  # below 1 when the budget holds the chip back
    clash: bool = False  # lights that share a current cannot all have their own level
    alternations: Sequence[Alternation] = ()
    light_scales: Mapping[str, float] = {}  # of the lights that a neighbour's lower limit dims
    full_scale: float = 1.0  # the share of `full_levels` that fits, where they set the current

    def scale_of(self, light: str) -> float:
        """Return the share of its demand that the chip's limits leave to a light."""
        return self.scale * self.light_scales.get(light, 1.0)


class Offer(NamedTuple):
    """What a chip's lights are to show from now on. It replaces the offer before."""

    timelines: Mapping[str, Timeline]  # of all its lights, within its budget
    requested: Collection[str]  # the lights that the daemon has just sent a timeline for
    now_ns: int
    parked: bool = False  # No frames will follow, so what is not taken rests on a steady level.
    asleep: bool = False  # It is parked, and the kernel's timers will stand still too.


class Taken(NamedTuple):
    """The part of an offer that the hardware takes on."""

    lights: frozenset[str] = frozenset()  # Plans have these dark, and `prepare` must pass them by.
    until_ns: int = NEVER  # when to offer again, as at the end of a fade


class Driver(ABC):
    """Drives one chip.

    A method that touches the hardware raises ChipFault when it fails. The timing process then
    calls `start` again, which must trust nothing that was written before.
    """

    # What the chip can do. Each of these comes with the method that uses it.
    has_on_off_bits: ClassVar[bool] = False  # `switch` sets them, so ledd can run PWM on them
    steps_in_one_write: ClassVar[bool] = False  # `bind_step` sets all codes for the price of one
    moves_by_itself = False  # it has taken a timeline, so dark plans must not power it down
    lights_unasked = False  # it may light by itself, so `read_back` is called while dark too

    # Why a light falls short, when the cause is that the chip's levels are too far apart.
    TOO_COARSE: ClassVar[str] = "the chip has no level nearer to it"
    OVER_BUDGET: ClassVar[str] = "the chip is held to its budget_ma"

    def __init__(self, spec: ChipSpec, wires: Wires) -> None:
        self.part = PARTS[spec.part]
        self.wires = wires
        self.clock = wires.clock
        self.port = self.part.transport.open_port(spec, wires)
        self.enable = wires.line(spec.enable) if spec.enable else None
        self.warnings: tuple[str, ...] = ()  # what the chip reports about itself
        self.parting_warnings: tuple[str, ...] = ()  # what `give_back` could not put back
        self.abandoned: list[ChipSpec] = []  # channels that left the spec, but would not go dark
        self.on_write: Callable[[], None] | None = None  # called after each write, for traces
        self.configure(spec)

    @classmethod
    def check_options(cls, chip: ChipSpec, table: "Table") -> dict[str, Any]:
        """Report to the chip's table what breaks the family's rules. Return options to replace."""
        return {}

    def configure(self, spec: ChipSpec) -> None:
        """Take a new spec with the same wiring, without touching the chip."""
        self.spec = spec
        self.read_back_ms: int = spec.options.get("read_back") or 0  # 0 for never
        self.light_health: dict[str, LightHealth] = {}  # replaced as a whole, never changed

    def _declare_whole_steps(self) -> None:
        """Tell the daemon that no level lies between the part's currents, for up and down."""
        steps = tuple(self.part.levels_ma(self.spec.options))
        self.light_health = dict.fromkeys(self.spec.lights, LightHealth(steps=steps))

    def offer(self, offer: Offer) -> Taken:
        """Take the timelines that the chip or the kernel can play alone. ledd plays the others.

        This touches nothing, since the chip may be asleep or faulty. The next `prepare` starts what
        was taken, and ends what no longer is. An offer follows each `configure` and `start`.
        """
        return Taken()

    def wants_offer(self) -> bool:
        """Whether what it can take has changed since the last offer."""
        return False

    @abstractmethod
    def plan(self, demand: Demand) -> Plan:
        """Choose the settings for a demand. It is called ahead of time, so it changes nothing."""

    def plan_at(self, timelines: Mapping[str, Timeline], time_ns: int) -> Plan:
        """Plan one instant of some timelines of an offer, with the other lights dark."""
        wanted: dict[Channel, float] = {}
        for light, timeline in timelines.items():
            own = [channel for channel in self.spec.channels if channel.light == light]
            shade, _, _ = timeline.at(time_ns)
            wanted.update(zip(own, timeline.levels(shade, Palette(own)), strict=True))
        levels = [wanted.get(channel, 0.0) for channel in self.spec.channels]
        return self.plan(Demand(levels, levels))

    def shortfall_cause(self, demand: Demand, plan: Plan, channels: Sequence[int]) -> str:
        """Say why a plan gives the channels of one light something else than they asked for."""
        if plan.scale < 1:
            return self.OVER_BUDGET
        if plan.light_scales and self.spec.channels[channels[0]].light in plan.light_scales:
            return "its channels share a current, which the lowest max_ma of those lit holds back"
        return self.TOO_COARSE

    def delivered_levels(self, plan: Plan) -> Sequence[float]:
        """Return the levels of the plan that now shows, if writing it has shown them to differ."""
        return plan.levels

    def resting_level(self, level: float) -> float:
        """Return the level that a channel really gets when it rests at `level`.

        A fade aims there, so that it does not end with a jump.
        """
        return level

    @abstractmethod
    def start(self, adopt: bool) -> None:
        """Set the chip up afresh. With `adopt`, do not darken what an earlier run left lit."""

    @abstractmethod
    def prepare(self, plan: Plan, mask: int) -> int:
        """Write all of a plan except the on/off bits in `mask`, which `switch` gets next.

        Any plan may follow any other, and every limit must hold after each single write. A chip
        that has been dark may have lost its registers unnoticed, so write them again.
        Return 0, or the time at which to call again if the chip is not ready.
        """

    def switch(self, mask: int) -> None:  # noqa: B027
        """Set the on/off bits. This makes a PWM edge, so it must be quick."""

    def bind_switch(self, before: int, mask: int) -> BoundWrite:
        """Return a call that does what `switch(mask)` would, when the bits are `before`.

        A driver may override this to work out ahead of time what an edge must write.
        """
        return self.switch, mask

    def bind_step(self, before: tuple[int, ...], codes: tuple[int, ...]) -> BoundWrite:
        """The same for the edge between the two steps of a prepared plan's alternations."""
        raise NotImplementedError

    def read_back(self) -> Iterator[bool]:
        """Yield, after each transfer, whether the chip still holds what was written."""
        return iter(())

    @abstractmethod
    def shut_down(self) -> None:
        """Go dark and draw as little as possible, until the next `prepare` or `start`.

        After any failure this writes again, even if the chip was thought to be dark.
        """

    def doze(self) -> None:
        """Go dark for a long pause in a pattern, in a way that is quick to wake from."""
        self.shut_down()

    def give_back(self) -> None:  # noqa: B027
        """Return the outputs to whoever had them, after the last `shut_down`."""

    def close(self) -> None:
        """Let go of the devices and leave the chip as it is."""
        for device in filter(None, (self.port, self.enable)):
            device.close()

    @abstractmethod
    def output_levels(self) -> Sequence[float]:
        """Return each channel's output at this instant, going by what has been written."""
