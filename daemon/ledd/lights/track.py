"""One value of a light, such as its brightness, as keyframes with even fades between them."""

from collections.abc import Callable
from itertools import pairwise
from typing import Generic, NamedTuple, TypeVar

from ledd.basics.times import MS

T = TypeVar("T")


class Fade(NamedTuple):
    """The time that a change takes. A change with no fade starts and ends at the same instant."""

    start_ns: int
    end_ns: int

    @classmethod
    def lasting(cls, fade_ms: int | None, now_ns: int) -> "Fade":
        return cls(now_ns, now_ns + (fade_ms or 0) * MS)

    @property
    def instant(self) -> bool:
        return self.end_ns <= self.start_ns


def linearly(origin: float, target: float, progress: float) -> float:
    return origin + (target - origin) * progress


class Track(NamedTuple, Generic[T]):
    """A value over time. It is constant before the first keyframe and after the last."""

    keyframes: tuple[tuple[int, T], ...]  # times and values
    interpolate: Callable[[T, T, float], T]

    @property
    def target(self) -> T:
        _, value = self.keyframes[-1]
        return value

    @property
    def start_ns(self) -> int:
        time_ns, _ = self.keyframes[0]
        return time_ns

    @property
    def end_ns(self) -> int:
        time_ns, _ = self.keyframes[-1]
        return time_ns

    @property
    def fixed(self) -> bool:
        return len(self.keyframes) == 1

    def at(self, time_ns: int) -> T:
        if len(self.keyframes) == 1:  # Most tracks are at rest, and this is much the quickest.
            return self.keyframes[0][1]
        for (start_ns, origin), (end_ns, target) in pairwise(self.keyframes):
            if time_ns <= start_ns:
                return origin
            if time_ns < end_ns:
                return self.interpolate(origin, target, (time_ns - start_ns) / (end_ns - start_ns))
        return self.target

    def fixed_at(self, value: T) -> "Track[T]":
        return Track(((0, value),), self.interpolate)

    def fading_to(self, target: T, fade: Fade) -> "Track[T]":
        """Return a track that goes from where this one is to a new target."""
        origin = self.at(fade.start_ns)
        if fade.instant or origin == target:
            return self.fixed_at(target)
        return Track(((fade.start_ns, origin), (fade.end_ns, target)), self.interpolate)

    def with_detour(self, origin: T, waypoint: T, fade: Fade) -> "Track[T]":
        """Fade between two values, and then go on to the target if that is still ahead."""
        # As a dict, so that an instant fade gives one keyframe and not two at the same time.
        detour = {fade.start_ns: origin, fade.end_ns: waypoint}
        ahead = self.keyframes[-1:] if self.end_ns > fade.end_ns else ()
        return Track((*detour.items(), *ahead), self.interpolate)

    def rejoined_from(self, value: T, fade: Fade) -> "Track[T]":
        """Start at another value, and be back on this track when the fade ends."""
        if fade.instant or value == self.at(fade.start_ns):
            return self
        return self.with_detour(value, self.at(fade.end_ns), fade)

    def continued_from(self, value: T, now_ns: int) -> "Track[T]":
        """Start at another value, and go on through the keyframes that are still ahead."""
        ahead = [(time_ns, each) for time_ns, each in self.keyframes if time_ns > now_ns]
        return Track(((now_ns, value), *ahead), self.interpolate) if ahead else self

    def ahead_of(self, now_ns: int) -> tuple[tuple[int, T], ...]:
        """Its keyframes, or just its target if it has arrived."""
        return self.keyframes if self.end_ns > now_ns else ((0, self.target),)

    def mapped(self, convert: Callable[[T], T]) -> "Track[T]":
        keyframes = tuple((time_ns, convert(value)) for time_ns, value in self.keyframes)
        return Track(keyframes, self.interpolate)


UNDIMMED: Track[float] = Track(((0, 100.0),), linearly)
