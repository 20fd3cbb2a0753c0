"""One kernel LED as ledd shares it: taking it, writing it, and noticing what others write."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress

from ledd.basics.spec import Channel
from ledd.chips.kernel_led import Files, KernelLed
from ledd.chips.saved_leds import SavedLeds
from ledd.transports.led_class import NO_TRIGGER
from ledd.transports.sysfs_faults import is_gone

_ROUNDING = 0.02  # the share by which a followed level may change on its way through the daemon

# It is given the LED, a time before the level was set, and whether this is the first reading.
OnOutsideLevel = Callable[[KernelLed, int, bool], None]


class SharedLed:
    """What ledd knows of an LED. It is thrown away when the LED fails or is given back.

    Its methods raise OSError or ValueError, as those of KernelLed do.
    """

    def __init__(
        self, led: KernelLed, now_ns: Callable[[], int], on_outside_level: OnOutsideLevel
    ) -> None:
        self.led = led  # the driver replaces this each time that it looks for LEDs
        self.held = False
        self.files: Files = {}  # as they were last written or read; empty if not known
        self._now_ns = now_ns
        self._on_outside_level = on_outside_level
        self._checked_ns = now_ns()
        self._echo: Files = {}  # as read just after a write, which may be rounded or still old
        self._shown: list[float] | None = None  # the asked levels for which `files` stand
        self._followed: list[float] | None = None  # what another has set, until the next `show`
        self._levels_before: list[float] = []  # what it showed steadily before it was taken

    def take(self, saved: SavedLeds) -> None:
        """Save what the LED is doing, and detach its trigger."""
        if self.led.follows and self.files:
            self.check(saved)
        record = saved.take(self.led.name)
        self.led.learn_range(record)
        steady = record.get("trigger") == NO_TRIGGER
        self._levels_before = self.led.levels_of(record) if steady else [0.0] * len(self.led.steps)
        self.held, self.files, self._shown = True, {}, None

    def check(self, saved: SavedLeds) -> None:
        """Notice what another program has done, so that it is followed, or undone by `show`."""
        after_ns, self._checked_ns = self._checked_ns, self._now_ns()
        if self.led.has_trigger():
            self.files = {}
            if self.held:
                self.take(saved)
            return
        try:
            files = self.led.read()
        except OSError as error:
            if is_gone(error):
                raise
            files = {}  # it may still take writes, so it is written again
        if files and files == self._echo and not self.files.items() <= files.items():
            return  # the driver has rounded ledd's own write, or has yet to make it
        self._echo = {}
        if self.files and self.files.items() <= files.items():
            return
        # If ledd holds the LED but has yet to write to it, its level is only the old one.
        if self.led.follows and files and (self.files or not self.held):
            first = not self.files
            self.files, self._shown = files, None
            self._followed = self._levels_before = self.led.levels_of(files)
            saved.update(self.led.name, files)
            self._on_outside_level(self.led, after_ns, first)
        else:
            self.files, self._shown = {}, None

    def show(self, asked: Mapping[Channel, float]) -> None:
        """Write the files that do not yet show these levels.

        Two lights may share a multicolour LED. A channel that `asked` leaves out is left to the
        kernel, and keeps the level that it had.
        """
        levels = [0.0] * len(self.led.steps)
        for place, channel in self.led.channels.items():
            levels[place] = asked.get(channel, self._levels_before[place])
        followed, self._followed = self._followed, None
        if followed and self.files and _are_close(levels, followed):
            self._shown = levels  # the files stay exactly as the other program wrote them
        if levels == self._shown:
            return
        for file, text in self.led.files_for(levels).items():
            if self.files.get(file) != text:
                self.led.write(file, text)
                self.files[file] = text
        self._shown = levels
        if self.led.follows:
            with suppress(OSError):
                self._echo = self.led.read()


def _are_close(levels: Sequence[float], others: Sequence[float]) -> bool:
    margin = _ROUNDING * max(others)
    return all(abs(level - other) <= margin for level, other in zip(levels, others, strict=True))
