"""Channels of the kernel's PWM class.

A channel goes dark by its duty and stays enabled, because a disabled pin may rest high.
"""

import errno
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import partial

from ledd.drivers.hardware_pwm import HardwarePwm, Levels
from ledd.ports.base import Wires
from ledd.ports.faults import ChipFault
from ledd.ports.sysfs import UDEV_NS, Missing, await_udev, sysfs_fault
from ledd.spec import Channel, ChipSpec
from ledd.times import SECOND
from ledd_common.sysfs import Sysfs, find_pwm_chips

_STEPS = 1 << 16  # the kernel does not tell how many the hardware has


class _Output:
    """One exported channel. Its methods raise OSError."""

    def __init__(self, files: Sysfs, chip: str, channel: Channel, period_ns: int) -> None:
        self._files = files
        self._folder = f"{chip}/pwm{channel.name}"
        self._polarity = "inversed" if channel.active_low else "normal"
        self._period_ns = period_ns
        self._flipped = (
            False  # the kernel's polarity is the wrong one, so the duty is the dark part
        )
        self._duty_ns: int | None = None

    def _read(self, file: str) -> str:
        return self._files.read(f"{self._folder}/{file}")

    def _write(self, file: str, value: object) -> None:
        self._files.write(f"{self._folder}/{file}", str(value))

    def set_up(self, siblings: Sequence["_Output"] = ()) -> None:
        """The kernel checks each write against the whole state, so the order matters."""
        old_ns, enabled = int(self._read("period")), self._read("enable") == "1"
        self._flipped = self._read("polarity") != self._polarity
        if old_ns != self._period_ns:
            with ExitStack() as if_refused:
                if old_ns:
                    dark_ns = old_ns if self._flipped else 0
                    self._write("duty_cycle", min(dark_ns, self._period_ns))
                    if_refused.callback(self._write, "duty_cycle", dark_ns)
                self._set_period(siblings)
                if_refused.pop_all()
        if self._flipped and not enabled:
            self._try_polarity()
        if old_ns != self._period_ns or not enabled:
            self.show(0.0)
            self._write("enable", 1)

    def _set_period(self, siblings: Sequence["_Output"]) -> None:
        try:
            self._write("period", self._period_ns)
        except OSError as error:
            if error.errno == errno.EBUSY and siblings:
                return self._set_shared_period(siblings)
            if error.errno not in (errno.EINVAL, errno.ERANGE, errno.EBUSY):
                raise
            raise ChipFault(
                f"{self._folder} refuses {SECOND / self._period_ns:.0f} Hz",
                "give a pwm_hz that the chip can make, and that its other channels have",
            ) from error

    def _set_shared_period(self, siblings: Sequence["_Output"]) -> None:
        """Some chips have one period for all channels, which only a lone enabled one may change."""
        paused = [sibling for sibling in siblings if sibling._read("enable") == "1"]
        with ExitStack() as undo:
            for sibling in paused:
                sibling._write("enable", 0)
                undo.callback(sibling._write, "enable", 1)
            self._set_period(())
            undo.pop_all()
        for sibling in paused:
            sibling.set_up()

    def _try_polarity(self) -> None:
        try:
            self._write("polarity", self._polarity)
            self._flipped = False
        except PermissionError:
            raise
        except OSError:
            pass  # many drivers have only one polarity

    def show(self, level: float) -> None:
        lit_ns = max(1, round(level * self._period_ns)) if level > 0 else 0
        duty_ns = self._period_ns - lit_ns if self._flipped else lit_ns
        if duty_ns != self._duty_ns:
            self._duty_ns = None
            self._write("duty_cycle", duty_ns)
            self._duty_ns = duty_ns

    def is_intact(self) -> bool:
        wanted = {"enable": 1, "period": self._period_ns, "duty_cycle": self._duty_ns}
        try:
            return all(self._read(file) == str(value) for file, value in wanted.items())
        except FileNotFoundError:
            return False


class Pwm(HardwarePwm):
    def __init__(self, spec: ChipSpec, wires: Wires) -> None:
        self._connect = wires.sysfs
        self._outputs: dict[str, _Output] = {}
        super().__init__(spec, wires)

    def configure(self, spec: ChipSpec) -> None:
        super().configure(spec)
        self._files = self._connect(spec)
        self.lights_unasked = any(channel.active_low for channel in spec.channels)

    def steps(self) -> Sequence[int]:
        return [_STEPS] * len(self.spec.channels)

    @contextmanager
    def _faults(self, channel: str) -> Iterator[None]:
        try:
            yield
        except (OSError, ValueError) as error:
            raise sysfs_fault(error, f"channel {channel} of PWM chip {self.spec.bus}") from error

    def _find(self) -> str:
        found = find_pwm_chips(self._files, self.spec.bus)
        if not found:
            raise Missing(f"PWM chip {self.spec.bus}")
        if len(found) > 1:
            raise ChipFault(f"{' and '.join(found)} are both {self.spec.bus}", "give pwmchipN")
        return found[0]

    def set_up(self) -> None:
        chip = self._find()
        for name in self._outputs.keys() - {channel.name for channel in self.spec.channels}:
            with self._faults(name), suppress(FileNotFoundError):
                self._outputs[name].show(0.0)
            del self._outputs[name]
        self._outputs = {}
        present = self._files.names(chip)
        deadline_ns = self.clock.now_ns() + UDEV_NS
        period_ns = round(SECOND / self.spec.options["pwm_hz"])
        exported: dict[str, _Output] = {}
        # One channel that fails must not leave the others as a crash left them. An ExitStack
        # runs all its callbacks, the last first, even if one raises.
        with ExitStack() as each:
            for channel in sorted(self.spec.channels, key=lambda c: f"pwm{c.name}" not in present):
                if fresh := f"pwm{channel.name}" not in present:
                    self._export(chip, channel.name)
                exported[channel.name] = _Output(self._files, chip, channel, period_ns)
                udev_by_ns = deadline_ns if fresh else 0
                each.callback(self._set_up_channel, channel.name, exported, udev_by_ns)

    def _export(self, chip: str, name: str) -> None:
        with self._faults(name):
            count = int(self._files.read(f"{chip}/npwm"))
            if int(name) >= count:
                raise ChipFault(
                    f"PWM chip {self.spec.bus} has no channel {name}", f"it has 0 to {count - 1}"
                )
            self._files.write(f"{chip}/export", name)

    def _set_up_channel(self, name: str, exported: dict[str, _Output], udev_by_ns: int) -> None:
        output = exported[name]
        siblings = [other for other in exported.values() if other is not output]
        with self._faults(name):
            await_udev(self.clock, udev_by_ns, partial(output.set_up, siblings))
            if udev_by_ns:  # an export can start out enabled, and then nothing is written yet
                await_udev(self.clock, udev_by_ns, partial(output.show, 0.0))
        self._outputs[name] = output

    def write(self, levels: Levels) -> None:
        for channel, level in zip(self.spec.channels, levels, strict=True):
            self._show(channel.name, level)

    def _show(self, name: str, level: float) -> None:
        with self._faults(name):
            self._outputs[name].show(level)

    def shut_down(self) -> None:
        try:
            super().shut_down()
        except ChipFault:
            for name in self._outputs:
                with suppress(ChipFault):
                    self._show(name, 0.0)
            raise

    def read_back(self) -> Iterator[bool]:
        for name in list(self._outputs):
            with self._faults(name):
                intact = name not in self._outputs or self._outputs[name].is_intact()
            yield intact
