"""The triggers that can play a staircase, and what each must be given."""

from bisect import bisect_right
from collections.abc import Sequence
from itertools import accumulate
from math import gcd
from typing import NamedTuple

from ledd.basics.times import MS
from ledd.chips.base import Offer
from ledd.chips.kernel_leds.led_files import LedFiles, Texts
from ledd.chips.kernel_leds.staircase import Step

PATTERN, TIMER = "pattern", "timer"
# The pattern trigger's file "pattern" counts in jiffies and starts each step late, so it runs slow.
# This one, of Linux 6.10 and later, keeps to CLOCK_MONOTONIC as timelines do.
EXACT = "hr_pattern"

_LONGEST_TEXT = 4060  # one write holds a page, and starting within a step adds one more
_SHORTEST_PIECE_MS = 3  # the kernel loses time whenever its timer is later than a step is long
_PLAIN_STEP_MS = 50  # the eye would catch a slip at the end of a longer step
_NEAR_ITS_END_MS = 10

# These drivers take any blink into their chip, where others may silently fall back to software.
_BLINKING_CHIPS = ("leds-aw2013", "leds-ktd202x")
_LPG = "qcom-spmi-lpg"
_LPG_LONGEST_STEP_MS = 511
_LPG_MOST_STEPS = 24  # its smallest table


class Programme(NamedTuple):
    """What a trigger is to play on one LED."""

    steps: tuple[Step, ...]
    peak: Texts
    start_ns: int  # of any cycle
    trigger: str = ""  # none for a single step, as on the red LED of a light that blinks blue
    files: tuple[str, ...] = ()  # the pattern trigger's files that will do, the best first

    def pattern_from(self, time_ns: int) -> str:
        """A pattern starts when it is written, so it is turned round to begin at that phase."""
        index, done_ms = self._place(time_ns)
        (brightness, ms), *others = self.steps[index:] + self.steps[:index]
        if done_ms < _SHORTEST_PIECE_MS:
            return as_pattern([Step(brightness, ms), *others])
        if ms - done_ms < _SHORTEST_PIECE_MS:
            return as_pattern([*others, Step(brightness, ms)])
        return as_pattern([Step(brightness, ms - done_ms), *others, Step(brightness, done_ms)])

    def is_near_an_edge(self, time_ns: int) -> bool:
        """Whether the kernel may have just left a step to which a new start would go back."""
        index, done_ms = self._place(time_ns)
        ms = self.steps[index].ms
        return ms > _PLAIN_STEP_MS and ms - done_ms < _NEAR_ITS_END_MS

    def _place(self, time_ns: int) -> tuple[int, int]:
        """The step that shows at a time, and for how many milliseconds it has."""
        *starts_ms, period_ms = accumulate((step.ms for step in self.steps), initial=0)
        phase_ms = (time_ns - self.start_ns) // MS % period_ms
        index = bisect_right(starts_ms, phase_ms) - 1
        return index, phase_ms - starts_ms[index]


def as_pattern(steps: Sequence[Step]) -> str:
    """The trigger holds a brightness only if the next is the same. So each has a twin."""
    return " ".join([f"{brightness} {ms} {brightness} 0" for brightness, ms in steps])


def with_trigger(programme: Programme, led: LedFiles, offer: Offer) -> Programme | None:
    """Choose the trigger. Only a light that is parked may be off its phase or its period."""
    steps, offered, driver = programme.steps, led.triggers, led.link("device/driver")
    if len(steps) == 1:
        return programme
    timer = None
    if offer.parked and TIMER in offered and len(steps) == 2 and min(steps).brightness == 0:
        peak = programme.peak | {"brightness": str(max(steps).brightness)}
        timer = Programme((max(steps), min(steps)), peak, 0, TIMER)
    if offer.parked and PATTERN in offered and driver == _LPG and (even := _lpg_steps(programme)):
        return programme._replace(steps=even, trigger=PATTERN, files=("hw_pattern",))
    if timer and driver in _BLINKING_CHIPS:
        return timer
    # In suspend the kernel's timers stop, and would leave the LED lit or dark by chance. Some
    # out-of-tree drivers sleep as they set a level, which in a timer is a crash.
    if offer.asleep or "O" in led.get("device/driver/module/taint"):
        return None
    if PATTERN in offered and len(as_pattern(steps)) <= _LONGEST_TEXT:
        files = (EXACT, PATTERN) if offer.parked else (EXACT,)
        return programme._replace(trigger=PATTERN, files=files)
    return timer


def _lpg_steps(programme: Programme) -> tuple[Step, ...]:
    """Its steps are all of one length, and it gives each colour that is on the same level."""
    lengths_ms = [step.ms for step in programme.steps]
    ms = next(n for n in range(_LPG_LONGEST_STEP_MS, 0, -1) if gcd(*lengths_ms) % n == 0)
    intensities = set(programme.peak.get("multi_intensity", "").split()) - {"0"}
    if len(intensities) > 1 or sum(lengths_ms) > ms * _LPG_MOST_STEPS:
        return ()
    return tuple(Step(level, ms) for level, whole in programme.steps for _ in range(whole // ms))
