"""Borrows kernel LEDs from their triggers, and returns them as they were, after a crash too."""

from functools import partial

from ledd.ports.base import Clock, Memo, Memos
from ledd.ports.faults import ChipFault
from ledd.ports.sysfs import UDEV_NS, await_udev, is_gone, sysfs_fault
from ledd_common.sysfs import LEDS, Sysfs, active_trigger
from ledd_common.text import quote

_LEVELS = ("brightness", "multi_intensity")
# Those of the timer, oneshot, heartbeat, pattern and netdev triggers, which the udev rules name.
_SETTINGS = (
    *("delay_on", "delay_off", "invert", "repeat", "pattern"),
    *("device_name", "interval", "link", "rx", "tx"),
)


class Loans:
    """A memo for each LED holds its files' contents, and the chip table that has it."""

    def __init__(self, sysfs: Sysfs, memos: Memos, clock: Clock, chip: str) -> None:
        self._sysfs = sysfs
        self._memos = memos
        self._clock = clock
        self._chip = chip

    def has(self, name: str) -> bool:
        return self._memos.get(name) is not None

    def borrow(self, name: str) -> bool:
        """False if a crash would lose what the LED had. Raises OSError."""
        led = f"{LEDS}/{name}"
        trigger = active_trigger(self._sysfs, led)
        memo = self._memos.get(name)
        # Without a trigger, an LED that has a memo still shows what ledd has written.
        if not memo or trigger not in ("none", memo.get("trigger")):
            present = self._sysfs.names(led)
            files = [file for file in (*_LEVELS, *_SETTINGS) if file in present]
            memo = {file: self._sysfs.read(f"{led}/{file}") for file in files}
            memo["trigger"] = trigger
        safe = self._memos.put(name, memo | {"chip": self._chip})
        if trigger != "none":
            self._sysfs.write(f"{led}/trigger", "none")
        return safe

    def give_back(self, but: frozenset[str] = frozenset()) -> None:
        """One LED that fails does not keep the others. Its memo stays, for another try."""
        loans = {
            name: memo
            for name in self._memos.names()
            if name not in but
            and (memo := self._memos.get(name))
            and memo.get("chip") == self._chip
        }
        faults: list[ChipFault] = []
        deadline_ns = self._clock.now_ns() + UDEV_NS
        for restore in (self._restore_trigger, partial(self._restore_settings, deadline_ns)):
            for name, memo in list(loans.items()):
                try:
                    restore(f"{LEDS}/{name}", memo)
                except OSError as error:
                    if not is_gone(error):
                        faults.append(sysfs_fault(error, f"LED {quote(name)}"))
                        del loans[name]
        for name in loans:
            self._memos.drop(name)
        if faults:
            raise ChipFault(f"{faults[0].cause}, so it is not given back", faults[0].cure)

    def _restore_trigger(self, led: str, memo: Memo) -> None:
        # A trigger that runs is the one of an earlier try, or somebody's later choice.
        if active_trigger(self._sysfs, led) == "none":
            # The level goes first, because a brightness of 0 would detach the trigger again.
            self._restore(led, memo, _LEVELS)
            if (trigger := memo.get("trigger", "none")) != "none":
                self._sysfs.write(f"{led}/trigger", trigger)

    def _restore_settings(self, deadline_ns: int, led: str, memo: Memo) -> None:
        if active_trigger(self._sysfs, led) == memo.get("trigger"):
            await_udev(self._clock, deadline_ns, partial(self._restore, led, memo, _SETTINGS))

    def _restore(self, led: str, memo: Memo, files: tuple[str, ...]) -> None:
        for file in files:
            if file in memo and self._sysfs.read(f"{led}/{file}") != memo[file]:
                self._sysfs.write(f"{led}/{file}", memo[file])
