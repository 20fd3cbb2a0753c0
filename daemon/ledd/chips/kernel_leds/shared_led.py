"""One kernel LED as ledd shares it: taking it, writing it, and noticing what others write."""

from collections.abc import Callable, Mapping, Sequence

from ledd.basics.spec import Channel
from ledd.chips.kernel_leds.led_files import LedFiles, Texts
from ledd.chips.kernel_leds.modes import make_plain
from ledd.chips.kernel_leds.own_trigger import OwnTrigger
from ledd.chips.kernel_leds.saved_leds import OWN_TRIGGER, SavedLeds
from ledd.chips.kernel_leds.triggers import Programme
from ledd.transports.led_class import NO_TRIGGER

_ROUNDING = 0.02  # the share by which a followed level may change on its way through the daemon

# Called when a hotkey or another program has set an LED that ledd follows. Its other arguments are
# `after_ns` and `first`, as in an OutsideLevel.
OnOutsideChange = Callable[["SharedLed", int, bool], None]


class SharedLed:
    """What ledd knows of an LED. It is thrown away when the LED fails or is given back.

    Its methods raise OSError or ValueError, as those of LedFiles do.
    """

    def __init__(self, led: LedFiles, saved: SavedLeds, on_change: OnOutsideChange) -> None:
        self.led = led  # the driver replaces this each time that it looks for LEDs
        self.held = False
        self.has_job = True  # a trigger runs it, or did when ledd took it
        self.known: Texts = {}  # its files as last written or read; empty if not known
        self.refuses_programmes = False
        self.warnings: list[str] = []
        self._own = OwnTrigger(led, saved)
        self._saved = saved
        self._on_change = on_change
        self._checked_ns = saved.clock.now_ns()
        self._echo: Texts = {}  # as read just after a write, which may be rounded or still old
        self._shown: list[float] | None = None  # the asked levels for which `known` stands
        self._followed: list[float] | None = None  # what another has set, until the next `show`
        self._levels_before: list[float] = []  # what it showed steadily before it was taken

    def take(self) -> None:
        """Save what the LED is doing, and detach its trigger."""
        if self.led.follows and self.known:
            self.check()
        record = self._saved.take(self.led)
        self.led.learn_range(record)
        steady = record.get("trigger") == NO_TRIGGER
        self._levels_before = self.led.levels_of(record) if steady else [0.0] * len(self.led.steps)
        self.held, self.has_job = True, not steady
        self._own = OwnTrigger(self.led, self._saved, record[OWN_TRIGGER])
        self._forget_files()
        self._end_effects()

    def _end_effects(self) -> None:
        changed, self.warnings = make_plain(self.led, self._saved)
        if changed:
            self._forget_files()

    def _forget_files(self) -> None:
        """Have the next `show` write every file."""
        self.known, self._shown = {}, None

    def check(self) -> None:
        """Notice what another program has done, so that it is followed, or undone by `show`."""
        after_ns, self._checked_ns = self._checked_ns, self._saved.clock.now_ns()
        if self.led.trigger() != self._own.name:
            self.known = {}
            if self.held:
                self.take()
            return
        if self.held and not self.led.follows:
            self._end_effects()
        if self._own.may_run:
            self._own.renew()
            return
        found = self.led.read_texts()
        as_known = self.known.items() <= found.items()
        if found and found == self._echo and not as_known:
            return  # the LED's driver has rounded ledd's own write, or has yet to make it
        self._echo = {}
        if self.known and as_known:
            return
        # If ledd holds the LED but has yet to write to it, its level is only the old one.
        if self.led.follows and found and (self.known or not self.held):
            first, self.known, self._shown = not self.known, found, None
            self._followed = self._levels_before = self.led.levels_of(found)
            self._saved.update(self.led.name, found)
            self._on_change(self, after_ns, first)
        else:
            self._own.may_run = self._own.name != NO_TRIGGER  # another may have given it a pattern
            self._forget_files()

    def play(self, programme: Programme) -> bool:
        """Return False if its trigger is refused."""
        if programme != self._own.programme:
            self._forget_files()
            try:
                self._own.start(programme)
            except OSError:  # if the LED itself has failed, so will what follows
                self.refuses_programmes = True
        return programme == self._own.programme

    def show(self, asked: Mapping[Channel, float], again: bool) -> None:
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
            self.write(self.led.texts_for(levels))
        elif again and not followed:
            texts, self.known = self.known, {}
            self.write(texts)
        self._shown = levels

    def write(self, texts: Texts) -> None:
        self._shown = None
        self._own.stop()
        is_zero = any(set(text.split()) == {"0"} for text in texts.values())
        if is_zero and self._own.name != NO_TRIGGER:
            self._own.detach()
            self.known = {}
        for file, text in texts.items():
            if self.known.get(file) != text:
                self.led.write(file, text)
                self.known[file] = text
        if self.led.follows:
            self._echo = self.led.read_texts()


def _are_close(levels: Sequence[float], others: Sequence[float]) -> bool:
    margin = _ROUNDING * max(others)
    return all(abs(level - other) <= margin for level, other in zip(levels, others, strict=True))
