"""What the daemon and a timing process say to each other."""

from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

from ledd.basics.spec import ChipSpec
from ledd.basics.times import SECOND
from ledd.timeline.timeline import Timeline

DARKEN_FOR_NS = 2 * SECOND  # how long to keep trying to darken a chip that fails


class Setup(NamedTuple):
    chips: tuple[ChipSpec, ...]
    suspended: bool = False
    tracing: bool = False
    cpu_share: float = 0.5  # of one processor
    parked: Mapping[str, Timeline] = {}  # what the lights show while suspended; the rest are dark


class Update(NamedTuple):
    """The daemon sends the next one only when this one is acknowledged."""

    timelines: Mapping[str, Timeline]
    setup: Setup | None = None
    faults: Sequence[tuple[str, str]] = ()  # chip and fault, for the simulator
    adopt: bool = False  # keep the chips lit as an earlier run has left them, with no dark gap
    inherited: Sequence[object] = ()  # the wirings of chips that an earlier process may have lit
    feeds: Mapping[int, tuple[int, int]] = {}  # the descriptors of its timelines' feeds, by number


class GoDark(NamedTuple):
    """Darken and let go of chips that are not in the setup. It gets no acknowledgement."""

    chips: Sequence[ChipSpec]
    inherited: Sequence[object]  # as in an Update


class Park(NamedTuple):
    """The last message: when the pipe closes, park the chips. Without it they go dark."""

    timelines: Mapping[str, Timeline]
    setup: Setup


Message = Update | GoDark | Park

State = Literal["starting", "ok", "fault", "suspended"]


class Shortfall(NamedTuple):
    """A light at rest that its chip cannot bring within 10 % of what was asked."""

    light: str
    real: float  # the sum of its channels, in the chip's unit
    cause: str


class OutsideLevel(NamedTuple):
    """What a hotkey or another program has set on a light that follows.

    The driver writes nothing to that light until the daemon answers with a timeline.
    """

    levels: Mapping[str, float]  # by channel, as shares of fully on
    after_ns: int  # it was set after this time
    first: bool  # it is the first reading of an LED that is left to the kernel, and may be old


class LightHealth(NamedTuple):
    """What a driver knows about one of its lights."""

    fault: str = ""  # why it cannot be shown, although its chip works
    steps: tuple[float, ...] = ()  # the levels above dark, in the chip's unit, if there are few
    outside: OutsideLevel | None = None
    has_job: bool = True  # False for a kernel LED that no trigger would run if ledd let go of it


class ChipHealth(NamedTuple):
    state: State = "starting"
    error: str = ""
    cure: str = ""
    warnings: tuple[str, ...] = ()
    budget_scale: float = 1.0
    pwm_hz: float = 0.0  # 0 while no software PWM runs
    degraded: tuple[str, ...] = ()
    resets: int = 0  # how often it was found to have lost its registers
    shortfalls: tuple[Shortfall, ...] = ()
    lights: Mapping[str, LightHealth] = {}  # only those about which there is something to say


class Timing(NamedTuple):
    realtime: bool = False
    late_median_us: float = 0.0
    late_p99_us: float = 0.0
    missed_edges: int = 0
    write_us: float = 0.0
    slowdown: int = 1
    overloaded: bool = False  # it gave up real-time priority to spare the machine


class LeftLit(NamedTuple):
    """A chip that was let go of, although it could not be darkened."""

    chip: ChipSpec
    error: str
    cure: str


TraceRecord = tuple[str, int, Sequence[float]]  # chip, time_ns, each channel's current


class Report(NamedTuple):
    acknowledges: bool  # the last update is on the wire, as far as the chips allow
    next_ns: int  # a process that stays silent for long after this has hung
    chips: Mapping[str, ChipHealth]  # those that changed
    timing: Timing | None = None
    trace: Sequence[TraceRecord] = ()
    left_lit: Sequence[LeftLit] = ()  # each is reported once
    none_leaving: bool = False  # every chip that has left the setup is dark, or in `left_lit`
    parting_warnings: Sequence[tuple[ChipSpec, str]] = ()  # of chips that have left; each once
