"""Channels of the kernel's PWM class.

Drivers differ in what they refuse, and some take a setting and then ignore it. So ledd asks for as
little as it can: normal polarity, and darkness by the duty, since a disabled pin may rest high.
Where a driver refuses a duty, the nearest one that it takes is found by trying.
"""

import errno
import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import partial

from ledd.basics.spec import ChipSpec
from ledd.basics.times import SECOND
from ledd.chips.base import Plan
from ledd.chips.hardware_pwm import HardwarePwm, Levels
from ledd.chips.part import READ_BACK, SHARE, Option, Part
from ledd.palette.palette import FAINTEST
from ledd.transports.access import sysfs_port
from ledd.transports.base import Wires
from ledd.transports.faults import ChipFault
from ledd.transports.pwm_class import PwmClass, find_pwm_chips
from ledd.transports.sysfs_faults import UDEV_NS, Missing, await_udev, sysfs_fault
from ledd_service.sysfs_files import Sysfs

_STEPS = 1 << 16  # the kernel does not tell how many the hardware has
_REFUSED = (errno.EINVAL, errno.ERANGE)
_UNSEEN = FAINTEST / 10  # a pulse that is a smaller share of the period will do for darkness
_NORMAL, _INVERSED = "normal", "inversed"
# Mainline calls channel 1 "pwm1". Some vendors' kernels add the chip's number, as in "pwm-4:1".
_CHANNEL_FOLDER = re.compile(r"pwm(-[0-9]+:)?(?P<number>[0-9]+)")


class _Output:
    """One exported channel. Its methods raise OSError.

    The *lit time* is the part of the period in which the LED is on. It is the duty, or the rest of
    the period if the kernel's polarity is not the LED's.
    """

    def __init__(self, files: Sysfs, folder: str, active_low: bool, period_ns: int) -> None:
        self.level = 0.0  # what it shows, which is as near to what was asked as the driver allows
        self._files = files
        self._folder = folder
        self._active_low = active_low
        self._period_ns = period_ns
        self._inversed = self._enabled = False
        self._duty_ns: int | None = None  # None while it is not known
        # What trying has shown of the lit times that the driver takes.
        self._refused_ns: set[int] = set()
        self._shortest_ns, self._longest_ns = 1, period_ns - 1  # apart from the two ends

    def _read(self, file: str) -> str:
        return self._files.read(f"{self._folder}/{file}")

    def _write(self, file: str, value: object) -> None:
        self._files.write(f"{self._folder}/{file}", str(value))

    def _offer(self, file: str, value: object) -> bool:
        """Write a value, and return False if the driver refuses it."""
        try:
            self._write(file, value)
        except OSError as error:
            if error.errno not in _REFUSED:
                raise
            return False
        return True

    def _enable(self, enabled: bool) -> None:
        self._write("enable", int(enabled))
        self._enabled = enabled

    @property
    def _flipped(self) -> bool:
        """Whether the duty is the dark part of the period."""
        return self._inversed != self._active_low

    def set_up(self, siblings: Sequence["_Output"] = ()) -> None:
        """The kernel checks each write against the whole state, so the order matters."""
        old_ns, self._enabled = int(self._read("period")), self._read("enable") == "1"
        self._duty_ns = None
        with suppress(FileNotFoundError):  # some kernels leave it out where it cannot be changed
            self._inversed = self._read("polarity") == _INVERSED
        if old_ns == self._period_ns and self._enabled:
            return
        if old_ns != self._period_ns:
            self._change_period(old_ns, siblings)
        if self._inversed and not self._enabled:
            self._try_other_polarity()
        self.show(0.0)

    def _change_period(self, old_ns: int, siblings: Sequence["_Output"]) -> None:
        with ExitStack() as if_refused:
            if old_ns:
                dark_ns = old_ns if self._flipped else 0
                if_refused.callback(self._restore, dark_ns, self._enabled)
                fitting_ns = min(dark_ns, self._period_ns)
                if not self._offer_dark_duty(fitting_ns, old_ns):
                    self._enable(False)  # a driver checks the duty only while it is enabled
                    self._offer("duty_cycle", 0)
            self._set_period(siblings)
            if_refused.pop_all()

    def _offer_dark_duty(self, duty_ns: int, old_ns: int) -> bool:
        """Offer a duty that is an end of the new period, having tried that end of the old one."""
        end_taken = duty_ns in (0, old_ns) or self._offer("duty_cycle", old_ns)
        return end_taken and self._offer("duty_cycle", duty_ns)

    def _restore(self, dark_ns: int, enabled: bool) -> None:
        """Leave the channel dark in its old period."""
        if self._offer("duty_cycle", dark_ns) and enabled:
            self._offer("enable", 1)

    def _set_period(self, siblings: Sequence["_Output"]) -> None:
        try:
            if self._offer("period", self._period_ns):
                return
            # A driver that has only the other polarity refuses everything until it is given that.
            if not self._enabled and self._try_other_polarity():
                if self._offer("period", self._period_ns):
                    return
                self._try_other_polarity()
        except OSError as error:
            if error.errno != errno.EBUSY:
                raise
            if siblings:
                self._set_shared_period(siblings)
                return
        raise ChipFault(
            f"{self._folder} refuses {SECOND / self._period_ns:.0f} Hz",
            "give a pwm_hz that the chip can make, and that its other channels have",
        )

    def _set_shared_period(self, siblings: Sequence["_Output"]) -> None:
        """Some chips have one period for all channels, which only a lone enabled one may change."""
        paused = [sibling for sibling in siblings if sibling._read("enable") == "1"]
        with ExitStack() as undo:
            for sibling in paused:
                sibling._enable(False)
                undo.callback(sibling._enable, True)
            self._set_period(())
            undo.pop_all()
        for sibling in paused:
            sibling.set_up()

    def _try_other_polarity(self) -> bool:
        try:
            self._write("polarity", _NORMAL if self._inversed else _INVERSED)
        except PermissionError:
            raise
        except OSError:
            return False  # many drivers have only one polarity
        self._inversed = not self._inversed
        return True

    def show(self, level: float) -> None:
        lit_ns = max(1, round(level * self._period_ns)) if level > 0 else 0
        if lit_ns:
            self._light(lit_ns)
        else:
            self._darken()

    def _darken(self) -> None:
        """A pulse too short to see is surer than a disabled pin, whose level is not known."""
        if self._try(0) or self._try_short(1, int(_UNSEEN * self._period_ns)):
            self.level = 0.0
        elif not self._flipped:
            if self._enabled:
                self._enable(False)
            self.level = 0.0
        else:
            self._light(1)  # disabled, the pin would rest at the level that lights the LED

    def _light(self, lit_ns: int) -> None:
        period_ns, half_ns = self._period_ns, self._period_ns // 2
        try_nearest = self._try_short if lit_ns <= half_ns else self._try_long
        if not try_nearest(lit_ns, half_ns):
            raise ChipFault(
                f"{self._folder} refuses every duty at {SECOND / period_ns:.0f} Hz",
                "give a pwm_hz that the chip can make",
            )

    def _try_short(self, lit_ns: int, limit_ns: int) -> bool:
        """Show the shortest lit time that the driver takes, from `lit_ns` up to a limit."""
        lit_ns = max(lit_ns, self._shortest_ns)
        found_ns = self._search(lit_ns, limit_ns) if lit_ns <= limit_ns else None
        if found_ns != lit_ns:
            self._shortest_ns = found_ns or max(self._shortest_ns, limit_ns + 1)
        return found_ns is not None

    def _try_long(self, lit_ns: int, limit_ns: int) -> bool:
        """Show the lit time nearest to `lit_ns` that the driver takes, down to a limit."""

        def try_full_if_nearer() -> bool:
            nearer = self._period_ns - lit_ns < lit_ns - self._longest_ns
            return nearer and self._try(self._period_ns)

        if try_full_if_nearer():
            return True
        first_ns = min(lit_ns, self._longest_ns)
        found_ns = self._search(first_ns, limit_ns)
        if found_ns is not None and found_ns != first_ns:
            self._longest_ns = found_ns
            try_full_if_nearer()
        return found_ns is not None

    def _search(self, wanted_ns: int, limit_ns: int) -> int | None:
        """Show the lit time nearest to the wanted one that is taken, on the way to a limit.

        The steps double, and then halve, so that nothing far from the wanted time ever shows.
        """
        if self._try(wanted_ns):
            return wanted_ns
        direction, reach = (1 if limit_ns > wanted_ns else -1), abs(limit_ns - wanted_ns)
        refused, taken = 0, min(1, reach)  # distances from the wanted time
        while not self._try(wanted_ns + direction * taken):
            if taken == reach:
                return None
            refused, taken = taken, min(2 * taken, reach)
        while taken - refused > 1:
            middle = (refused + taken) // 2
            if self._try(wanted_ns + direction * middle):
                taken = middle
            else:
                refused = middle
        return wanted_ns + direction * taken

    def _try(self, lit_ns: int) -> bool:
        """Show a lit time. If the driver refuses it, what showed stays and False is returned."""
        if lit_ns in self._refused_ns:
            return False
        duty_ns = self._period_ns - lit_ns if self._flipped else lit_ns
        if duty_ns != self._duty_ns:
            before_ns, self._duty_ns = self._duty_ns, None
            self._duty_ns = duty_ns if self._offer("duty_cycle", duty_ns) else before_ns
        if duty_ns == self._duty_ns and not self._enabled:
            self._enabled = self._offer("enable", 1)
        if duty_ns != self._duty_ns or not self._enabled:
            self._refused_ns.add(lit_ns)
            return False
        self.level = lit_ns / self._period_ns
        return True

    def is_intact(self) -> bool:
        wanted = {"enable": int(self._enabled), "period": self._period_ns}
        if self._enabled and self._duty_ns is not None:
            wanted["duty_cycle"] = self._duty_ns
        try:
            return all(self._read(file) == str(value) for file, value in wanted.items())
        except FileNotFoundError:
            return False


class Pwm(HardwarePwm):
    def __init__(self, spec: ChipSpec, wires: Wires) -> None:
        self._outputs: dict[str, _Output] = {}
        super().__init__(spec, wires)

    def configure(self, spec: ChipSpec) -> None:
        super().configure(spec)
        self._files = self.wires.open(sysfs_port, spec)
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
        before, self._outputs = self._outputs, {}
        present = self._exported(chip)
        deadline_ns = self.clock.now_ns() + UDEV_NS
        period_ns = round(SECOND / self.spec.options["pwm_hz"])
        exported: dict[str, _Output] = {}
        # One channel that fails must not leave the others as a crash left them. An ExitStack
        # runs all its callbacks, the last first, even if one raises.
        with ExitStack() as each:
            for channel in sorted(self.spec.channels, key=lambda c: c.name not in present):
                fresh = channel.name not in present
                folder = self._export(chip, channel.name) if fresh else present[channel.name]
                exported[channel.name] = _Output(self._files, folder, channel.active_low, period_ns)
                if channel.name in before and not fresh:
                    exported[channel.name].level = before[channel.name].level
                udev_by_ns = deadline_ns if fresh else 0
                each.callback(self._set_up_channel, channel.name, exported, udev_by_ns)

    def _exported(self, chip: str) -> dict[str, str]:
        """Return the folders of a chip's exported channels, by number."""
        matches = map(_CHANNEL_FOLDER.fullmatch, self._files.names(chip))
        return {match["number"]: f"{chip}/{match[0]}" for match in matches if match}

    def _export(self, chip: str, name: str) -> str:
        """Return the new channel's folder."""
        with self._faults(name):
            count = int(self._files.read(f"{chip}/npwm"))
            if int(name) >= count:
                raise ChipFault(
                    f"PWM chip {self.spec.bus} has no channel {name}", f"it has 0 to {count - 1}"
                )
            self._files.write(f"{chip}/export", name)
        return self._exported(chip).get(name, f"{chip}/pwm{name}")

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

    def output_levels(self) -> Sequence[float]:
        outputs = [self._outputs.get(channel.name) for channel in self.spec.channels]
        return [output.level if output else 0.0 for output in outputs]

    def delivered_levels(self, plan: Plan) -> Sequence[float]:
        return self.output_levels()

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


FAMILY = {
    "pwm": Part(
        Pwm,
        PwmClass(),
        SHARE,
        # The default is over the 1250 Hz that IEEE 1789 asks for, and within the 1526 Hz of the
        # slowest common chip.
        {"pwm_hz": Option("number", 1500, 50, 100_000, "Hz"), **READ_BACK},
        shared_process="/sys/class/pwm",  # they need no exact edges, and a process takes 7 MB
        averaged=True,
        carrier_hz=lambda options: options["pwm_hz"],
    )
}
