"""Hands a plain fade to a chip that can make it itself, and takes it back without a jump."""

from typing import NamedTuple

from ledd.colour.shade import Shade
from ledd.drivers.base import Driver
from ledd.times import NEVER
from ledd.timing.render.mixer import Course, Mixer

_SAME_LEVEL = 5.0  # L*: how far two courses may part while a request is on its way


class Bent(NamedTuple):
    """A course that starts from another brightness, and has joined it when its stretch ends."""

    course: Course
    offset: float
    from_ns: int
    until_ns: int

    @property
    def target(self) -> Shade:
        return self.course.target

    @property
    def solo(self) -> str:
        return self.course.solo

    def at(self, time_ns: int) -> tuple[Shade, bool, int]:
        (level, rgb), moving, until_ns = self.course.at(time_ns)
        if time_ns < self.until_ns:
            left = min(1.0, (self.until_ns - time_ns) / (self.until_ns - self.from_ns))
            level = max(0.0, min(100.0, level + self.offset * left))
        return Shade(level, rgb), moving, until_ns

    def cycle(self, time_ns: int) -> tuple[int, int] | None:
        return self.course.cycle(time_ns) if time_ns >= self.until_ns else None


class Handover:
    """A chip's own fade follows its steps and not L*, so it strays from the lights' timelines."""

    def __init__(self, driver: Driver) -> None:
        self.until_ns = 0  # while the chip is fading by itself
        self._driver = driver
        self._bent: dict[str, Bent] = {}

    def forget(self) -> None:
        self.until_ns, self._bent = 0, {}

    def hand_over(self, mixer: Mixer, now_ns: int) -> bool:
        """True if the chip has taken over all motion, until `until_ns`."""
        driver = self._driver
        if not driver.fades_itself or any(now_ns < bent.until_ns for bent in self._bent.values()):
            return False
        fades = {_plain_fade(light.course, now_ns) for light in mixer.lights.values()} - {_DARK}
        if len(fades) != 1 or (fade := fades.pop()) is None:
            return False
        end_ns = fade[2]
        begin = driver.plan(mixer.demand_of(lambda course: course.at(now_ns)[0]))
        end = driver.plan(mixer.demand_of(lambda course: course.at(end_ns)[0]))
        if not driver.fade(begin, end, end_ns - now_ns):
            return False
        self.until_ns = end_ns
        return True

    def take_back(self, mixer: Mixer, now_ns: int) -> None:
        """Have the lights go on from the currents that are really flowing."""
        fading, self.until_ns = now_ns < self.until_ns, 0
        if not fading:
            return
        flowing_ma = self._driver.flowing_ma()
        for name, light in mixer.lights.items():
            tint_ma = max(light.mix(now_ns)[0])
            share = max(flowing_ma[i] for i in light.indices) / tint_ma if tint_ma else 0.0
            mixer.play(
                name, self._bend(name, light.course, light.palette.brightness(share), now_ns)
            )

    def joined(self, name: str, course: Course, now_ns: int) -> Course:
        """A light's next course, which starts from what shows unless it asks for a jump."""
        bent = self._bent.pop(name, None)
        if not bent or now_ns >= bent.until_ns:
            return course
        if abs(course.at(now_ns)[0][0] - bent.course.at(now_ns)[0][0]) > _SAME_LEVEL:
            return course
        return self._bend(name, course, bent.at(now_ns)[0][0], now_ns)

    def _bend(self, name: str, course: Course, shown: float, now_ns: int) -> Course:
        (level, _), moving, until_ns = course.at(now_ns)
        if not moving:
            return course
        bent = self._bent[name] = Bent(course, shown - level, now_ns, until_ns)
        return bent


_DARK = (0.0, 0.0, NEVER)


def _plain_fade(course: Course, now_ns: int) -> tuple[float, float, int] | None:
    """If all that is left is an even fade in brightness: from what level, to what, and its end."""
    (first, rgb), moving, end_ns = course.at(now_ns)
    if not moving:
        return _DARK if not first and end_ns == NEVER else None
    (last, last_rgb), _, until_ns = course.at(end_ns)
    early, early_rgb = course.at(now_ns + (end_ns - now_ns) // 4)[0]
    even = abs(early - (3 * first + last) / 4) < 0.01 and early_rgb == rgb
    plain = even and until_ns == NEVER and (last_rgb == rgb or not last)
    return (first, last, end_ns) if plain else None
