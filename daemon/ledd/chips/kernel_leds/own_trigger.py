"""The trigger that ledd itself has attached to an LED that it holds."""

from contextlib import suppress
from functools import partial

from ledd.basics.times import MS
from ledd.chips.kernel_leds.saved_leds import OWN_TRIGGER, SavedLeds
from ledd.chips.kernel_leds.triggers import EXACT, PATTERN, TIMER, Programme, as_pattern
from ledd.transports.led_class import NO_TRIGGER, LedFolder
from ledd.transports.sysfs_faults import UDEV_NS, await_udev

_QUICK_WRITE_NS = 2 * MS


class OwnTrigger:
    """Its methods raise OSError."""

    def __init__(self, led: LedFolder, saved: SavedLeds, name: str = NO_TRIGGER) -> None:
        self.name = name
        self.may_run = name != NO_TRIGGER
        self.programme: Programme | None = None  # the one that is known to run
        self._led = led
        self._saved = saved
        self._clock = saved.clock
        self._file = PATTERN

    def start(self, programme: Programme) -> None:
        self.programme = None
        if programme.trigger == TIMER:
            self.detach()
            for file, text in programme.peak.items():  # it blinks to the level that it finds
                self._led.write(file, text)
        if self.name != programme.trigger:
            # Without the note, a crash would pass this trigger off as the LED's job.
            self._saved.update(self._led.name, {OWN_TRIGGER: programme.trigger})
            self._attach(programme.trigger)
        await_udev(self._clock, self._clock.now_ns() + UDEV_NS, partial(self._set, programme))
        self.programme = programme

    def _attach(self, name: str) -> None:
        try:
            self._led.write("trigger", name)
            self.name = name
        finally:
            self._saved.update(self._led.name, {OWN_TRIGGER: self.name})

    def _set(self, programme: Programme) -> None:
        led, present = self._led, self._led.names()
        if programme.trigger == TIMER:
            self.may_run = True
            for file, step in zip(("delay_on", "delay_off"), programme.steps, strict=True):
                led.write(file, step.ms)
            return
        if not (files := [file for file in programme.files if file in present]):
            raise FileNotFoundError
        self.may_run, self._file = True, files[0]
        in_software = self._file in (EXACT, PATTERN)
        if in_software:  # with the intensities first, the LED would flash at full brightness
            self._write_in_phase(programme)
        if intensities := programme.peak.get("multi_intensity"):
            led.write("multi_intensity", intensities)
        if not in_software:
            led.write("repeat", -1)  # until this is written, the LED's driver is given 0
            led.write(self._file, as_pattern(programme.steps))

    def _write_in_phase(self, programme: Programme) -> None:
        """The pattern lags by as long as this takes. A first write waits for its file to open."""
        for _ in range(2):
            began_ns = self._clock.now_ns()
            self._led.write(self._file, programme.pattern_from(began_ns))
            if self._clock.now_ns() - began_ns <= _QUICK_WRITE_NS:
                break

    def renew(self) -> None:
        """Undo what another program has written, and any time that a busy kernel has lost."""
        exact = self.programme if self._file == EXACT else None
        if exact and not exact.is_near_an_edge(self._clock.now_ns()):
            self._set(exact)

    def stop(self) -> None:
        """Detaching a trigger darkens the LED. An empty pattern leaves it lit, with no blink."""
        self.programme = None
        if self.may_run and self.name == PATTERN:
            with suppress(OSError):
                self._led.write(self._file, "")
                self.may_run = False
        if self.may_run:
            self.detach()

    def detach(self) -> None:
        if self.name != NO_TRIGGER:
            self._attach(NO_TRIGGER)
            self.may_run, self.programme, self._file = False, None, PATTERN
