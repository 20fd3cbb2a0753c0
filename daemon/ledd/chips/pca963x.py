"""PCA9632 to PCA9635: 4, 8 or 16 channels of 8 bits. The group PWM, at 190 Hz, is left unused.

The chip has one blinker, whose period is coarse and whose phase cannot be set. So it is used only
while the chip is parked.
"""

from itertools import pairwise
from typing import NamedTuple

from ledd.basics.times import SECOND
from ledd.chips.base import Offer, Plan, Taken
from ledd.chips.hardware_pwm import Levels
from ledd.chips.pca import MODE2, Pca, pca_part
from ledd.timeline.parked import at_peak
from ledd.timeline.timeline import RowTimeline, Timeline

AUTO_INCREMENT = 0x80  # in the register byte
COUNTS = 256
GROUP_BLINKS = 0x20  # DMBLNK, in MODE2
BLINK_TICKS_PER_SECOND = 24
LEDOUT_ON = 1
LEDOUT_PWM = 2
LEDOUT_GROUP = 3


class Group(NamedTuple):
    """The two registers between PWMn and LEDOUT. The defaults are as at power-on."""

    grppwm: int = 0xFF  # the lit part of a blink, in 256ths
    grpfreq: int = 0x00  # its period in ticks, less one


def _blink_of(timeline: Timeline) -> Group | None:
    """Return the blinker's settings, if the timeline is one even flash in each period."""
    if not (pattern := timeline.pattern) or timeline.row != RowTimeline():
        return None
    segments = pattern.cycle.segments
    shades = [segment.target for segment in segments]
    flashes = sum(not old.share and bool(new.share) for old, new in pairwise([shades[-1], *shades]))
    has_fades = any(segment.origin != segment.target for segment in segments)
    ticks = round(pattern.period_ns * BLINK_TICKS_PER_SECOND / SECOND)
    if flashes != 1 or has_fades or len(set(shades)) != 2 or not 1 <= ticks <= COUNTS:
        return None
    spans = pairwise([0, *(segment.end_ms for segment in segments)])
    lit_ms = sum(end - start for (start, end), on in zip(spans, shades, strict=True) if on.share)
    return Group(
        min(COUNTS - 1, max(1, round(COUNTS * lit_ms / pattern.cycle.period_ms))), ticks - 1
    )


class Pca963x(Pca):
    STEPS = COUNTS
    FIRST = AUTO_INCREMENT | 0x02
    WORD = 1
    AWAKE = 0x00
    MODE1_MASK = 0x1F  # the top bits mirror the register byte's
    NATURAL_OUTPUT = "sink"

    _group = Group()
    _blinking: Levels = ()  # each channel's level in a flash, or nothing if the blinker is unused

    def offer(self, offer: Offer) -> Taken:
        """Take the first light that blinks, and any others with the same rhythm."""
        self._group, self._blinking = Group(), ()
        if not offer.parked:
            return Taken()
        # A light's channels on another chip would not blink in step.
        shared = {channel.light for channel in self.spec.channels if channel.chip}
        blinks = {
            light: blink
            for light, timeline in offer.timelines.items()
            if light not in shared and (blink := _blink_of(timeline))
        }
        if not blinks:
            return Taken()
        self._group = next(iter(blinks.values()))
        taken = frozenset(light for light, blink in blinks.items() if blink == self._group)
        flashes = {light: at_peak(offer.timelines[light]) for light in taken}
        self._blinking = self.plan_at(flashes, offer.now_ns).codes
        return Taken(taken)

    def prepare(self, plan: Plan, mask: int) -> int:
        if self._blinking:
            plan = plan._replace(codes=tuple(map(max, plan.codes, self._blinking)))
            self.write_again()
        return super().prepare(plan, mask)

    def write(self, levels: Levels) -> None:
        if self._blinking:  # Both `set_up` and `power_down` take this back.
            self._write(MODE2, self._mode2 | GROUP_BLINKS)
            self._held = None  # The group's registers are sent only with the whole image.
        super().write(levels)

    def image(self, levels: Levels) -> bytes:
        counts = [round(level * COUNTS) for level in levels]
        ledout = sum(
            self._ledout(channel, count) << 2 * channel
            for channel, count in enumerate(counts)
            if count
        )
        pwms = bytes(min(count, COUNTS - 1) for count in counts)
        return pwms + bytes(self._group) + ledout.to_bytes(len(counts) // 4, "little")

    def _ledout(self, channel: int, count: int) -> int:
        if self._blinking and self._blinking[channel]:
            return LEDOUT_GROUP
        return LEDOUT_ON if count == COUNTS else LEDOUT_PWM

    def offsets(self, channel: int) -> list[int]:
        return [channel, len(self.part.channels) + len(self._group) + channel // 4]


FAMILY = {
    "pca9632": pca_part(Pca963x, 4, lambda _: 1562.5, usual_address=0x62)._replace(enable="none"),
    "pca9633": pca_part(Pca963x, 4, lambda _: 97_000.0, usual_address=0x62),
    "pca9634": pca_part(Pca963x, 8, lambda _: 97_000.0),
    "pca9635": pca_part(Pca963x, 16, lambda _: 97_000.0),
}
