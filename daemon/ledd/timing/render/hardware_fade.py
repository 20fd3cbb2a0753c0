"""Hands a plain fade to a chip that can make it by itself, and takes it back without a jump.

A chip's own fade follows its steps and not L*, so on the way it strays from the lights' timelines.
When a request interrupts it, each light goes on from what really shows, and rejoins its timeline.
"""

from typing import NamedTuple

from ledd.basics.times import NEVER
from ledd.chips.base import Driver
from ledd.timeline.pattern import Sample
from ledd.timing.render.mixer import Mixer, TimelineLike
from ledd_common.colour.shade import Shade

# A new timeline that starts further than this many L* from the old one asks for a jump.
_SAME_BRIGHTNESS = 5.0
_EVEN_WITHIN = 0.01  # L*


class Rejoining(NamedTuple):
    """A timeline whose brightness is offset at first, and less and less until its fade ends."""

    timeline: TimelineLike
    offset: float
    from_ns: int
    until_ns: int

    @property
    def target(self) -> Shade:
        return self.timeline.target

    @property
    def solo(self) -> str:
        return self.timeline.solo

    def at(self, time_ns: int) -> Sample:
        (level, rgb), moving, until_ns = self.timeline.at(time_ns)
        if time_ns < self.until_ns:
            share_left = min(1.0, (self.until_ns - time_ns) / (self.until_ns - self.from_ns))
            level = max(0.0, min(100.0, level + self.offset * share_left))
        return Shade(level, rgb), moving, until_ns

    def cycle(self, time_ns: int) -> tuple[int, int] | None:
        return self.timeline.cycle(time_ns) if time_ns >= self.until_ns else None


class _PlainFade(NamedTuple):
    first_level: float
    last_level: float
    end_ns: int


_STAYS_DARK = _PlainFade(0.0, 0.0, NEVER)


class HardwareFade:
    def __init__(self, driver: Driver) -> None:
        self.until_ns = 0  # when the chip's own fade ends, or 0 if it makes none
        self._driver = driver
        self._rejoining: dict[str, Rejoining] = {}

    def forget(self) -> None:
        self.until_ns, self._rejoining = 0, {}

    def hand_over(self, mixer: Mixer, now_ns: int) -> bool:
        """True if the chip has taken over all motion, which needs every lit light to fade alike."""
        driver = self._driver
        # Its own fade would stray from that of a light's channels on other chips.
        if not driver.fades_itself or driver.spec.partners:
            return False
        if any(now_ns < timeline.until_ns for timeline in self._rejoining.values()):
            return False
        fades = {_plain_fade(light.timeline, now_ns) for light in mixer.lights.values()}
        fades.discard(_STAYS_DARK)
        if len(fades) != 1 or (fade := fades.pop()) is None:
            return False
        end_ns = fade.end_ns
        begin = driver.plan(mixer.steady_demand(lambda timeline: _shade_at(timeline, now_ns)))
        end = driver.plan(mixer.steady_demand(lambda timeline: _shade_at(timeline, end_ns)))
        if not driver.fade(begin, end, end_ns - now_ns):
            return False
        self.until_ns = end_ns
        return True

    def take_back(self, mixer: Mixer, now_ns: int) -> None:
        """If the chip is in mid-fade, have the lights go on from what it really shows."""
        fading, self.until_ns = now_ns < self.until_ns, 0
        if not fading:
            return
        levels = self._driver.output_levels()
        for name, light in mixer.lights.items():
            tints, _ = light.mix(now_ns)
            share = max(levels[i] for i in light.indices) / max(tints) if any(tints) else 0.0
            shown = light.palette.brightness(share)
            mixer.play(name, self._rejoin(name, light.timeline, shown, now_ns))

    def without_jump(self, name: str, timeline: TimelineLike, now_ns: int) -> TimelineLike:
        """A light's next timeline, made to start from what shows unless it asks for a jump."""
        old = self._rejoining.pop(name, None)
        if not old or now_ns >= old.until_ns:
            return timeline
        jump = _shade_at(timeline, now_ns).level - _shade_at(old.timeline, now_ns).level
        if abs(jump) > _SAME_BRIGHTNESS:
            return timeline
        return self._rejoin(name, timeline, _shade_at(old, now_ns).level, now_ns)

    def _rejoin(self, name: str, timeline: TimelineLike, shown: float, now_ns: int) -> TimelineLike:
        shade, moving, until_ns = timeline.at(now_ns)
        if not moving:
            return timeline
        self._rejoining[name] = Rejoining(timeline, shown - shade.level, now_ns, until_ns)
        return self._rejoining[name]


def _shade_at(timeline: TimelineLike, time_ns: int) -> Shade:
    shade, _, _ = timeline.at(time_ns)
    return shade


def _plain_fade(timeline: TimelineLike, now_ns: int) -> _PlainFade | None:
    """The rest of a timeline, if that is one even fade in brightness alone, or darkness."""
    first, moving, end_ns = timeline.at(now_ns)
    if not moving:
        return _STAYS_DARK if not first.level and end_ns == NEVER else None
    last, _, rests_until_ns = timeline.at(end_ns)
    quarter = _shade_at(timeline, now_ns + (end_ns - now_ns) // 4)
    even = abs(quarter.level - (3 * first.level + last.level) / 4) < _EVEN_WITHIN
    one_colour = quarter.rgb == first.rgb and (last.rgb == first.rgb or not last.level)
    if even and one_colour and rests_until_ns == NEVER:
        return _PlainFade(first.level, last.level, end_ns)
    return None
