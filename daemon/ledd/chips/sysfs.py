"""LEDs of the kernel's LED class. Each works or fails alone, since any may be unplugged.

An LED is either *held* or *left* to the kernel. ledd holds it only while one of its lights shows
something of ledd's own, and darkness counts as that. An LED that is left is never written.

`offer` hears which lights are left, and gives a held LED a *programme* if a trigger can play its
pattern. `set_up` finds the LEDs, and gives back those that are no longer to be held. `write` and
`read_back` both end in `_update_led`, which takes an LED if it must, *checks* what other programs
have done to it, and shows its levels or plays its programme. kernel_leds/ has the pieces.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress

from ledd.basics.spec import Channel, ChipSpec
from ledd.basics.times import MS, NEVER, SECOND
from ledd.chips.base import Offer, Taken
from ledd.chips.hardware_pwm import HardwarePwm, Levels, nearest_levels
from ledd.chips.kernel_leds.found_leds import FoundLeds
from ledd.chips.kernel_leds.offload import Offload
from ledd.chips.kernel_leds.saved_leds import SavedLeds
from ledd.chips.kernel_leds.shared_led import SharedLed
from ledd.chips.part import READ_BACK, SHARE, Part
from ledd.protocol.messages import LightHealth, OutsideLevel
from ledd.transports.access import sysfs_port
from ledd.transports.base import Wires
from ledd.transports.led_class import NO_TRIGGER, LedClass
from ledd.transports.sysfs_faults import Missing, is_gone, sysfs_fault
from ledd_common.text import quote
from ledd_service.runtime_store import RuntimeStore, saved_leds_folder

_FOLLOW_EVERY_MS = 500  # sysfs does not tell of another program's write, so ledd has to look
_FIRMWARE_SETTLES_NS = 60 * SECOND  # after waking; it may light an LED, and no file tells
_NOT_CRASH_SAFE = (
    "that a crash would lose its LEDs' triggers; set RUNTIME_DIRECTORY to a writable folder"
)


class Sysfs(HardwarePwm):
    lights_unasked = True  # an LED that is plugged in comes with its trigger

    def __init__(self, spec: ChipSpec, wires: Wires) -> None:
        files, store = wires.open(sysfs_port, spec), wires.open(RuntimeStore, saved_leds_folder())
        self._saved = SavedLeds(files, store, wires.clock, spec.name)
        # A driver that is never started only clears up after a process that died. It must touch
        # no LED but those that the other had taken.
        self._only_clearing_up = True
        self._checked_all_ns = 0
        self._distrust_until_ns = 0
        self._offload = Offload()
        self._parked = self._offered_in_a_trace = False
        # By the LED's name:
        self._shared: dict[str, SharedLed] = {}
        self._to_hold: set[str] = set()
        self._stuck: set[str] = set()  # it took a level, and then refused one
        # By the light's name:
        self._left: set[str] = set()
        self._to_check: set[str] = set()  # its LEDs are checked before the next write
        self._to_write: set[str] = set()  # its LEDs are written even if they seem to be right
        self._outside: dict[str, OutsideLevel] = {}  # the last level that another program set
        self._unanswered: set[str] = set()  # the daemon has yet to answer that level
        super().__init__(spec, wires)

    def configure(self, spec: ChipSpec) -> None:
        super().configure(spec)
        self._files = self.wires.open(sysfs_port, spec)
        self._saved.losses.clear()
        self._levels: Levels = (0.0,) * len(spec.channels)
        self._following = {channel.light for channel in spec.channels if channel.follow}
        self._left &= set(spec.lights)
        self._check_all_every_ms = self.read_back_ms
        if self._following:
            self.read_back_ms = min(self.read_back_ms or _FOLLOW_EVERY_MS, _FOLLOW_EVERY_MS)
        for shared in self._shared.values():
            shared.held = False  # so that it is taken again, for this spec's chip and channels
        self._found = FoundLeds(self._files, spec.channels, self._saved)
        self._offload.reconsider()

    def offer(self, offer: Offer) -> Taken:
        """The kernel takes the lights that have the pattern `kernel`, and those it can play."""
        left = {light for light, timeline in offer.timelines.items() if timeline.left_to_kernel}
        if left != self._left:
            self.set_up_again()
        # Such a request may have given a brightness, so the daemon must hear the true one again.
        still_left = left & self._left & self._following - self._unanswered
        for name in self._found.names_of(still_left.intersection(offer.requested)):
            self._shared.pop(name, None)
        self._left = left
        self._unanswered.difference_update(offer.requested)
        self._to_check.update(offer.requested)
        for light in offer.requested:
            _, _, changes_ns = offer.timelines[light].at(offer.now_ns)
            if changes_ns == NEVER:
                self._to_write.add(light)
        self._parked, self._offered_in_a_trace = offer.parked, self.on_write is not None
        if self._offered_in_a_trace and not offer.parked:
            offer = offer._replace(timelines={})  # a trace shows only what ledd writes
        refusing = {name for name, shared in self._shared.items() if shared.refuses_programmes}
        before = self._offload.programmes
        played, until_ns = self._offload.consider(offer, self._found, refusing)
        self.moves_by_itself = bool(played)
        if offer.requested or self._offload.programmes != before:
            self.write_again()
        return Taken(played | left, until_ns)

    def wants_offer(self) -> bool:
        return self._offload.is_outdated or self._offered_in_a_trace != (self.on_write is not None)

    def steps(self) -> Sequence[int]:
        return list(self._found.steps.values())

    def start(self, adopt: bool) -> None:
        # After sleep or a fault, what the LEDs show is neither ledd's doing nor the user's wish.
        if not self._only_clearing_up:
            self._distrust_until_ns = self.clock.now_ns() + _FIRMWARE_SETTLES_NS
        self._only_clearing_up, self._shared = False, {}
        super().start(adopt)
        self._require_an_led()

    def _require_an_led(self) -> None:
        if self._found.faults and not self._found.working:
            raise next(iter(self._found.faults.values()))

    def set_up(self) -> None:
        before, self._found = self._found, FoundLeds(self._files, self.spec.channels, self._saved)
        working = self._found.working
        if working.keys() != before.working.keys():
            self._offload.reconsider()
        self._shared = {name: shared for name, shared in self._shared.items() if name in working}
        for name, shared in self._shared.items():
            shared.led = working[name]
        lights = set(self.spec.lights)
        named = self._found.names_of(lights)
        self._to_hold = self._found.names_of(lights - self._left)
        for name in (named - self._to_hold) & self._shared.keys():
            if (shared := self._shared[name]).held:
                # A following LED goes back to a level that was set since the last check, too.
                if shared.led.follows:
                    with suppress(OSError, ValueError):  # giving it back reports the fault
                        shared.check()
                del self._shared[name]
        # An LED that has left the config is given back too, and so is one that a chip of another
        # name took before a crash.
        taken = self._saved.taken_here() | named
        self._found.faults |= self._saved.give_back(taken - self._to_hold)
        self._to_check |= lights

    def write(self, levels: Levels) -> None:
        # Going dark would detach a trigger that another program has set, so that is checked too.
        for channel, old, new in zip(self.spec.channels, self._levels, levels, strict=True):
            if (old > 0) != (new > 0):
                self._to_check.add(channel.light)
        self._update(levels)
        self._require_an_led()

    def read_back(self) -> Iterator[bool]:
        """Mend what is found here, so that the other LEDs go on undisturbed."""
        self._to_check |= self._following
        now_ns, every_ns = self.clock.now_ns(), self._check_all_every_ms * MS
        if not self._following or (every_ns and now_ns >= self._checked_all_ns + every_ns):
            self._checked_all_ns = now_ns
            self._to_check.update(self.spec.lights)
            if now_ns < self._distrust_until_ns:
                self._to_write.update(self.spec.lights)
            if self._found.faults:
                self.set_up()
        self.write(self._levels)
        yield True

    def _update(self, levels: Levels) -> None:
        self._levels = levels
        if self._found.is_outdated(self._to_check):
            self.set_up()
        if not self._update_each_led():
            self.set_up()  # an LED that has gone may be back already, under another name
            self._update_each_led()

    def _update_each_led(self) -> bool:
        """Return False if an LED has gone."""
        found, channels = self._found, self.spec.channels
        to_check, self._to_check = self._to_check, set()
        levels = zip(channels, nearest_levels(self._levels, self.steps(), channels), strict=True)
        asked = {channel: level for channel, level in levels if channel.light not in self._left}
        errors: list[Exception] = []
        for name, led in list(found.working.items()):
            if self._only_clearing_up and not self._saved.record(name):
                continue
            if name not in self._shared:
                self._shared[name] = SharedLed(led, self._saved, self._report_outside_change)
            try:
                self._update_led(self._shared[name], asked, check=bool(led.lights & to_check))
                self._stuck.discard(name)
            except (OSError, ValueError) as error:
                errors.append(error)
                found.faults[name] = sysfs_fault(error, f"LED {quote(name)}")
                del found.working[name]  # until the next look
                failed = self._shared.pop(name)
                if (failed.held and failed.known) or self._only_clearing_up:
                    self._stuck.add(name)
        self._to_write = set()
        if to_check or errors or self._following:
            self._describe()
        return not any(map(is_gone, errors))

    def _update_led(self, shared: SharedLed, asked: Mapping[Channel, float], check: bool) -> None:
        led = shared.led
        if led.name in self._to_hold and not shared.held:
            shared.take()
        elif led.follows or (shared.held and check):
            shared.check()
        elif check:
            shared.has_job = led.trigger() != NO_TRIGGER or led.hides_trigger()
        # Until the daemon has answered, the asked levels would undo what the other program set.
        if not shared.held or (led.lights & self._unanswered and not self._parked):
            return
        if not (programme := self._offload.programmes.get(led.name)):
            shared.show(asked, again=bool(led.lights & self._to_write))
        elif not programme.trigger or not shared.play(programme):
            if programme.trigger and not self._parked:
                self._offload.reconsider()  # ledd goes on with the pattern at once
            else:
                shared.write(programme.peak)

    def _report_outside_change(self, changed: SharedLed, after_ns: int, first: bool) -> None:
        """Where a glob matches several LEDs, the one that has changed decides."""
        for light in changed.led.lights & self._following:
            levels: dict[str, float] = {}
            for shared in (*self._shared.values(), changed):
                if light in shared.led.lights:
                    levels |= shared.led.channel_levels(shared.known)
            self._outside[light] = OutsideLevel(levels, after_ns, first)
            self._unanswered.add(light)

    def _describe(self) -> None:
        """Bring `warnings` and `light_health` up to date."""
        warnings = [f"that {fault.cause}; {fault.cure}" for fault in self._found.faults.values()]
        warnings += self._saved.losses.values()
        warnings += (warning for shared in self._shared.values() for warning in shared.warnings)
        self.warnings = tuple(warnings if self._saved.crash_safe else [*warnings, _NOT_CRASH_SAFE])

        leds = self._shared.values()
        jobless = {light for shared in leds for light in shared.led.lights}
        jobless -= {light for shared in leds if shared.has_job for light in shared.led.lights}
        lights = {
            light: health._replace(outside=self._outside.get(light), has_job=light not in jobless)
            for light, health in self._found.health().items()
        }
        self.light_health = {name: own for name, own in lights.items() if own != LightHealth()}

    def power_down(self) -> None:
        """Darken the held LEDs. One that is still there but stays lit is a fault of the chip."""
        if self.moves_by_itself:
            self._offload, self.moves_by_itself = Offload(), False
        if self._stuck:
            self.set_up()
        self._to_check.update(self.spec.lights)
        self._update((0.0,) * len(self.spec.channels))
        faults = self._found.faults
        self._stuck &= {name for name in faults if not isinstance(faults[name], Missing)}
        if self._stuck:
            raise faults[min(self._stuck)]

    def give_back(self) -> None:
        self._shared = {}
        self._saved.losses.clear()  # these have been reported
        faults = self._saved.give_back(self._saved.taken_here())
        self.parting_warnings += tuple(self._saved.losses.values())
        if faults:
            raise next(iter(faults.values()))

    def output_levels(self) -> Sequence[float]:
        leds = self._found.working.values()
        working = {channel for led in leds for channel in led.channels.values()}
        shown = zip(self.spec.channels, super().output_levels(), strict=True)
        return [level if channel in working else 0.0 for channel, level in shown]


FAMILY = {"sysfs": Part(Sysfs, LedClass(), SHARE, READ_BACK, averaged=True)}
