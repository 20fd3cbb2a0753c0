"""From the timelines of a chip's lights to the current that each channel should carry."""

from collections.abc import Callable, Mapping, Sequence

from ledd.drivers.base import Demand
from ledd.protocol.palette import Palette
from ledd.protocol.shade import Rgb, Shade, lightness
from ledd.protocol.spec import ChipSpec
from ledd.protocol.timeline import Timeline
from ledd.protocol.times import NEVER


class _LightMixer:
    def __init__(self, name: str, spec: ChipSpec, timeline: Timeline) -> None:
        wired = [(i, channel) for i, channel in enumerate(spec.channels) if channel.light == name]
        self.indices = [i for i, _ in wired]
        self.bits = sum(1 << i for i in self.indices)
        self.palette = Palette([channel for _, channel in wired])
        self.timeline = timeline
        self.moving = False
        self.from_ns = self.until_ns = 0  # the stretch that was sampled last

    def tint_ma(self, rgb: Rgb) -> list[float]:
        return self.palette.tint_ma(rgb, self.timeline.solo)

    def currents_ma(self, shade: Shade) -> list[float]:
        return self.palette.currents_ma(shade, self.timeline.solo)


class Mixer:
    def __init__(
        self,
        spec: ChipSpec,
        resting_ma: Callable[[float], float],
        timelines: Mapping[str, Timeline],
    ) -> None:
        self._resting_ma = resting_ma
        self._full_ma = [channel.full_ma for channel in spec.channels]
        self._lights = {
            name: _LightMixer(name, spec, timelines.get(name, Timeline())) for name in spec.lights
        }
        self._ma = [0.0] * len(spec.channels)
        self._tint_ma = [0.0] * len(spec.channels)
        # A resting channel may sit on a step near its level. So that a fade neither starts nor
        # ends with a jump, its currents are trimmed by a factor that slides between those two.
        self._trims = [(1.0, 1.0)] * len(spec.channels)
        self._trimmed = [1.0] * len(spec.channels)

    def play(self, name: str, timeline: Timeline) -> None:
        light = self._lights[name]
        light.timeline, light.until_ns = timeline, 0

    def demand(self, time_ns: int) -> tuple[Demand, int]:
        """The demand at a time, and when the first of the lights' present stretches ends."""
        moving, until_ns = 0, NEVER
        for light in self._lights.values():
            if light.moving or not light.from_ns <= time_ns < light.until_ns:
                self._sample(light, time_ns)
            if light.moving:
                moving |= light.bits
            if light.until_ns < until_ns:
                until_ns = light.until_ns
        return Demand(self._ma[:], self._tint_ma[:], moving), until_ns

    def parked_demand(self) -> Demand:
        """The demand without fades or patterns."""
        ma = [0.0] * len(self._ma)
        for light in self._lights.values():
            for i, each in zip(
                light.indices, light.currents_ma(light.timeline.target), strict=True
            ):
                ma[i] = each
        return Demand(ma, ma, parked=True)

    def _sample(self, light: _LightMixer, time_ns: int) -> None:
        (level, rgb), moving, until_ns = light.timeline.at(time_ns)
        if until_ns != light.until_ns:
            light.from_ns, light.until_ns = time_ns, until_ns
            if moving:
                self._aim(light)
        light.moving = moving
        share = light.palette.share(level)
        progress = max(0, time_ns - light.from_ns) / (until_ns - light.from_ns)
        for i, tint_ma in zip(light.indices, light.tint_ma(rgb), strict=True):
            self._tint_ma[i] = tint_ma
            ma = tint_ma * share
            if moving:
                first, last = self._trims[i]
                self._trimmed[i] = first + (last - first) * progress
                ma = min(ma * self._trimmed[i], self._full_ma[i])
            self._ma[i] = ma

    def _aim(self, light: _LightMixer) -> None:
        arrival_ma = light.currents_ma(light.timeline.at(light.until_ns - 1)[0])
        for i, ma in zip(light.indices, arrival_ma, strict=True):
            first = self._trimmed[i] if light.moving else self._trim_at(self._ma[i])
            self._trims[i] = (first, self._trim_at(ma))

    def _trim_at(self, ma: float) -> float:
        return self._resting_ma(ma) / ma if ma else 1.0

    def common_fade(self, now_ns: int) -> tuple[int, int] | None:
        """The start and end of a fade in brightness alone that every lit light is making."""
        fades = set()
        for light in self._lights.values():
            if fade := light.timeline.plain_fade(now_ns):
                fades.add(fade)
            elif light.timeline.at(now_ns)[2] != NEVER or light.timeline.at(now_ns)[0][0]:
                return None
        return fades.pop()[2:] if len(fades) == 1 else None

    def resume_from(self, flowing_ma: Sequence[float], now_ns: int) -> None:
        """Bend the fades so that they go on from the currents that are really flowing."""
        for name, light in self._lights.items():
            tint_ma = max(light.tint_ma(light.timeline.at(now_ns)[0][1]))
            if tint_ma:
                share = min(1.0, max(flowing_ma[i] for i in light.indices) / tint_ma)
                self.play(name, light.timeline.resumed_at(lightness(share), now_ns))
