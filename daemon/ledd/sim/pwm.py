"""One chip of the kernel's PWM class, as Linux 6.1 behaves."""

import errno
from typing import Any, NamedTuple

from ledd.basics.spec import ChipSpec
from ledd.sim.model import KernelModel, os_error


class State(NamedTuple):
    period: int = 0
    duty_cycle: int = 0
    polarity: str = "normal"
    enable: int = 0


class PwmModel(KernelModel):
    count = 16
    folder = "pwm{}"  # of a channel

    def __init__(self, spec: ChipSpec) -> None:
        self._renumbers = not spec.bus.startswith("/")
        self.name = "pwmchip0" if self._renumbers else spec.bus.rpartition("/")[2]
        self.device = spec.bus if self._renumbers else "simulated.pwm"
        self.channels: dict[str, State] = {}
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

    def state(self, path: list[str]) -> State:
        if path[0] != self.name or path[1] not in self.channels:
            raise os_error(errno.ENOENT)
        return self.channels[path[1]]

    def read_file(self, path: list[str]) -> str:
        if path == [self.name, "npwm"]:
            return str(self.count)
        return str(getattr(self.state(path), path[-1]))

    def write_file(self, path: list[str], text: str, time_ns: int) -> None:
        if path == [self.name, "export"]:
            folder = self.folder.format(text)
            if int(text) >= self.count or folder in self.channels:
                raise os_error(errno.ENODEV if int(text) >= self.count else errno.EBUSY)
            self.channels[folder] = State()
            return
        old = self.state(path)
        change: dict[str, Any] = {path[2]: text if path[2] == "polarity" else int(text)}
        self.check(path[1], old, new := old._replace(**change))
        self.channels[path[1]] = new

    def check(self, channel: str, old: State, new: State) -> None:
        if new.period < max(1, new.duty_cycle) or (new.polarity != old.polarity and old.enable):
            raise os_error(errno.EINVAL)
        if self._condition == "nak" and new != old:
            raise os_error(errno.EIO)

    def high_share(self, state: State) -> float | None:
        """Return None for a disabled pin, which is taken to leave its LED dark."""
        if not state.enable:
            return None
        share = state.duty_cycle / state.period
        return 1 - share if state.polarity == "inversed" else share

    def levels(self, spec: ChipSpec, time_ns: int) -> list[float]:
        shares = []
        for channel in spec.channels:
            high = self.high_share(self.channels.get(self.folder.format(channel.name), State()))
            shares.append(0.0 if high is None else 1 - high if channel.active_low else high)
        return shares
