"""The base of drivers for chips that have their own PWM, and so need no edges from ledd."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence

from ledd.basics.spec import Channel, ChipSpec
from ledd.chips.base import Demand, Driver, Plan
from ledd.palette.palette import HALF_BRIGHT

Levels = tuple[float, ...]  # for each channel, a share of fully on


def nearest_levels(
    wanted: Sequence[float],
    steps: Sequence[int],
    channels: Sequence[Channel],
    elsewhere: Mapping[str, float] = {},
) -> Levels:
    """Round each level to one of its channel's steps.

    A light whose brightest channel is under its first step is raised to that step as a whole, so
    that it gives light and keeps its colour. `elsewhere` is as in a Demand.
    """
    brightest: dict[str, float] = {}  # by light
    reached: dict[str, float] = {}  # how much of its first step that channel reaches
    for own_level, count, channel in zip(wanted, steps, channels, strict=True):
        level = max(own_level, elsewhere.get(channel.light, 0.0)) if elsewhere else own_level
        if level > brightest.get(channel.light, 0.0):
            brightest[channel.light], reached[channel.light] = level, min(1.0, level * count)
    levels = []
    for level, count, channel in zip(wanted, steps, channels, strict=True):
        in_steps = level * count / reached[channel.light] if level > 0 else 0.0
        if count > 1:
            levels.append(min(1.0, int(in_steps + 0.5) / count))
        else:
            levels.append(1.0 if in_steps >= HALF_BRIGHT else 0.0)
    return tuple(levels)


class HardwarePwm(Driver):
    """A subclass gives `steps`, `set_up` and `write`. A plan's codes are its levels."""

    _shown: Mapping[str, float] = {}  # by the channel's name, so that it outlasts a reload
    _written: Levels | None = None  # None while it is not known what the chip holds

    @abstractmethod
    def steps(self) -> Sequence[int]:
        """Return, for each channel, into how many equal steps its range is divided."""

    @abstractmethod
    def set_up(self) -> None:
        """Make the chip ready, whatever its state, without changing what a working one shows."""

    @abstractmethod
    def write(self, levels: Levels) -> None: ...

    def wake(self) -> int:
        """Get ready to give light. Return 0, or the time at which to call again."""
        return 0

    def power_down(self) -> None:
        """Go dark and draw as little as possible, with no levels left to flash at the next wake."""
        self.write((0.0,) * len(self.spec.channels))

    def configure(self, spec: ChipSpec) -> None:
        super().configure(spec)
        self._is_set_up = False

    def set_up_again(self) -> None:
        """Have `set_up` called before the next write."""
        self._is_set_up = False

    def write_again(self) -> None:
        """Have the next plan reach `write`, even if its levels are the same."""
        self._written = None

    def plan(self, demand: Demand) -> Plan:
        levels = nearest_levels(demand.levels, self.steps(), self.spec.channels, demand.elsewhere)
        return Plan(codes=levels, levels=levels)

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
            self._written = None  # the write may fail half way
            self.write(plan.codes)
            self._note_written(plan.codes)
        return 0

    def shut_down(self) -> None:
        self._ensure_set_up()
        self._written = None
        self.power_down()
        self._note_written((0.0,) * len(self.spec.channels))

    def _note_written(self, levels: Levels) -> None:
        self._written = levels
        self._shown = {c.name: level for c, level in zip(self.spec.channels, levels, strict=True)}
        if self.on_write:
            self.on_write()

    def output_levels(self) -> Sequence[float]:
        return [self._shown.get(channel.name, 0.0) for channel in self.spec.channels]
