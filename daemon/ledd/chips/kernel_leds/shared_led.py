"""One kernel LED as ledd shares it: taking it, writing it, and noticing what others write."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

from ledd.basics.spec import Channel
from ledd.chips.kernel_leds.led_files import LedFiles, Texts
from ledd.chips.kernel_leds.modes import make_plain
from ledd.chips.kernel_leds.own_trigger import OwnTrigger
from ledd.chips.kernel_leds.saved_leds import OWN_TRIGGER, SavedLeds
from ledd.chips.kernel_leds.triggers import Programme
from ledd.transports.base import Clock
from ledd.transports.led_class import NO_TRIGGER
from ledd.transports.sysfs_faults import is_gone

_ROUNDING = 0.02  # the share by which a followed level may change on its way through the daemon


class OutsideChange(NamedTuple):
    """A hotkey or another program has set the level of an LED that ledd follows."""

    texts: Texts
    after_ns: int  # it was set after this time
    first: bool  # this is the first reading, so the level may be old


class SharedLed:
    """What ledd knows of an LED. It is thrown away when the LED fails or is given back.

    Its methods raise OSError or ValueError, as those of LedFiles do.
    """

    def __init__(self, led: LedFiles, clock: Clock) -> None:
        self.led = led  # the driver replaces this each time that it looks for LEDs
        self.held = False
        self.has_job = True  # a trigger runs it, or did when ledd took it
        self.known: Texts = {}  # its files as last written or read; empty if not known
        self.outside_change: OutsideChange | None = None  # the driver clears it, once reported
        self.refuses_programmes = False
        self.warnings: list[str] = []
        self._own = OwnTrigger(clock)
        self._clock = clock
        self._checked_ns = clock.now_ns()
        self._echo: Texts = {}  # as read just after a write, which may be rounded or still old
        self._shown: list[float] | None = None  # the asked levels for which `known` stands
        self._followed: list[float] | None = None  # what another has set, until the next `show`
        self._levels_before: list[float] = []  # what it showed steadily before it was taken

    def take(self, saved: SavedLeds) -> None:
        """Save what the LED is doing, and detach its trigger."""
        if self.led.follows and self.known:
            self.check(saved)
        record = saved.take(self.led.name)
        self.led.learn_range(record)
        steady = record.get("trigger") == NO_TRIGGER
        self._levels_before = self.led.levels_of(record) if steady else [0.0] * len(self.led.steps)
        self.held, self.has_job = True, not steady
        self._own = OwnTrigger(self._clock, record.get(OWN_TRIGGER, NO_TRIGGER))
        self._forget_files()
        self._end_effects(saved)

    def _end_effects(self, saved: SavedLeds) -> None:
        changed, self.warnings = make_plain(self.led, saved)
        if changed:
            self._forget_files()

    def _forget_files(self) -> None:
        """Have the next `show` write every file."""
        self.known, self._shown = {}, None

    def check(self, saved: SavedLeds) -> None:
        """Notice what another program has done, so that it is followed, or undone by `show`."""
        after_ns, self._checked_ns = self._checked_ns, self._clock.now_ns()
        if self.led.trigger() != self._own.name:
            self.known = {}
            if self.held:
                self.take(saved)
            return
        if self.held and not self.led.follows:
            self._end_effects(saved)
        if self._own.may_run:
            self._own.renew(self.led)
            return
        found = self._read()
        as_known = self.known.items() <= found.items()
        if found and found == self._echo and not as_known:
            return  # the LED's driver has rounded ledd's own write, or has yet to make it
        self._echo = {}
        if self.known and as_known:
            return
        # If ledd holds the LED but has yet to write to it, its level is only the old one.
        if self.led.follows and found and (self.known or not self.held):
            self.outside_change = OutsideChange(dict(found), after_ns, first=not self.known)
            self.known, self._shown = found, None
            self._followed = self._levels_before = self.led.levels_of(found)
            saved.update(self.led.name, found)
        else:
            self._own.may_run = self._own.name != NO_TRIGGER  # another may have given it a pattern
            self._forget_files()

    def _read(self) -> Texts:
        try:
            return self.led.read()
        except OSError as error:
            if is_gone(error):
                raise
            return {}  # it may still take writes, so it is written again

    def play(self, programme: Programme, saved: SavedLeds) -> bool:
        """Return False if no trigger plays the programme, since it needs none or is refused."""
        if programme == self._own.programme:
            return True
        if programme.trigger:
            self._forget_files()
            with suppress(OSError):  # if the LED itself has failed, so will what follows
                self._own.start(self.led, saved, programme)
                return True
            self.refuses_programmes = True
        return False

    def show(self, asked: Mapping[Channel, float], saved: SavedLeds, again: bool) -> None:
        """Write the files that do not yet show these levels. If all do, then with `again` all.

        Two lights may share a multicolour LED. A channel that `asked` leaves out is left to the
        kernel, and keeps the level that it had.
        """
        levels = [0.0] * len(self.led.steps)
        for place, channel in self.led.channels.items():
            levels[place] = asked.get(channel, self._levels_before[place])
        followed, self._followed = self._followed, None
        if followed and self.known and _are_close(levels, followed):
            self._shown = levels  # the files stay exactly as the other program wrote them
        if levels != self._shown:
            self.write(self.led.texts_for(levels), saved)
        elif again and not followed:
            texts, self.known = self.known, {}
            self.write(texts, saved)
        self._shown = levels

    def write(self, texts: Texts, saved: SavedLeds) -> None:
        self._shown = None
        self._own.stop(self.led, saved)
        is_zero = any(set(text.split()) == {"0"} for text in texts.values())
        if is_zero and self._own.detach(self.led, saved):
            self.known = {}
        for file, text in texts.items():
            if self.known.get(file) != text:
                self.led.write(file, text)
                self.known[file] = text
        if self.led.follows:
            with suppress(OSError):
                self._echo = self.led.read()


def _are_close(levels: Sequence[float], others: Sequence[float]) -> bool:
    margin = _ROUNDING * max(others)
    return all(abs(level - other) <= margin for level, other in zip(levels, others, strict=True))
