"""The trigger that ledd itself has attached to an LED that it holds."""

from contextlib import suppress
from functools import partial

from ledd.basics.times import MS
from ledd.chips.kernel_leds.led_files import LedFiles
from ledd.chips.kernel_leds.saved_leds import SavedLeds
from ledd.chips.kernel_leds.triggers import EXACT, PATTERN, TIMER, Programme, as_pattern
from ledd.transports.base import Clock
from ledd.transports.led_class import NO_TRIGGER
from ledd.transports.sysfs_faults import UDEV_NS, await_udev

_QUICK_WRITE_NS = 2 * MS


class OwnTrigger:
    """Its methods raise OSError."""

    def __init__(self, clock: Clock, name: str = NO_TRIGGER) -> None:
        self.name = name
        self.may_run = name != NO_TRIGGER
        self.programme: Programme | None = None  # the one that is known to run
        self._clock = clock
        self._file = ""

    def start(self, led: LedFiles, saved: SavedLeds, programme: Programme) -> None:
        self.programme = None
        if programme.trigger == TIMER:
            self.detach(led, saved)
            for file, text in programme.peak.items():  # it blinks to the level that it finds
                led.write(file, text)
        if self.name != programme.trigger:
            # Without the note, a crash would pass this trigger off as the LED's job.
            saved.note_own_trigger(led.name, programme.trigger)
            try:
                led.write("trigger", programme.trigger)
                self.name = programme.trigger
            except OSError:
                saved.note_own_trigger(led.name, self.name)
                raise
        start = self._start_timer if programme.trigger == TIMER else self._start_pattern
        await_udev(self._clock, self._clock.now_ns() + UDEV_NS, partial(start, led, programme))
        self.programme = programme

    def _start_timer(self, led: LedFiles, programme: Programme) -> None:
        self.may_run = True
        for file, step in zip(("delay_on", "delay_off"), programme.steps, strict=True):
            led.write(file, str(step.ms))

    def _start_pattern(self, led: LedFiles, programme: Programme) -> None:
        self._file = led.first_file(programme.files)
        self.may_run = True
        intensities = programme.peak.get("multi_intensity")
        if self._file in (EXACT, PATTERN):
            # In the other order, the LED would flash at full brightness.
            self._write_in_phase(led, programme)
            if intensities:
                led.write("multi_intensity", intensities)
        else:
            if intensities:
                led.write("multi_intensity", intensities)
            led.write("repeat", "-1")  # until this is written, the LED's driver is given 0
            led.write(self._file, as_pattern(programme.steps))

    def _write_in_phase(self, led: LedFiles, programme: Programme) -> None:
        """The pattern lags by as long as this takes. A first write waits for its file to open."""
        for _ in range(2):
            began_ns = self._clock.now_ns()
            led.write(self._file, programme.pattern_from(began_ns))
            if self._clock.now_ns() - began_ns <= _QUICK_WRITE_NS:
                break

    def renew(self, led: LedFiles) -> None:
        """Undo what another program has written, and any time that a busy kernel has lost."""
        programme = self.programme
        if (
            programme
            and self._file == EXACT
            and not programme.is_near_an_edge(self._clock.now_ns())
        ):
            self._start_pattern(led, programme)

    def stop(self, led: LedFiles, saved: SavedLeds) -> None:
        """Detaching a trigger darkens the LED. An empty pattern leaves it lit, with no blink."""
        self.programme = None
        if self.may_run and self.name == PATTERN:
            with suppress(OSError):
                led.write(self._file or PATTERN, "")
                self.may_run = False
        if self.may_run:
            self.detach(led, saved)

    def detach(self, led: LedFiles, saved: SavedLeds) -> bool:
        """Return whether there was a trigger, and so the LED's brightness is now 0."""
        if self.name == NO_TRIGGER:
            return False
        led.write("trigger", NO_TRIGGER)
        saved.note_own_trigger(led.name, NO_TRIGGER)
        self.name, self.may_run, self.programme, self._file = NO_TRIGGER, False, None, ""
        return True
