"""One thing about a light, such as its brightness, on its way to where it was last sent."""

from collections.abc import Callable
from itertools import pairwise
from typing import Generic, NamedTuple, TypeVar

T = TypeVar("T")


def evenly(origin: float, target: float, progress: float) -> float:
    return origin + (target - origin) * progress


class Track(NamedTuple, Generic[T]):
    points: tuple[tuple[int, T], ...]  # times and values; it rests on the last
    between: Callable[[T, T, float], T]

    @property
    def target(self) -> T:
        return self.points[-1][1]

    @property
    def end_ns(self) -> int:
        return self.points[-1][0]

    def at(self, time_ns: int) -> T:
        for (start_ns, origin), (end_ns, target) in pairwise(self.points):
            if time_ns <= start_ns:
                return origin
            if time_ns < end_ns:
                return self.between(origin, target, (time_ns - start_ns) / (end_ns - start_ns))
        return self.target

    def resting(self, value: T) -> "Track[T]":
        return Track(((0, value),), self.between)

    def to(self, target: T, now_ns: int, end_ns: int) -> "Track[T]":
        """From where it is to a new target."""
        origin = self.at(now_ns)
        if end_ns <= now_ns or origin == target:
            return self.resting(target)
        return Track(((now_ns, origin), (end_ns, target)), self.between)

    def by_way_of(self, *points: tuple[int, T]) -> "Track[T]":
        """Through these points, and then on to its target if that is still ahead."""
        ahead = self.points[-1:] if self.end_ns > points[-1][0] else ()
        return Track((*dict(points).items(), *ahead), self.between)

    def rejoined(self, value: T, now_ns: int, end_ns: int) -> "Track[T]":
        """From another value back to its own way."""
        if end_ns <= now_ns or value == self.at(now_ns):
            return self
        return self.by_way_of((now_ns, value), (end_ns, self.at(end_ns)))

    def mapped(self, convert: Callable[[T], T]) -> "Track[T]":
        return Track(tuple((time_ns, convert(v)) for time_ns, v in self.points), self.between)

    def anchored(self, value: T, now_ns: int) -> "Track[T]":
        """The rest of its way, from the value that really shows."""
        ahead = [point for point in self.points if point[0] > now_ns]
        return Track(((now_ns, value), *ahead), self.between) if ahead else self
