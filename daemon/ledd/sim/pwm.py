"""One chip of the kernel's PWM class, as Linux 6.1 behaves."""

import errno
from collections.abc import Callable
from typing import Any, NamedTuple

from ledd.basics.spec import ChipSpec
from ledd.sim.model import KernelModel, os_error


class State(NamedTuple):
    period: int = 0
    duty_cycle: int = 0
    polarity: str = "normal"
    enable: int = 0


class PwmModel(KernelModel):
    def __init__(self, spec: ChipSpec) -> None:
        numbered = spec.bus.startswith("/")
        self.name = spec.bus.rpartition("/")[2] if numbered else "pwmchip0"
        self.device = "simulated.pwm" if numbered else spec.bus
        self.count = 16
        self.as_exported = State()
        self.polarities = ("normal", "inversed")
        self.ignores_polarity = False  # it takes "inversed", and goes on as if it were "normal"
        self.has_polarity_file = True
        self.refusal: Callable[[State], int] = lambda state: 0  # its driver's errno, or 0
        self.rests_high: bool | None = None  # a disabled pin's level; None leaves any LED dark
        self.folder = "pwm{}"  # of a channel
        self.shortest_ns = 1
        self.one_period = False  # whether all its channels share one, as on a PCA9685
        self._period = 0
        self.channels: dict[str, State] = {}
        self._writable_ns: dict[str, int] = {}
        self._renumbers = not numbered
        self._condition = "none"

    def brown_out(self) -> None:
        """Have its driver bound again, which gives the chip the next free number."""
        self.channels.clear()
        if self._renumbers:
            self.name = f"pwmchip{int(self.name.removeprefix('pwmchip')) + 1}"

    def set_condition(self, condition: str) -> None:
        self._condition = condition
        if condition == "missing":
            self.brown_out()

    def names(self, path: list[str]) -> list[str]:
        if self._condition == "missing":
            return []
        return ["export", "npwm", *self.channels] if path == [self.name] else [self.name]

    def link(self, path: list[str]) -> str:
        return self.device if path == [self.name, "device"] else ""

    def _state(self, path: list[str]) -> State:
        no_such_file = path[-1] == "polarity" and not self.has_polarity_file
        if path[0] != self.name or path[1] not in self.channels or no_such_file:
            raise os_error(errno.ENOENT)
        return self.channels[path[1]]

    def read_file(self, path: list[str]) -> str:
        if path == [self.name, "npwm"]:
            return str(self.count)
        return str(getattr(self._state(path), path[-1]))

    def write_file(self, path: list[str], text: str, time_ns: int) -> None:
        if path == [self.name, "export"]:
            folder = self.folder.format(text)
            if int(text) >= self.count or folder in self.channels:
                raise os_error(errno.ENODEV if int(text) >= self.count else errno.EBUSY)
            self.channels[folder] = self.as_exported
            self._writable_ns[folder] = time_ns + self.udev_ns
            return
        old = self._state(path)
        if time_ns < self._writable_ns.get(path[1], 0):
            raise os_error(errno.EACCES)
        change: dict[str, Any] = {path[2]: text if path[2] == "polarity" else int(text)}
        new = old._replace(**change)
        if new.period < max(self.shortest_ns, new.duty_cycle):
            raise os_error(errno.EINVAL)
        if new.polarity != old.polarity and (old.enable or new.polarity not in self.polarities):
            raise os_error(errno.EINVAL)
        if new != old and (code := self.refusal(new)):
            raise os_error(code)
        if self._condition == "nak" and new != old:
            raise os_error(errno.EIO)
        if self.one_period and new.enable:
            self._share_period(path[1], new.period)
        self.channels[path[1]] = new

    def _share_period(self, channel: str, period: int) -> None:
        others = [state for name, state in self.channels.items() if name != channel]
        if period != (self._period or self.as_exported.period) and any(s.enable for s in others):
            raise os_error(errno.EBUSY)
        self._period = period

    def levels(self, spec: ChipSpec, time_ns: int) -> list[float]:
        shares = []
        for channel in spec.channels:
            state = self.channels.get(self.folder.format(channel.name), State())
            if state.enable:
                high = state.duty_cycle / state.period
                if state.polarity == "inversed" and not self.ignores_polarity:
                    high = 1 - high
            else:
                rests_high = channel.active_low if self.rests_high is None else self.rests_high
                high = 1.0 if rests_high else 0.0
            shares.append(1 - high if channel.active_low else high)
        return shares
