"""Saves what a kernel LED was doing before ledd takes it, and puts that back afterwards."""

from collections.abc import Collection
from contextlib import suppress
from functools import partial

from ledd.transports.base import Clock
from ledd.transports.faults import ChipFault
from ledd.transports.led_class import NO_TRIGGER, PLAIN_MODES, LedFolder
from ledd.transports.sysfs_faults import UDEV_NS, await_udev, is_gone, sysfs_fault
from ledd_common.text import quote
from ledd_service.runtime_store import RuntimeStore
from ledd_service.sysfs_files import LinuxSysfs

# A record maps the name of each file to its text, and has three more keys.
Record = dict[str, str]
_CHIP = "chip"  # the [chip.NAME] table that holds the LED
# This is emptied when ledd begins to attach the trigger again. So without it, ledd may have stopped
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


class SavedLeds:
    """The LEDs that one chip holds. Their records are in a store that outlasts a crash."""

    def __init__(self, sysfs: LinuxSysfs, store: RuntimeStore, clock: Clock, chip: str) -> None:
        self._sysfs = sysfs
        self._store = store
        self.clock = clock
        self._chip = chip
        self.crash_safe = True  # False if the last record could be kept only in memory
        self.losses: dict[str, str] = {}  # by LED, a warning of what has not gone back, or cannot

    def record(self, name: str) -> Record:
        """Return what is saved of an LED. That is empty if its record is missing or damaged."""
        with suppress(ValueError):
            record = self._store.read(name) or {}
            if all(isinstance(text, str) for text in record.values()):
                return record
        return {}

    def taken_here(self) -> set[str]:
        """Return the LEDs that this chip has taken, in this process or in one that died."""
        return {name for name in self._store.names() if self.record(name).get(_CHIP) == self._chip}

    def take(self, led: LedFolder) -> Record:
        """Save the LED and detach its trigger, unless that is ledd's own. Raises OSError."""
        trigger, record = led.trigger(), self.record(led.name)
        own = trigger if trigger == record.get(OWN_TRIGGER) else NO_TRIGGER
        # An LED that has a record still shows what ledd wrote, unless somebody has set a trigger.
        if not record or not (trigger == own or _is_going_back(trigger, record)):
            modes = {file: record[file] for file in record if file in PLAIN_MODES}
            record = _read_files(led, trigger) | modes | {"trigger": trigger}
        record = record | {OWN_TRIGGER: own, _CHIP: self._chip, _DETACHED: "yes"}
        self._write(led.name, record)
        self.losses.pop(led.name, None)
        if trigger != own:
            led.write("trigger", NO_TRIGGER)
        elif record.get("trigger") == NO_TRIGGER and led.hides_trigger():
            self.losses[led.name] = (
                f"that the trigger of LED {quote(led.name)} cannot be read, so it cannot be given "
                "back; if the LED had one, set it again by hand"
            )
            with suppress(OSError):  # the LED may take levels all the same
                led.write("trigger", NO_TRIGGER)
        return record

    def update(self, name: str, changes: Record) -> None:
        """Change the record of an LED that has one."""
        if (record := self.record(name)) and record | changes != record:
            self._write(name, record | changes)

    def _write(self, name: str, record: Record) -> None:
        self.crash_safe = False
        with suppress(OSError):
            self._store.write(name, record)
            self.crash_safe = True

    def give_back(self, names: Collection[str]) -> dict[str, ChipFault]:
        """Give back those of these LEDs that have a record.

        Return the faults of those that would not go back. Their records stay, for another try.
        """
        records = {name: record for name in sorted(names) if (record := self.record(name))}
        faults, attached = {}, []
        for name, record in records.items():
            try:
                if self._restore_trigger(led := LedFolder(name, self._sysfs), record):
                    attached.append(led)
            except OSError as error:
                if is_gone(error):
                    self.losses.pop(name, None)
                else:
                    fault = sysfs_fault(error, f"LED {quote(name)}")
                    faults[name] = ChipFault(f"{fault.cause}, so it is not given back", fault.cure)
        # The settings come after all the triggers, so that one wait for udev serves every LED.
        deadline_ns = self.clock.now_ns() + UDEV_NS
        for led in attached:
            record = records[led.name]
            settings = [file for file in (*_FIRST_SETTINGS, *record) if file not in _NOT_SETTINGS]
            self._restore_each(led, record, settings, deadline_ns, "its trigger refused")
        for name in records.keys() - faults.keys():
            self._store.remove(name)
        return faults

    def _restore_trigger(self, led: LedFolder, record: Record) -> bool:
        """Put back the level and the trigger. Return whether the trigger's settings must follow."""
        running, trigger = led.trigger(), record.get("trigger", NO_TRIGGER)
        restore_modes = partial(self._restore_each, led, record, [*PLAIN_MODES][::-1], 0, "refused")
        if running not in (NO_TRIGGER, record.get(OWN_TRIGGER)):
            restore_modes()
            return _is_going_back(running, record)
        if running != NO_TRIGGER:
            led.write("trigger", NO_TRIGGER)
        # The level goes first, because a brightness of 0 would detach the trigger again.
        # An LED whose level could not be read goes dark, and does not stay on what ledd showed.
        levels, failure = {"brightness": "0"} | record, None
        for file in (file for file in _LEVEL_FILES if file in levels):
            try:
                _restore(led, file, levels[file])
            except OSError as error:
                failure = error
        restore_modes()
        if trigger == NO_TRIGGER:
            if failure:
                raise failure
            return False
        self.update(led.name, {_DETACHED: "", OWN_TRIGGER: NO_TRIGGER})
        led.write("trigger", trigger)
        # Attaching may change the level, so one that a program chose is written again. Dark and
        # full are left to the trigger, except on a lock key, which a compositor lights by itself.
        full = "" if trigger.startswith("kbd-") else led.get("max_brightness")
        if levels["brightness"] not in ("0", full):
            with suppress(OSError):
                _restore(led, "brightness", levels["brightness"])
        return True

    def _restore_each(
        self, led: LedFolder, record: Record, files: list[str], udev_by_ns: int, refusal: str
    ) -> None:
        """Put back those of these files that were saved, and warn of any that is refused."""
        waiting = [file for file in dict.fromkeys(files) if file in record]
        # One setting can stand in another's way, so refused ones are tried again while that helps.
        tried: list[str] = []
        while waiting != tried:
            tried, waiting = waiting, []
            for file in tried:
                try:
                    await_udev(self.clock, udev_by_ns, partial(_restore, led, file, record[file]))
                except OSError:
                    waiting.append(file)
        if waiting:
            self.losses[led.name] = (
                f"that LED {quote(led.name)} is given back, but {refusal} the old "
                f"{', '.join(map(quote, waiting))}; set that again by hand"
            )


def _is_going_back(trigger: str, record: Record) -> bool:
    """Whether it was ledd that attached this trigger, and not another program."""
    return not record.get(_DETACHED) and trigger == record.get("trigger")


def _read_files(led: LedFolder, trigger: str) -> Record:
    """Leave out any file that cannot be read, since the LED may work all the same."""
    files, record = list(_LEVEL_FILES), {}
    for entry in led.names() if trigger != NO_TRIGGER else ():
        if entry not in _NOT_SETTINGS and not entry.startswith(("flash_", "max_flash_")):
            # The usbport trigger keeps its settings in a folder.
            files += [f"{entry}/{file}" for file in led.names(entry)] or [entry]
    for file in files:
        with suppress(OSError):
            record[file] = led.read(file)
    return record


def _restore(led: LedFolder, file: str, text: str) -> None:
    if led.get(file) != text:
        led.write(file, text)
