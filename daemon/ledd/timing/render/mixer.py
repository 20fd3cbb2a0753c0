"""From the timelines of a chip's lights to the current that each channel should carry."""

from collections.abc import Callable, Mapping, Sequence
from typing import Protocol

from ledd.colour.palette import Palette
from ledd.colour.shade import Shade
from ledd.drivers.base import Demand
from ledd.spec import ChipSpec
from ledd.timeline.timeline import Timeline
from ledd.times import MS, NEVER

FRAME_NS = 5 * MS
_LONGEST_REMEMBERED_NS = 2048 * FRAME_NS


class Course(Protocol):
    """What the mixer needs of a timeline."""

    @property
    def target(self) -> Shade: ...

    @property
    def solo(self) -> str: ...

    def at(self, time_ns: int) -> tuple[Shade, bool, int]: ...

    def cycle(self, time_ns: int) -> tuple[int, int] | None: ...


Mix = tuple[list[float], float]  # a light's currents at brightness 100, and what is left of them


class MixedLight:
    def __init__(self, name: str, spec: ChipSpec, course: Course) -> None:
        wired = [(i, channel) for i, channel in enumerate(spec.channels) if channel.light == name]
        self.indices = [i for i, _ in wired]
        self.bits = sum(1 << i for i in self.indices)
        self.palette = Palette([channel for _, channel in wired])
        self.course = course
        # Of the stretch that was sampled last:
        self.moving = False
        self.from_ns = self.until_ns = 0
        self.trims: list[tuple[float, float]] = []  # for each channel at both ends, unless all 1
        self.ends_ma = (0.0, 0.0)  # its brightest channel at either end: as asked, and as trimmed
        self.memory: dict[int, Mix] | None = None  # by the frames that are left of it
        self.memories: dict[int, dict[int, Mix]] = {}  # by where in the cycle each stretch ends

    def mix(self, time_ns: int) -> Mix:
        level, rgb = self.course.at(time_ns)[0]
        return self.palette.tint_ma(rgb, self.course.solo), self.palette.share(level)

    def recall(self, time_ns: int) -> Mix:
        """The same for the nearest frame of the light's own cycle, which is worked out once."""
        if self.memory is None:
            return self.mix(time_ns)
        left = (self.until_ns - time_ns + FRAME_NS // 2) // FRAME_NS
        if (found := self.memory.get(left)) is None:
            frame_ns = max(self.from_ns, self.until_ns - 1 - left * FRAME_NS)
            found = self.memory[left] = self.mix(frame_ns)
        return found

    def currents_ma(self, shade: Shade) -> list[float]:
        return self.palette.currents_ma(shade, self.course.solo)


class Mixer:
    """`demand` is asked for times that go forward, or else after a `rewind`."""

    def __init__(
        self,
        spec: ChipSpec,
        resting_ma: Callable[[float], float],
        courses: Mapping[str, Course],
    ) -> None:
        self._resting_ma = resting_ma
        self._full_ma = [channel.full_ma for channel in spec.channels]
        self.lights = {
            name: MixedLight(name, spec, courses.get(name, Timeline())) for name in spec.lights
        }
        self._ma = [0.0] * len(spec.channels)
        self._tint_ma = [0.0] * len(spec.channels)
        # A resting channel may sit on a step near its level. So that a fade neither starts nor
        # ends with a jump, its currents are trimmed by a factor that slides between those two.
        self.trims = [1.0] * len(spec.channels)
        # As of the latest demand:
        self.until_ns = 0  # when the first of the lights' stretches ends
        self.shortest_ns = NEVER  # the length of the shortest one that moves
        self.resting = 0  # a bit for each channel that will not change again
        self._moving: list[MixedLight] = []
        self._moving_bits = 0

    def play(self, name: str, course: Course) -> None:
        light = self.lights[name]
        light.course, light.memories = course, {}
        light.until_ns = self.until_ns = 0

    def rewind(self, time_ns: int, trims: Sequence[float]) -> None:
        """Go back to a time that has been mixed already, and the trims that were then in force."""
        self.until_ns = 0
        if len(trims) == len(self.trims):
            self.trims = list(trims)
        for light in self.lights.values():
            if light.moving or time_ns < light.from_ns:
                light.until_ns = 0

    def demand(self, time_ns: int, recall: bool = False) -> Demand:
        if time_ns >= self.until_ns:
            self._begin_stretches(time_ns)
        ma, tint_ma = self._ma, self._tint_ma
        for light in self._moving:
            tints, share = light.recall(time_ns) if recall else light.mix(time_ns)
            for i, tint in zip(light.indices, tints, strict=True):
                tint_ma[i], ma[i] = tint, tint * share
            if light.trims:
                self._trim(light, time_ns, max(tints) * share)
        return Demand(ma[:], tint_ma[:], self._moving_bits)

    def demand_of(self, shade_of: Callable[[Course], Shade]) -> Demand:
        """The demand if each light were at rest on a shade."""
        ma = [0.0] * len(self._ma)
        for light in self.lights.values():
            currents_ma = light.currents_ma(shade_of(light.course))
            for i, each in zip(light.indices, currents_ma, strict=True):
                ma[i] = each
        return Demand(ma, ma)

    def _begin_stretches(self, time_ns: int) -> None:
        self.until_ns = self.shortest_ns = NEVER
        self._moving, self._moving_bits, self.resting = [], 0, 0
        for light in self.lights.values():
            if time_ns >= light.until_ns:
                self._begin_stretch(light, time_ns)
            self.until_ns = min(self.until_ns, light.until_ns)
            if light.moving:
                self._moving.append(light)
                self._moving_bits |= light.bits
                self.shortest_ns = min(self.shortest_ns, light.until_ns - light.from_ns)
            elif light.until_ns == NEVER:
                self.resting |= light.bits

    def _begin_stretch(self, light: MixedLight, time_ns: int) -> None:
        (level, rgb), light.moving, light.until_ns = light.course.at(time_ns)
        light.from_ns = time_ns
        if light.moving:
            self._aim(light, light.currents_ma(Shade(level, rgb)))
            cycle = light.course.cycle(time_ns)
            light.memory = None
            if cycle and cycle[0] <= _LONGEST_REMEMBERED_NS:
                light.memory = light.memories.setdefault(light.until_ns % cycle[0], {})
            return
        share, tints = light.palette.share(level), light.palette.tint_ma(rgb, light.course.solo)
        for i, tint in zip(light.indices, tints, strict=True):
            self._tint_ma[i], self._ma[i] = tint, tint * share
            self.trims[i] = self._trim_at(tint * share)

    def _aim(self, light: MixedLight, first_ma: Sequence[float]) -> None:
        last_ma = light.currents_ma(light.course.at(light.until_ns - 1)[0])
        trims, trimmed_ma = [], 0.0
        for i, first, last in zip(light.indices, first_ma, last_ma, strict=True):
            trims.append((self.trims[i] if first else 1.0, self._trim_at(last)))
            trimmed_ma = max(trimmed_ma, first * trims[-1][0], last * trims[-1][1])
            self.trims[i] = 1.0
        light.trims = trims if any(abs(end - 1) > 1e-4 for ends in trims for end in ends) else []
        light.ends_ma = (max(*first_ma, *last_ma), trimmed_ma)

    def _trim(self, light: MixedLight, time_ns: int, peak_ma: float) -> None:
        progress = (time_ns - light.from_ns) / (light.until_ns - light.from_ns)
        # A trim must not carry a channel past the brightest at either end.
        asked_ma, trimmed_ma = light.ends_ma
        most_ma = trimmed_ma + max(0.0, peak_ma - asked_ma)
        for i, (first, last) in zip(light.indices, light.trims, strict=True):
            trim = self.trims[i] = first + (last - first) * progress
            self._ma[i] = min(self._ma[i] * trim, most_ma, self._full_ma[i])

    def _trim_at(self, ma: float) -> float:
        return self._resting_ma(ma) / ma if ma else 1.0
