"""Saves what a kernel LED was doing before ledd takes it, and puts that back afterwards."""

from collections.abc import Collection, Iterator
from contextlib import suppress
from functools import partial

from ledd.transports.base import Clock
from ledd.transports.faults import ChipFault
from ledd.transports.led_class import LEDS, NO_TRIGGER, PLAIN_MODES, active_trigger, hides_trigger
from ledd.transports.sysfs_faults import UDEV_NS, await_udev, is_gone, sysfs_fault
from ledd_common.text import quote
from ledd_service.runtime_store import RuntimeStore
from ledd_service.sysfs_files import Sysfs

# A record maps the name of each file to its text, and has three more keys.
Record = dict[str, str]
_CHIP = "chip"  # the [chip.NAME] table that holds the LED
# This key goes when ledd begins to attach the trigger again. So without it, ledd may have stopped
# between attaching a trigger and restoring its settings.
_DETACHED = "detached"
OWN_TRIGGER = "own trigger"  # one that ledd has attached, which is never the LED's job

_LEVEL_FILES = ("multi_intensity", "brightness")
# Any other file in an LED's folder may be a setting of its trigger, so new settings need no list.
_NOT_SETTINGS = {
    *(*_LEVEL_FILES, "trigger", "max_brightness", "brightness_hw_changed", "color"),
    *("multi_index", "multi_max_intensity", "offloaded"),
    *("device", "subsystem", "power", "uevent", "of_node", "firmware_node"),
    *(*PLAIN_MODES, _CHIP, _DETACHED, OWN_TRIGGER),
}
# netdev offers a speed only once its device is named, and may refuse an interval after an event.
_FIRST_SETTINGS = ("interval", "device_name")


def _without(record: Record, *keys: str) -> Record:
    return {key: text for key, text in record.items() if key not in keys}


class SavedLeds:
    """The LEDs that one chip holds. Their records are in a store that outlasts a crash."""

    def __init__(self, sysfs: Sysfs, store: RuntimeStore, clock: Clock, chip: str) -> None:
        self._sysfs = sysfs
        self._store = store
        self._clock = clock
        self._chip = chip
        self.crash_safe = True  # False if the last record could be kept only in memory
        self.losses: dict[str, str] = {}  # by LED, a warning of what has not gone back, or cannot

    def record(self, name: str) -> Record | None:
        """Return what is saved of an LED. A damaged record counts as none."""
        with suppress(ValueError):
            record = self._store.read(name)
            if record and all(isinstance(text, str) for text in record.values()):
                return record
        return None

    def take(self, name: str) -> Record:
        """Save the LED and detach its trigger, unless that is ledd's own. Raises OSError."""
        led = f"{LEDS}/{name}"
        trigger, record = active_trigger(self._sysfs, led), self.record(name)
        if record and record.get(OWN_TRIGGER) == trigger:
            self._save(name, record)
            return record
        # An LED that has a record still shows what ledd wrote, unless somebody has set a trigger.
        if record is None or not self._is_as_left(trigger, record):
            modes = {file: text for file, text in (record or {}).items() if file in PLAIN_MODES}
            record = dict(self._read_files(led, trigger)) | modes | {"trigger": trigger}
        record = _without(record, OWN_TRIGGER)
        self._save(name, record)
        self.losses.pop(name, None)
        if trigger != NO_TRIGGER:
            self._sysfs.write(f"{led}/trigger", NO_TRIGGER)
        elif record.get("trigger") == NO_TRIGGER and hides_trigger(self._sysfs, led):
            self.losses[name] = (
                f"that the trigger of LED {quote(name)} cannot be read, so it cannot be given "
                "back; if the LED had one, set it again by hand"
            )
            with suppress(OSError):  # the LED may take levels all the same
                self._sysfs.write(f"{led}/trigger", NO_TRIGGER)
        return record

    def update(self, name: str, levels: Record) -> None:
        """Have the LED go back to these levels, which another program has set."""
        if record := self.record(name):
            self._save(name, record | levels)

    def note_mode(self, name: str, file: str, value: str) -> None:
        """Have one of the driver's own files go back to this value, unless it has an older one."""
        self.update(name, {file: value} | (self.record(name) or {}))

    def note_own_trigger(self, name: str, trigger: str) -> None:
        if record := self.record(name):
            own = {} if trigger == NO_TRIGGER else {OWN_TRIGGER: trigger}
            self._save(name, _without(record, OWN_TRIGGER) | own)

    def _save(self, name: str, record: Record) -> None:
        self._write(name, record | {_CHIP: self._chip, _DETACHED: "yes"})

    def _write(self, name: str, record: Record) -> None:
        try:
            self._store.write(name, record)
            self.crash_safe = True
        except OSError:
            self.crash_safe = False

    @staticmethod
    def _is_as_left(trigger: str, record: Record) -> bool:
        """Whether the LED is as ledd left it, and so has no trigger that another has chosen."""
        is_going_back = _DETACHED not in record and trigger == record.get("trigger")
        return trigger == NO_TRIGGER or is_going_back

    def _read_files(self, led: str, trigger: str) -> Iterator[tuple[str, str]]:
        """Leave out any file that cannot be read, since the LED may work all the same."""
        files = list(_LEVEL_FILES)
        for entry in self._sysfs.names(led) if trigger != NO_TRIGGER else ():
            if entry not in _NOT_SETTINGS and not entry.startswith(("flash_", "max_flash_")):
                # The usbport trigger keeps its settings in a folder.
                inside = self._sysfs.names(f"{led}/{entry}")
                files += [f"{entry}/{file}" for file in inside] or [entry]
        for file in files:
            with suppress(OSError):
                yield file, self._sysfs.read(f"{led}/{file}")

    def taken_here(self) -> set[str]:
        """Return the LEDs that this chip has taken, in this process or in one that died."""
        records = ((name, self.record(name)) for name in self._store.names())
        return {name for name, record in records if record and record.get(_CHIP) == self._chip}

    def give_back(self, names: Collection[str]) -> dict[str, ChipFault]:
        """Give back those of these LEDs that have a record.

        Return the faults of those that would not go back. Their records stay, for another try.
        """
        due = {name: record for name in sorted(names) if (record := self.record(name))}
        faults, attached = {}, {}
        for name, record in due.items():
            try:
                if self._restore_trigger(name, record):
                    attached[name] = record
                    continue
            except OSError as error:
                if not is_gone(error):
                    fault = sysfs_fault(error, f"LED {quote(name)}")
                    faults[name] = ChipFault(f"{fault.cause}, so it is not given back", fault.cure)
                    continue
            self._store.remove(name)
        # The settings come after all the triggers, so that one wait for udev serves every LED.
        deadline_ns = self._clock.now_ns() + UDEV_NS
        for name, record in attached.items():
            if refused := self._restore_settings(f"{LEDS}/{name}", record, deadline_ns):
                self.losses[name] = (
                    f"that LED {quote(name)} is given back, but its trigger refused the old "
                    f"{', '.join(map(quote, refused))}; set that again by hand"
                )
            self._store.remove(name)
        return faults

    def _restore_trigger(self, name: str, record: Record) -> bool:
        """Put back the level and the trigger. Return whether the trigger's settings must follow."""
        led, trigger = f"{LEDS}/{name}", record.get("trigger", NO_TRIGGER)
        running = active_trigger(self._sysfs, led)
        if running == record.get(OWN_TRIGGER):
            self._sysfs.write(f"{led}/trigger", NO_TRIGGER)
        elif running != NO_TRIGGER:
            self._restore_modes(name, record)
            return self._is_as_left(running, record)
        # The level goes first, because a brightness of 0 would detach the trigger again.
        # An LED whose level could not be read goes dark, and does not stay on what ledd showed.
        levels, failure = {"brightness": "0"} | record, None
        for file in _LEVEL_FILES:
            try:
                if file in levels:
                    self._restore(led, file, levels[file])
            except OSError as error:
                failure = error
        self._restore_modes(name, record)
        if trigger == NO_TRIGGER:
            if failure:
                raise failure
            return False
        self._write(name, _without(record, _DETACHED, OWN_TRIGGER))
        self._sysfs.write(f"{led}/trigger", trigger)
        with suppress(OSError):
            if self._level_was_chosen(led, record):
                self._restore(led, "brightness", record["brightness"])
        return True

    def _restore_modes(self, name: str, record: Record) -> None:
        for file in reversed(PLAIN_MODES):
            try:
                if file in record:
                    self._restore(f"{LEDS}/{name}", file, record[file])
            except OSError as error:
                if is_gone(error):
                    raise
                self.losses[name] = (
                    f"that LED {quote(name)} is given back, but refused the old {quote(file)}; "
                    "set that again by hand"
                )

    def _level_was_chosen(self, led: str, record: Record) -> bool:
        """Whether the saved level came from a program, and so must outlast attaching the trigger.

        Dark and full are the trigger's own doing, and may be out of date. Lock keys are the
        exception, because a compositor lights them without telling their trigger.
        """
        level = record.get("brightness", "0")
        if record["trigger"].startswith("kbd-"):
            return level != "0"
        return level not in ("0", self._sysfs.read(f"{led}/max_brightness"))

    def _restore_settings(self, led: str, record: Record, deadline_ns: int) -> list[str]:
        """Return the settings that the trigger refuses. The others go back all the same."""
        waiting = [file for file in record if file not in _NOT_SETTINGS]
        waiting = list(dict.fromkeys([*(f for f in _FIRST_SETTINGS if f in waiting), *waiting]))
        # One setting can stand in another's way, so refused ones are tried again while that helps.
        while True:
            refused = []
            for file in waiting:
                try:
                    restore = partial(self._restore, led, file, record[file])
                    await_udev(self._clock, deadline_ns, restore)
                except OSError:
                    refused.append(file)
            if len(refused) in (0, len(waiting)):
                return refused
            waiting = refused

    def _restore(self, led: str, file: str, text: str) -> None:
        with suppress(OSError):
            if self._sysfs.read(f"{led}/{file}") == text:
                return
        self._sysfs.write(f"{led}/{file}", text)
