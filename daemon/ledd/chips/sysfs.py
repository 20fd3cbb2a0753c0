"""LEDs of the kernel's LED class. Each works or fails alone, since any may be unplugged.

An LED is either held or left to the kernel. ledd holds it only while one of its lights shows
something of ledd's own, and darkness counts as that. An LED that is left is never written.
"""

from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress

from ledd.basics.spec import Channel, ChipSpec
from ledd.basics.times import MS
from ledd.chips.base import Offer, Plan, Taken
from ledd.chips.hardware_pwm import HardwarePwm, Levels, nearest_levels
from ledd.chips.kernel_led import KernelLed
from ledd.chips.part import READ_BACK, SHARE, Part
from ledd.chips.saved_leds import SavedLeds
from ledd.chips.shared_led import SharedLed
from ledd.protocol.messages import LightHealth, OutsideLevel
from ledd.transports import led_class
from ledd.transports.access import sysfs_port
from ledd.transports.base import Wires
from ledd.transports.faults import ChipFault
from ledd.transports.sysfs_faults import Missing, is_gone, sysfs_fault
from ledd_common.text import quote

_UNKNOWN_STEPS = 1 << 16  # of an LED that is not there; its level is rounded again when it comes
_FEW_STEPS = 200  # with more than this, a step of 10 in brightness always reaches another level
_FOLLOW_EVERY_MS = 500  # sysfs does not tell of another program's write, so ledd has to look
_NOT_CRASH_SAFE = (
    "that a crash would lose its LEDs' triggers; set RUNTIME_DIRECTORY to a writable folder"
)


class Sysfs(HardwarePwm):
    lights_unasked = True  # an LED that is plugged in comes with its trigger

    def __init__(self, spec: ChipSpec, wires: Wires) -> None:
        self._open_port = wires.open
        self._store = wires.saved_leds()
        self._started = False  # until then, it is only here to clear up after another process
        self._shared: dict[str, SharedLed] = {}
        self._stuck: dict[str, ChipFault] = {}  # LEDs that took a level, and then refused one
        self._wanted: set[str] = set()  # the LEDs to hold
        self._checked_all_ns = 0
        # Sets of lights:
        self._left_to_kernel: set[str] = set()
        self._requested: set[str] = set()  # their LEDs are checked before the next write
        self._awaiting_answer: set[str] = set()  # the daemon has yet to hear of an outside level
        self._outside: dict[str, OutsideLevel] = {}
        super().__init__(spec, wires)

    def configure(self, spec: ChipSpec) -> None:
        super().configure(spec)
        self._files = self._open_port(sysfs_port, spec)
        self._saved = SavedLeds(self._files, self._store, self.clock, spec.name)
        self._levels: Levels = (0.0,) * len(spec.channels)
        self._following = {channel.light for channel in spec.channels if channel.follow}
        self._left_to_kernel &= set(spec.lights)
        self._check_all_every_ms = self.read_back_ms
        if self._following:
            self.read_back_ms = min(self.read_back_ms or _FOLLOW_EVERY_MS, _FOLLOW_EVERY_MS)
        for shared in self._shared.values():
            shared.held = False  # so that it is taken again, for this spec's chip and channels
        self._find()

    def offer(self, offer: Offer) -> Taken:
        for light in offer.requested:
            self._take_request(light, offer.timelines[light].left_to_kernel)
        return Taken(frozenset(self._left_to_kernel))

    def _take_request(self, light: str, left_to_kernel: bool) -> None:
        if left_to_kernel != (light in self._left_to_kernel):
            self._left_to_kernel ^= {light}
            self._is_set_up = False  # `set_up` works out which LEDs to hold
        elif left_to_kernel and light in self._following - self._awaiting_answer:
            # The request may have given a brightness, so the daemon must hear the true one again.
            for channel, names in self._found.items():
                for name in names if channel.light == light else ():
                    self._shared.pop(name, None)
        self._awaiting_answer.discard(light)
        self._requested.add(light)
        self._written = None  # even the same levels must reach `write`

    def _matches(self, channels: Collection[Channel]) -> dict[Channel, list[str]]:
        present = self._files.names(led_class.LEDS)
        return {channel: led_class.matching(channel.led_glob, present) for channel in channels}

    def _find(self) -> None:
        """Match the channels with the LEDs that are there now."""
        self._found = self._matches(self.spec.channels)
        self._leds: dict[str, KernelLed] = {}
        self._faults: dict[str, ChipFault] = {}  # by the LED's name, or a glob that matches none
        for channel, names in self._found.items():
            if not names:
                self._faults[channel.led_glob] = Missing(f"LED {quote(channel.led_glob)}")
            for name in names:
                try:
                    led = self._leds.get(name) or KernelLed(self._files, name)
                    led.learn_range(self._saved.record(name) or {})
                    led.connect(channel)
                    self._leds[name] = led
                except ChipFault as fault:
                    self._faults[name] = fault
                except (OSError, ValueError) as error:
                    self._faults[name] = sysfs_fault(error, f"LED {quote(name)}")
        self._shared = {name: shared for name, shared in self._shared.items() if name in self._leds}
        for name, shared in self._shared.items():
            shared.led = self._leds[name]
        self._count_steps()

    def _count_steps(self) -> None:
        steps: dict[Channel, int] = {}
        for led in self._leds.values():
            for place, channel in led.channels.items():
                steps[channel] = max(led.steps[place], steps.get(channel, 0))
        self._steps = [steps.get(channel, _UNKNOWN_STEPS) for channel in self.spec.channels]

    def steps(self) -> Sequence[int]:
        return self._steps

    def set_up(self) -> None:
        """Find the LEDs, and give back those that are no longer wanted."""
        self._find()
        named = {name for names in self._found.values() for name in names}
        self._wanted = {
            name
            for channel, names in self._found.items()
            if channel.light not in self._left_to_kernel
            for name in names
        }
        for name in named - self._wanted:
            if name in self._shared and self._shared[name].held:
                self._notice_last_level(name)
                del self._shared[name]
        self._faults |= self._saved.give_back(
            lambda name, ours: name not in self._wanted and (ours or name in named)
        )
        self._requested.update(self.spec.lights)

    def _notice_last_level(self, name: str) -> None:
        """A following LED goes back to a level that was set since the last check, too."""
        if self._leds[name].follows:
            with suppress(OSError, ValueError):  # giving it back meets the fault, and reports it
                self._shared[name].check(self._saved)

    def write(self, levels: Levels) -> None:
        # Going dark would detach a trigger that another program has set, so that is checked too.
        switching = {
            channel.light
            for channel, old, new in zip(self.spec.channels, self._levels, levels, strict=True)
            if (old > 0) != (new > 0)
        }
        self._levels = levels
        self._refresh(switching | self._requested)

    def _refresh(self, to_check: Collection[str]) -> None:
        """Show the levels. For the lights `to_check`, first look at what others have done."""
        channels = [channel for channel in self.spec.channels if channel.light in to_check]
        if channels and not self._matches(channels).items() <= self._found.items():
            self.set_up()
        if not self._show_all(to_check):
            self.set_up()  # an LED that has gone may be back already, under another name
            self._show_all(to_check)

    def _show_all(self, to_check: Collection[str]) -> bool:
        """Take, check and write each LED, as it needs. Return False if one has gone."""
        to_check, self._requested = {*to_check, *self._requested}, set()
        channels, all_there, fault_count = self.spec.channels, True, len(self._faults)
        levels = zip(channels, nearest_levels(self._levels, self._steps, channels), strict=True)
        asked = {each: level for each, level in levels if each.light not in self._left_to_kernel}
        for name, led in list(self._leds.items()):
            if not (self._started or self._saved.record(name)):
                continue
            if name not in self._shared:
                self._shared[name] = SharedLed(led, self.clock.now_ns, self._report_outside_level)
            shared = self._shared[name]
            lights = {channel.light for channel in led.channels.values()}
            try:
                if name in self._wanted and not shared.held:
                    shared.take(self._saved)
                elif led.follows or (shared.held and not lights.isdisjoint(to_check)):
                    shared.check(self._saved)
                if shared.held and lights.isdisjoint(self._awaiting_answer):
                    shared.show(asked)
                self._stuck.pop(name, None)
            except (OSError, ValueError) as error:
                all_there = all_there and not is_gone(error)
                self._faults[name] = sysfs_fault(error, f"LED {quote(name)}")
                lit_by_ledd = shared.held and shared.files
                if lit_by_ledd or not self._started:
                    self._stuck[name] = self._faults[name]
                del self._leds[name], self._shared[name]
        if to_check or self._following or len(self._faults) != fault_count:
            self._describe()
        return all_there

    def _report_outside_level(self, led: KernelLed, after_ns: int, first: bool) -> None:
        """Tell the daemon, and write nothing to the LED's lights until it has answered."""
        for light in {channel.light for channel in led.channels.values() if channel.follow}:
            self._outside[light] = OutsideLevel(self._levels_of_light(light, led), after_ns, first)
            self._awaiting_answer.add(light)

    def _levels_of_light(self, light: str, changed: KernelLed) -> dict[str, float]:
        """By channel. Where a glob matches several LEDs, the one that has changed decides."""
        levels: dict[str, float] = {}
        for led in (*self._leds.values(), changed):
            if shared := self._shared.get(led.name):
                own: dict[str, float] = {}
                for place, channel in led.channels.items():
                    if channel.light == light:
                        level = led.levels_of(shared.files)[place]
                        own[channel.name] = max(level, own.get(channel.name, 0.0))
                levels |= own
        return levels

    def _describe(self) -> None:
        """Bring `warnings` and `light_health` up to date."""
        warnings = [f"that {fault.cause}; {fault.cure}" for fault in self._faults.values()]
        warnings += self._saved.losses.values()
        self.warnings = tuple(warnings if self._saved.crash_safe else [*warnings, _NOT_CRASH_SAFE])

        lights: dict[str, LightHealth] = {}
        for (channel, names), count in zip(self._found.items(), self._steps, strict=True):
            health = lights.get(channel.light, LightHealth())
            for name in names or [channel.led_glob]:
                if name in self._faults:
                    health = health._replace(fault=self._faults[name].cause)
            if len(health.steps) < count <= _FEW_STEPS:
                health = health._replace(steps=tuple(n / count for n in range(1, count + 1)))
            lights[channel.light] = health._replace(outside=self._outside.get(channel.light))
        self.light_health = {name: own for name, own in lights.items() if own != LightHealth()}

    def power_down(self) -> None:
        """Darken the held LEDs. One that is still there but stays lit is a fault of the chip."""
        if self._stuck:
            self.set_up()
        self._requested.update(self.spec.lights)
        super().power_down()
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
        """Mend what is found here, so that the other LEDs go on undisturbed."""
        to_check: Collection[str] = self._following
        now_ns, every_ns = self.clock.now_ns(), self._check_all_every_ms * MS
        if not self._following or (every_ns and now_ns >= self._checked_all_ns + every_ns):
            to_check, self._checked_all_ns = self.spec.lights, now_ns
            if self._faults:
                self.set_up()
        self._refresh(to_check)
        self._require_an_led()
        yield True

    def give_back(self) -> None:
        self._shared = {}
        self._saved.losses.clear()  # these have been reported
        faults = self._saved.give_back(lambda _, ours: ours)
        self.parting_warnings += tuple(self._saved.losses.values())
        for fault in faults.values():
            raise fault

    def output_levels(self) -> Sequence[float]:
        working = {channel for led in self._leds.values() for channel in led.channels.values()}
        shown = zip(self.spec.channels, super().output_levels(), strict=True)
        return [level if channel in working else 0.0 for channel, level in shown]


FAMILY = {"sysfs": Part(Sysfs, led_class.LedClass(), SHARE, READ_BACK, averaged=True)}
