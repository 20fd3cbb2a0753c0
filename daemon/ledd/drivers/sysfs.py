"""LEDs of the kernel's LED class. Each works or fails alone, since any may be unplugged."""

from collections.abc import Collection, Iterator, Sequence

from ledd.drivers.base import Plan
from ledd.drivers.hardware_pwm import HardwarePwm, Levels, on_steps
from ledd.drivers.led_loans import Loans
from ledd.ports.base import Wires
from ledd.ports.faults import ChipFault
from ledd.ports.sysfs import Missing, is_gone, sysfs_fault
from ledd.spec import COMPONENTS, SINGLE, Channel, ChipSpec
from ledd_common import sysfs
from ledd_common.text import quote

_UNKNOWN_STEPS = 1 << 16  # of an LED that is not there; it is rounded again when it comes
_NO_MEMO = "that a crash would lose its LEDs' triggers; set RUNTIME_DIRECTORY to a writable folder"


class _Led:
    """One folder in /sys/class/leds. Its methods raise OSError."""

    def __init__(self, files: sysfs.Sysfs, name: str) -> None:
        self.name = name
        self._files = files
        self._folder = f"{sysfs.LEDS}/{name}"
        self.top = max(1, int(files.read(f"{self._folder}/max_brightness")))
        self._colours = sysfs.colours_of(files, self._folder)
        self.feeds: dict[int, int] = {}  # for each of its colours in use, the channel's index
        self.borrowed = False
        self.held: dict[str, str] = {}  # what its files are known to hold

    def connect(self, index: int, channel: Channel) -> None:
        colour = channel.name.partition("/")[2]
        if self._colours and not colour and channel.component != SINGLE:
            colour = COMPONENTS[channel.component]
        slots = [n for n, own in enumerate(self._colours or ("",)) if colour in ("", own)]
        if not slots:
            has = ", ".join(self._colours) or "only one colour"
            raise ChipFault(
                f"LED {quote(self.name)} has no {quote(colour)}, but {has}",
                'give each colour its own LED, or one of a multicolour LED as "NAME/COLOUR"',
            )
        if any(slot in self.feeds for slot in slots):
            raise ChipFault(f"two channels match LED {quote(self.name)}", "narrow their globs")
        self.feeds |= dict.fromkeys(slots, index)

    def show(self, levels: Levels, channels: Sequence[Channel]) -> None:
        values = [0] * max(1, len(self._colours))
        for slot, index in self.feeds.items():
            value = max(round(levels[index] * self.top), int(levels[index] > 0))
            values[slot] = self.top - value if channels[index].active_low else value
        wanted = {"brightness": str(values[0])}
        if self._colours:
            # The kernel multiplies the two, so one write changes the colour as a whole.
            wanted = {"multi_intensity": " ".join(map(str, values)), "brightness": str(self.top)}
        for file, text in wanted.items():
            if self.held.get(file) != text:
                self._files.write(f"{self._folder}/{file}", text)
                self.held[file] = text

    def is_intact(self) -> bool:
        return sysfs.active_trigger(self._files, self._folder) == "none" and all(
            self._files.read(f"{self._folder}/{file}") == text for file, text in self.held.items()
        )


class Sysfs(HardwarePwm):
    lights_unasked = True  # an LED that is plugged in comes with its trigger

    def __init__(self, spec: ChipSpec, wires: Wires) -> None:
        self._connect = wires.sysfs
        self._memos = wires.memos()
        self._crash_safe = True
        self._started = False  # until then, it is only here to clear up after another process
        self._stuck: dict[str, ChipFault] = {}  # LEDs that took a level, and then refused one
        super().__init__(spec, wires)

    def configure(self, spec: ChipSpec) -> None:
        super().configure(spec)
        self._files = self._connect(spec)
        self._loans = Loans(self._files, self._memos, self.clock, spec.name)
        self._levels: Levels = (0.0,) * len(spec.channels)
        self._find()

    def _matches(self, index: int, present: list[str]) -> list[str]:
        return sysfs.matching(self.spec.channels[index].name.partition("/")[0], present)

    def _find(self) -> None:
        present = self._files.names(sysfs.LEDS)
        self._found = [self._matches(index, present) for index in range(len(self.spec.channels))]
        self._leds: dict[str, _Led] = {}
        self._faults: dict[str, ChipFault] = {}  # by the LED's name
        for index, (channel, names) in enumerate(zip(self.spec.channels, self._found, strict=True)):
            if not names:
                pattern = channel.name.partition("/")[0]
                self._faults[pattern] = Missing(f"LED {quote(pattern)}")
            for name in names:
                try:
                    led = self._leds.get(name) or _Led(self._files, name)
                    led.connect(index, channel)
                    self._leds[name] = led
                except ChipFault as fault:
                    self._faults[name] = fault
                except (OSError, ValueError) as error:
                    self._faults[name] = sysfs_fault(error, f"LED {quote(name)}")
        tops: dict[int, int] = {}
        for led in self._leds.values():
            tops |= {index: max(led.top, tops.get(index, 0)) for index in led.feeds.values()}
        self._steps = [tops.get(index, _UNKNOWN_STEPS) for index in range(len(self._found))]

    def steps(self) -> Sequence[int]:
        return self._steps

    def set_up(self) -> None:
        self._find()
        try:
            self._loans.give_back(but=frozenset(name for names in self._found for name in names))
        except ChipFault as fault:
            self._faults[""] = fault  # so that each read-back tries again

    def _has_changed(self, channels: Collection[int]) -> bool:
        """Whether their LEDs have come, gone or been set by another."""
        present = self._files.names(sysfs.LEDS)
        if any(self._matches(index, present) != self._found[index] for index in channels):
            return True
        leds = [self._leds.get(name) for index in channels for name in self._found[index]]
        try:
            return not all(led.is_intact() for led in leds if led and led.borrowed)
        except OSError:
            return True

    def write(self, levels: Levels) -> None:
        lighting = [i for i, level in enumerate(levels) if level and not self._levels[i]]
        if lighting and self._has_changed(lighting):
            self.set_up()
        self._levels = levels
        if not self._show():
            self.set_up()  # it may be back already, under another name
            self._show()

    def _show(self) -> bool:
        """False if an LED has gone."""
        levels = on_steps(self._levels, self._steps, self.spec.channels)
        all_there = True
        for name, led in list(self._leds.items()):
            if not (self._started or self._loans.has(name)):
                continue
            try:
                if not led.borrowed:
                    self._crash_safe, led.borrowed = self._loans.borrow(name), True
                led.show(levels, self.spec.channels)
                self._stuck.pop(name, None)
            except OSError as error:
                all_there &= not is_gone(error)
                self._faults[name] = sysfs_fault(error, f"LED {quote(name)}")
                if led.held or not self._started:  # lit by this process, or by one that died
                    self._stuck[name] = self._faults[name]
                del self._leds[name]
        self.warnings = (
            *(f"that {fault.cause}; {fault.cure}" for fault in self._faults.values()),
            *(() if self._crash_safe else (_NO_MEMO,)),
        )
        return all_there

    def rest(self) -> None:
        if self._stuck:
            self.set_up()
        super().rest()
        self._stuck = {
            name: fault
            for name, fault in self._stuck.items()
            if name in self._faults and not isinstance(self._faults[name], Missing)
        }
        if self._stuck:
            raise next(iter(self._stuck.values()))

    def _require_an_led(self) -> None:
        if self._faults and not self._leds:
            raise next(iter(self._faults.values()))

    def start(self, adopt: bool) -> None:
        self._started = True
        super().start(adopt)
        self._require_an_led()

    def prepare(self, plan: Plan, mask: int) -> int:
        super().prepare(plan, mask)
        self._require_an_led()
        return 0

    def read_back(self) -> Iterator[bool]:
        """Mends what it finds, so that the other LEDs go on undisturbed."""
        if self._faults or self._has_changed(range(len(self._found))):
            self.set_up()
            self._show()
            self._require_an_led()
        yield True

    def give_back(self) -> None:
        self._loans.give_back()

    def close(self) -> None:
        pass

    def flowing_ma(self) -> Sequence[float]:
        working = {index for led in self._leds.values() for index in led.feeds.values()}
        return [level * (i in working) for i, level in enumerate(super().flowing_ma())]
