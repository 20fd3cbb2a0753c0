"""Channels of the kernel's PWM class.

Drivers differ in what they refuse, and some take a setting and then ignore it. So ledd asks for as
little as it can: normal polarity, and darkness by the duty, since a disabled pin may rest high.
Where a driver refuses a duty, the nearest one that it takes is found by trying.
"""

import errno
import os
import re
from bisect import bisect_left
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
from ledd.transports.pwm_class import PwmClass, pwm_chips
from ledd.transports.sysfs_faults import UDEV_NS, Missing, await_udev, sysfs_fault
from ledd_service.sysfs_files import Folder

_STEPS = 1 << 16  # the kernel does not tell how many the hardware has
_REFUSED = (errno.EINVAL, errno.ERANGE)
_UNSEEN = FAINTEST / 10  # a pulse that is a smaller share of the period will do for darkness
_NORMAL, _INVERSED = "normal", "inversed"
# Mainline calls channel 1 "pwm1". Some vendors' kernels add the chip's number, as in "pwm-4:1".
_CHANNEL_FOLDER = re.compile(r"pwm(-[0-9]+:)?(?P<number>[0-9]+)")


class _Output(Folder):
    """One exported channel. Its methods raise OSError.

    The *lit time* is the part of the period in which the LED is on. It is the duty, or the rest of
    the period if the kernel's polarity is not the LED's.
    """

    def __init__(self, chip: Folder, name: str, active_low: bool, period_ns: int) -> None:
        super().__init__(f"{chip.path}/{name}", chip.sysfs)
        self.level = 0.0  # what it shows, which is as near to what was asked as the driver allows
        self._active_low = active_low
        self._period_ns = period_ns
        self._inversed = False
        self._known: dict[str, int] = {}  # its files as last written or read
        # What trying has shown of the lit times that the driver takes.
        self._refused_ns: set[int] = set()
        self._shortest_ns, self._longest_ns = 1, period_ns - 1  # apart from the two ends

    def _offer(self, file: str, value: int) -> bool:
        """Have a file hold a value, and return False if the driver refuses it."""
        if self._known.get(file) != value:
            try:
                self.write(file, value)
            except OSError as error:
                if error.errno in _REFUSED:
                    return False
                self._known.pop(file, None)  # the write may have failed half way
                raise
            self._known[file] = value
        return True

    def _disable(self) -> None:
        if not self._offer("enable", 0):
            raise OSError(errno.EINVAL, os.strerror(errno.EINVAL))

    @property
    def _flipped(self) -> bool:
        """Whether the duty is the dark part of the period."""
        return self._inversed != self._active_low

    def set_up(self, siblings: Sequence["_Output"] = ()) -> None:
        """The kernel checks each write against the whole state, so the order matters."""
        old_ns, was_enabled = int(self.read("period")), int(self.read("enable"))
        self._known = {"period": old_ns, "enable": was_enabled}
        with suppress(FileNotFoundError):  # some kernels leave it out where it cannot be changed
            self._inversed = self.read("polarity") == _INVERSED
        if old_ns != self._period_ns:
            self._change_period(old_ns, was_enabled, siblings)
        elif was_enabled:
            return
        if self._inversed:
            self._try_other_polarity()
        self.show(0.0)

    def _change_period(self, old_ns: int, was_enabled: int, siblings: Sequence["_Output"]) -> None:
        dark_ns = old_ns if self._flipped else 0
        try:
            # The duty must fit the new period. It goes there by way of the old one's dark end.
            duties_ns = (dark_ns, min(dark_ns, self._period_ns))
            if old_ns and not all(self._offer("duty_cycle", duty_ns) for duty_ns in duties_ns):
                self._disable()  # a driver checks the duty only while it is enabled
                self._offer("duty_cycle", 0)
            self._set_period(siblings)
        except (OSError, ChipFault):
            if old_ns and self._offer("duty_cycle", dark_ns):  # it stays dark in its old period
                self._offer("enable", was_enabled)
            raise

    def _set_period(self, siblings: Sequence["_Output"]) -> None:
        try:
            if self._offer("period", self._period_ns):
                return
            # A driver that has only the other polarity refuses everything until it is given that.
            if self._try_other_polarity():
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
            f"{self.path} refuses {SECOND / self._period_ns:.0f} Hz",
            "give a pwm_hz that the chip can make, and that its other channels have",
        )

    def _set_shared_period(self, siblings: Sequence["_Output"]) -> None:
        """Some chips have one period for all channels, which only a lone enabled one may change."""
        paused = [sibling for sibling in siblings if sibling.read("enable") == "1"]
        with ExitStack() as undo:
            for sibling in paused:
                sibling._disable()
                undo.callback(sibling._offer, "enable", 1)
            self._set_period(())
            undo.pop_all()
        for sibling in paused:
            sibling.set_up()

    def _try_other_polarity(self) -> bool:
        if self._known.get("enable"):
            return False
        try:
            self.write("polarity", _NORMAL if self._inversed else _INVERSED)
        except PermissionError:
            raise
        except OSError:
            return False  # many drivers have only one polarity
        self._inversed = not self._inversed
        return True

    def show(self, level: float) -> None:
        unseen_ns = int(_UNSEEN * self._period_ns)
        if level > 0:
            self._light(max(1, round(level * self._period_ns)))
        # A pulse too short to see is surer than a disabled pin, whose level is not known.
        elif self._try(0) or self._search(range(self._shortest_ns, unseen_ns + 1)):
            self.level = 0.0
        elif self._flipped:
            self._light(1)  # disabled, the pin would rest at the level that lights the LED
        else:
            self._disable()
            self.level = 0.0

    def _light(self, lit_ns: int) -> None:
        """Show the nearest lit time that the driver takes: a full one, or one nearer to half."""
        period_ns, half_ns = self._period_ns, self._period_ns // 2
        if self._try_full_if_nearer(lit_ns):
            return
        first_ns = max(self._shortest_ns, min(lit_ns, self._longest_ns))
        step = 1 if first_ns <= half_ns else -1
        if not self._search(range(first_ns, half_ns + step, step)):
            raise ChipFault(
                f"{self.path} refuses every duty at {SECOND / period_ns:.0f} Hz",
                "give a pwm_hz that the chip can make",
            )
        self._try_full_if_nearer(lit_ns)  # the search may have lowered the longest

    def _try_full_if_nearer(self, lit_ns: int) -> bool:
        return self._period_ns - lit_ns < lit_ns - self._longest_ns and self._try(self._period_ns)

    def _search(self, times_ns: range) -> bool:
        """Show the first of these lit times that is taken, and return whether there is one.

        The steps double, and then halve, so that nothing far from the first time ever shows.
        """
        refused, taken, last = -1, 0, len(times_ns) - 1  # places in the range
        while refused < last and not self._try(times_ns[taken]):
            refused, taken = taken, min(max(1, 2 * taken), last)
        if 0 <= refused < last:
            found_ns = times_ns[bisect_left(times_ns, True, refused + 1, taken, key=self._try)]
            if times_ns.step > 0:
                self._shortest_ns = found_ns
            else:
                self._longest_ns = found_ns
        return refused < last

    def _try(self, lit_ns: int) -> bool:
        """Show a lit time. If the driver refuses it, what showed stays and False is returned."""
        duty_ns = self._period_ns - lit_ns if self._flipped else lit_ns
        may_be_taken = lit_ns not in self._refused_ns
        if may_be_taken and self._offer("duty_cycle", duty_ns) and self._offer("enable", 1):
            self.level = lit_ns / self._period_ns
            return True
        self._refused_ns.add(lit_ns)
        return False

    def is_intact(self) -> bool:
        return all(self.get(file) == str(value) for file, value in self._known.items())


def _exported(chip: Folder) -> dict[str, str]:
    """Return the folders of a chip's exported channels, by number."""
    matches = map(_CHANNEL_FOLDER.fullmatch, chip.names())
    return {match["number"]: match[0] for match in matches if match}


class Pwm(HardwarePwm):
    def __init__(self, spec: ChipSpec, wires: Wires) -> None:
        self._outputs: dict[str, _Output] = {}  # those that are set up, by the channel's name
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

    def set_up(self) -> None:
        chips, bus = pwm_chips(self.spec.bus, self._files), self.spec.bus
        if not chips:
            raise Missing(f"PWM chip {bus}")
        if len(chips) > 1:
            paths = " and ".join(chip.path for chip in chips)
            raise ChipFault(f"{paths} are both {bus}", "give pwmchipN")
        for name in self._outputs.keys() - {channel.name for channel in self.spec.channels}:
            with self._faults(name), suppress(FileNotFoundError):
                self._outputs[name].show(0.0)
            del self._outputs[name]
        before, self._outputs = self._outputs, {}
        present = _exported(chip := chips[0])
        deadline_ns = self.clock.now_ns() + UDEV_NS
        period_ns = round(SECOND / self.spec.options["pwm_hz"])
        exported: dict[str, _Output] = {}
        # One channel that fails must not leave the others as a crash left them. An ExitStack
        # runs all its callbacks, the last first, even if one raises.
        with ExitStack() as each:
            for channel in sorted(self.spec.channels, key=lambda c: c.name not in present):
                name = channel.name
                folder = present.get(name) or self._export(chip, name)
                exported[name] = _Output(chip, folder, channel.active_low, period_ns)
                if name in before and name in present:
                    exported[name].level = before[name].level
                udev_by_ns = 0 if name in present else deadline_ns
                each.callback(self._set_up_channel, name, exported, udev_by_ns)

    def _export(self, chip: Folder, name: str) -> str:
        """Return the new channel's folder."""
        with self._faults(name):
            if int(name) >= (count := int(chip.read("npwm"))):
                raise ChipFault(
                    f"PWM chip {self.spec.bus} has no channel {name}", f"it has 0 to {count - 1}"
                )
            chip.write("export", name)
        return _exported(chip).get(name, f"pwm{name}")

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
            with self._faults(channel.name):
                self._outputs[channel.name].show(level)

    def output_levels(self) -> Sequence[float]:
        outputs = [self._outputs.get(channel.name) for channel in self.spec.channels]
        return [output.level if output else 0.0 for output in outputs]

    def delivered_levels(self, plan: Plan) -> Sequence[float]:
        return self.output_levels()

    def shut_down(self) -> None:
        try:
            super().shut_down()
        except ChipFault:
            for output in self._outputs.values():
                with suppress(ChipFault, OSError):
                    output.show(0.0)
            raise

    def read_back(self) -> Iterator[bool]:
        return (output.is_intact() for output in list(self._outputs.values()))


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
