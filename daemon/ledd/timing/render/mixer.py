"""From the timelines of a chip's lights to the level that each channel should have.

A level is in the chip's own unit: mA, or a share of full where the chip does not set the current.
A timeline is a row of segments, each of which is one fade or one hold.

A channel at rest may sit on a step of current that is near its level, since that needs no PWM. So
that a fade neither starts nor ends with a jump, its levels are multiplied by a trim. The trim
slides from the factor that the channel rested with to the one that it will rest with.
"""

from collections.abc import Mapping, Sequence

from ledd.basics.spec import Channel
from ledd.basics.times import MS, NEVER
from ledd.chips.base import Demand, Driver
from ledd.palette.palette import Palette
from ledd.timeline.timeline import Timeline
from ledd.timing.render.budget import stretches
from ledd.timing.render.partners import Partners
from ledd_common.colour.shade import Shade

FRAME_NS = 5 * MS  # the shortest time between two frames of a fade
_LONGEST_CACHED_CYCLE_NS = 2048 * FRAME_NS
_SMALLEST_TRIM = 1e-4
_MOST_SHADES_TRIED = 16  # of one pattern, to find the one that its chip's limits dim most


Mix = tuple[list[float], float]  # a light's levels at brightness 100, and the share that shows


class MixedLight:
    """One light of a chip, with the segment of its timeline that was sampled last."""

    def __init__(self, name: str, channels: Sequence[Channel]) -> None:
        wired = [(i, channel) for i, channel in enumerate(channels) if channel.light == name]
        self.indices = [i for i, _ in wired]  # of its channels among the mixer's
        self.bits = sum(1 << i for i in self.indices)
        self.palette = Palette([channel for _, channel in wired])
        self.timeline = Timeline()
        self.moving = False
        self.from_ns = self.until_ns = 0
        self.trims: list[tuple[float, float]] = []  # each channel's first and last, unless all 1
        # Its brightest channel at either end of the segment, as asked for and as trimmed.
        self.asked_peak = self.trimmed_peak = 0.0
        self._period_ns = 0  # of its cycle, while it repeats one that is short enough to be kept
        # By where in the cycle a segment ends, and the number of frames that are left of it.
        self._cycle: dict[tuple[int, int], Mix] = {}

    def play(self, timeline: Timeline, now_ns: int) -> None:
        self.timeline, self.until_ns, self._cycle = timeline, 0, {}

    def begin_segment(self, time_ns: int) -> Mix:
        shade, self.moving, self.until_ns = self.timeline.at(time_ns)
        period_ns, _ = (self.moving and self.timeline.cycle(time_ns)) or (0, NEVER)
        self._period_ns = period_ns if period_ns <= _LONGEST_CACHED_CYCLE_NS else 0
        self.from_ns = time_ns
        return self._mix_of(shade)

    def _mix_of(self, shade: Shade) -> Mix:
        timeline, palette = self.timeline, self.palette
        share = palette.share(shade.level) * timeline.gain
        return palette.full_tint(shade.rgb, timeline.solo), share

    def mix(self, time_ns: int, cached: bool = False) -> Mix:
        """With `cached`, that of the nearest frame of its cycle, which is worked out only once."""
        if not (cached and self._period_ns):
            shade, _, _ = self.timeline.at(time_ns)
            return self._mix_of(shade)
        frames_left = (self.until_ns - time_ns + FRAME_NS // 2) // FRAME_NS
        key = self.until_ns % self._period_ns, frames_left
        if (found := self._cycle.get(key)) is None:
            frame_ns = max(self.from_ns, self.until_ns - 1 - frames_left * FRAME_NS)
            found = self._cycle[key] = self.mix(frame_ns)
        return found

    def heaviest_mixes(self, timeline: Timeline, time_ns: int) -> list[Mix]:
        """Each colour of a timeline's pattern at its brightest, with those that draw most first."""
        shades = sorted(shade for each in stretches(timeline, time_ns) for shade in each.shades)
        brightest = {rgb: level for level, rgb in shades}
        palette, (own, _, _) = self.palette, timeline.without_pattern_at(time_ns)
        mixes = [
            (palette.full_tint(rgb, timeline.solo), palette.share(level * own.level / 100))
            for rgb, level in brightest.items()
        ]
        return sorted(mixes, key=lambda mix: -sum(mix[0]) * mix[1])[:_MOST_SHADES_TRIED]

    def judged(self, levels: Sequence[float]) -> list[int]:
        """Of the channels that have these levels, those that tell whether it falls short."""
        return [i for i in self.indices if i < len(levels)]


def _mixed_light(name: str, channels: Sequence[Channel]) -> MixedLight:
    if not any(channel.pixels for channel in channels if channel.light == name):
        return MixedLight(name, channels)
    from ledd.timing.render.mixed_row import MixedRow  # late, because most chips have no row

    return MixedRow(name, channels)


class Mixer:
    """`demand` must be asked for times that go forward, unless `rewind` is called first.

    Its channels are the chip's and then those of its partners, so a driver needs `partners.own`.
    """

    def __init__(self, driver: Driver) -> None:
        self.partners = Partners(driver)
        channels = self.partners.channels
        self.lights = {name: _mixed_light(name, channels) for name in driver.spec.needed_lights}
        self.full_levels = [channel.full_level for channel in channels]

        # The rest describes the latest demand.
        self.until_ns = 0  # when the first of the lights' segments ends
        self.shortest_fade_ns = NEVER
        self.resting = 0  # a bit for each channel that will not change again
        self.trims = [1.0] * len(channels)
        self._levels = [0.0] * len(channels)
        self._tints = [0.0] * len(channels)  # the levels at brightness 100
        self._moving_lights: list[MixedLight] = []
        self._moving_bits = 0

    def rewind(self, time_ns: int, trims: Sequence[float]) -> None:
        """Go back to a time that has been mixed already, and the trims that were then in force."""
        self.until_ns = 0
        if len(trims) == len(self.trims):
            self.trims = list(trims)
        for light in self.lights.values():
            if light.moving or time_ns < light.from_ns:
                light.until_ns = 0

    def demand(self, time_ns: int, cached: bool = False) -> Demand:
        """With `cached`, a light that repeats itself may be out by half a frame, and costs less."""
        if time_ns >= self.until_ns:
            self._begin_segments(time_ns)
        for light in self._moving_lights:
            tints, share = light.mix(time_ns, cached)
            self._set_levels(light, tints, share)
            if light.trims:
                self._trim(light, time_ns, peak=max(tints) * share)
        return Demand(self._levels[:], self._tints[:], self._moving_bits)

    def demand_of(self, mixes: Mapping[str, Mix]) -> Demand:
        """The demand if each light were at rest on a mix."""
        levels, full_levels = [0.0] * len(self._levels), [0.0] * len(self._levels)
        for name, (tints, share) in mixes.items():
            for i, tint in zip(self.lights[name].indices, tints, strict=True):
                levels[i], full_levels[i] = tint * share, tint
        return Demand(levels, full_levels)

    def _set_levels(self, light: MixedLight, tints: Sequence[float], share: float) -> None:
        for i, tint in zip(light.indices, tints, strict=True):
            self._tints[i], self._levels[i] = tint, tint * share

    def _begin_segments(self, time_ns: int) -> None:
        self.until_ns = self.shortest_fade_ns = NEVER
        self._moving_lights, self._moving_bits, self.resting = [], 0, 0
        for light in self.lights.values():
            if time_ns >= light.until_ns:
                self._begin_segment(light, time_ns)
            self.until_ns = min(self.until_ns, light.until_ns)
            if light.moving:
                self._moving_lights.append(light)
                self._moving_bits |= light.bits
                self.shortest_fade_ns = min(self.shortest_fade_ns, light.until_ns - light.from_ns)
            elif light.until_ns == NEVER:
                self.resting |= light.bits

    def _begin_segment(self, light: MixedLight, time_ns: int) -> None:
        self._set_levels(light, *light.begin_segment(time_ns))
        if not light.moving:
            for i in light.indices:
                self.trims[i] = self._resting_trim(i, self._levels[i])
            return
        first_levels = [self._levels[i] for i in light.indices]
        last_shade, _, _ = light.timeline.at(light.until_ns - 1)
        last_levels = light.timeline.levels(last_shade, light.palette)
        light.asked_peak, light.trimmed_peak = max(*first_levels, *last_levels), 0.0
        trims = []
        for i, first, last in zip(light.indices, first_levels, last_levels, strict=True):
            first_trim, last_trim = self.trims[i] if first else 1.0, self._resting_trim(i, last)
            trims.append((first_trim, last_trim))
            light.trimmed_peak = max(light.trimmed_peak, first * first_trim, last * last_trim)
            self.trims[i] = 1.0
        needed = any(abs(trim - 1) > _SMALLEST_TRIM for ends in trims for trim in ends)
        light.trims = trims if needed else []

    def _trim(self, light: MixedLight, time_ns: int, peak: float) -> None:
        progress = (time_ns - light.from_ns) / (light.until_ns - light.from_ns)
        # A trim must not carry a channel past the brightest one at either end of the fade.
        highest = light.trimmed_peak + max(0.0, peak - light.asked_peak)
        for i, (first, last) in zip(light.indices, light.trims, strict=True):
            trim = self.trims[i] = first + (last - first) * progress
            self._levels[i] = min(self._levels[i] * trim, highest, self.full_levels[i])

    def _resting_trim(self, channel: int, level: float) -> float:
        return self.partners.resting_levels[channel](level) / level if level else 1.0
