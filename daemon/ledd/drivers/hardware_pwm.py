"""The base of drivers for chips that have their own PWM and know no currents."""

from abc import abstractmethod
from collections.abc import Sequence

from ledd.colour.palette import HALF_BRIGHT
from ledd.drivers.base import Demand, Driver, Plan
from ledd.ports.base import Wires
from ledd.spec import Channel, ChipSpec

Levels = tuple[float, ...]  # for each channel, a share of fully on


def on_steps(shares: Sequence[float], steps: Sequence[int], channels: Sequence[Channel]) -> Levels:
    """The nearest levels that can be made. A light under its first step is raised to it whole."""
    leaders: dict[str, tuple[float, int]] = {}
    for share, count, channel in zip(shares, steps, channels, strict=True):
        if share > leaders.get(channel.light, (0.0, 0))[0]:
            leaders[channel.light] = (share, count)
    levels = []
    for share, count, channel in zip(shares, steps, channels, strict=True):
        wanted = 0.0
        if share > 0:
            top_share, top_count = leaders[channel.light]
            wanted = share * count / min(1.0, top_share * top_count)
        step = int(wanted + 0.5) if count > 1 else wanted >= HALF_BRIGHT
        levels.append(min(1.0, step / count))
    return tuple(levels)


class HardwarePwm(Driver):
    """A driver gives `steps`, `set_up`, `write` and `close`. A plan's codes are its levels."""

    def __init__(self, spec: ChipSpec, wires: Wires) -> None:
        self._shown: dict[str, float] = {}
        self._written: Levels | None = None
        super().__init__(spec, wires)

    @abstractmethod
    def steps(self) -> Sequence[int]:
        """For each channel, into how many equal steps its range is divided."""

    @abstractmethod
    def set_up(self) -> None:
        """Make the chip ready, whatever its state, without changing what a working one shows."""

    @abstractmethod
    def write(self, levels: Levels) -> None: ...

    def wake(self) -> int:
        """Get ready to give light. Return 0, or the time at which to call again."""
        return 0

    def rest(self) -> None:
        """Go dark and draw as little as possible."""
        self.write((0.0,) * len(self.spec.channels))

    def configure(self, spec: ChipSpec) -> None:
        super().configure(spec)
        self._is_set_up = False

    def plan(self, demand: Demand) -> Plan:
        levels = on_steps(demand.ma, self.steps(), self.spec.channels)
        return Plan(levels, levels)

    def start(self, adopt: bool) -> None:
        self._is_set_up = False
        self._ensure_set_up()

    def _ensure_set_up(self) -> None:
        if not self._is_set_up:
            self._written = None
            self.set_up()
            self._is_set_up = True

    def prepare(self, plan: Plan, mask: int) -> int:
        self._ensure_set_up()
        if plan.codes != self._written:
            if any(plan.codes) and (ready_ns := self.wake()):
                return ready_ns
            self._written = None  # unknown, if the write fails half way
            self.write(plan.codes)
            self._note(plan.codes)
        return 0

    def shut_down(self) -> None:
        self._ensure_set_up()
        self._written = None
        self.rest()
        self._note((0.0,) * len(self.spec.channels))

    def _note(self, levels: Levels) -> None:
        self._written = levels
        self._shown = {c.name: level for c, level in zip(self.spec.channels, levels, strict=True)}
        if self.on_write:
            self.on_write()

    def flowing_ma(self) -> Sequence[float]:
        return [self._shown.get(channel.name, 0.0) for channel in self.spec.channels]
