"""Dims timelines as a whole, so that they keep within a chip's limits from now on (law 10). Pure.

To dim each frame by what that frame asks would make a steady light follow its neighbour's blink,
and a rise run into a ceiling. So a light at rest is dimmed by the most that will be asked, and
brightens only when a fade that has freed some current is over. A fade goes evenly from what shows
to what its end can have. The driver still checks every frame, for what this has not foreseen.
"""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import pairwise
from operator import attrgetter
from typing import NamedTuple

from ledd.basics.times import MS, NEVER
from ledd.palette.palette import Palette
from ledd.timeline.pattern import Cycle, RunningPattern
from ledd.timeline.timeline import Timeline, end_of
from ledd.timing.render.frame import Limits, Renderer
from ledd_common.colour.shade import Shade

_RECOVERY_NS = 300 * MS  # the fade by which a light takes up current that has been freed
_PARTS_OF_A_FADE = 4  # A blend of two colours may draw more than either, so it is judged in parts.
_MOST_TIMES = 8  # of each kind, at which the limits are worked out for one request
_MOST_JUDGEMENTS = 400  # lights by times, so that a request for many rows stays quick


class Stretch(NamedTuple):
    """A part of a pattern's cycle, in which the light draws no more than one of `shades`."""

    share: float  # of the cycle
    shades: tuple[Shade, ...]


def stretches(timeline: Timeline, time_ns: int) -> Sequence[Stretch]:
    """All that a timeline's pattern makes of the light's colour at one time, at brightness 100."""
    own, _, _ = timeline.without_pattern_at(time_ns)
    pattern, full = timeline.pattern, Shade(100.0, own.rgb)
    if not (pattern and own.level):
        return (Stretch(1.0, (full,)),)
    found = _stretches_of_cycle(pattern.cycle, full, timeline.palette)
    if time_ns < pattern.repeats_from_ns and not timeline.row.spread_at(time_ns):
        # It is still on its way from what showed before, which may draw more than any step.
        shade, _, _ = pattern.at(full, time_ns, timeline.palette)
        return (*found, Stretch(1.0, (shade,)))
    return found


@lru_cache(maxsize=512)
def _stretches_of_cycle(cycle: Cycle, own: Shade, palette: Palette | None) -> Sequence[Stretch]:
    period_ns = cycle.period_ms * MS
    one_cycle, found, start_ns = RunningPattern(cycle, 0, period_ns), [], 0
    for end_ms, origin, target, _eased in cycle.segments:
        parts = 1 if origin == target else _PARTS_OF_A_FADE
        for first_ns, end_ns in pairwise(_divided(start_ns, end_ms * MS, parts)):
            ends = [one_cycle.at(own, each_ns, palette) for each_ns in (first_ns, end_ns - 1)]
            shades = tuple(dict.fromkeys(shade for shade, _, _ in ends))
            found.append(Stretch((end_ns - first_ns) / period_ns, shades))
        start_ns = end_ms * MS
    return tuple(found)


def _divided(start_ns: int, end_ns: int, parts: int) -> list[int]:
    return [start_ns + (end_ns - start_ns) * part // parts for part in range(parts + 1)]


class Budget:
    """What a chip's limits leave to some timelines, from one time on.

    `before` is what lights at rest went by until then. A fade goes on from any `shown_levels`.
    """

    def __init__(
        self,
        renderer: Renderer,
        timelines: Mapping[str, Timeline],
        now_ns: int,
        before: Limits | None = None,
        shown_levels: Mapping[str, float] = {},
    ) -> None:
        self._palettes = renderer.palettes
        self._now_ns = now_ns
        self._fade_ends_ns: list[int] = []
        self._limits = {now_ns: Limits()}  # by time, in order
        self._most_times = max(1, min(_MOST_TIMES, _MOST_JUDGEMENTS // (len(timelines) or 1)))
        if renderer.may_dim:
            self._fade_ends_ns = self._some_to_come(t.repeats_from_ns for t in timelines.values())
            in_fades_ns = self._some_to_come(_times_in_fades(timelines.values(), now_ns))
            times_ns = sorted({now_ns, *self._fade_ends_ns, *in_fades_ns})
            self._limits = {each: renderer.limits(timelines, each) for each in times_ns}
            # The picture that a row dissolves from is in no timeline, but was within those limits.
            dissolving = any(now_ns < each.row.dissolve[1] for each in timelines.values())
            if dissolving and before and before.budget_scale < self._limits[now_ns].budget_scale:
                self._limits[now_ns] = before
        dims = renderer.may_dim and any(limits.scales for limits in self._limits.values())
        self.asked, self.held = timelines, dict(timelines)
        for light in timelines if dims else shown_levels:
            self.held[light] = self._hold(light, shown_levels.get(light))

    def _some_to_come(self, times_ns: Iterable[int]) -> list[int]:
        """Those that lie ahead, in order. Of many, only the last and a few others are kept."""
        last_first = sorted({each for each in times_ns if each > self._now_ns}, reverse=True)
        return sorted(last_first[:: len(last_first) // self._most_times + 1])

    def _limits_from(self, time_ns: int) -> list[Limits]:
        """All that are to come, from the last end of a fade before a time."""
        ended = self._fade_ends_ns[: bisect_right(self._fade_ends_ns, time_ns)]
        from_ns = ended[-1] if ended else self._now_ns
        return [limits for each_ns, limits in self._limits.items() if each_ns >= from_ns]

    def tightest(self, time_ns: int) -> Limits:
        """The limits that lights at rest go by at a time."""
        if len(self._limits) == 1:  # This is the usual case, and a request waits for the answer.
            return self._limits[self._now_ns]
        return min(self._limits_from(time_ns), key=attrgetter("budget_scale", "full_scale"))

    def _lasting_scale(self, light: str, time_ns: int) -> float:
        return min(limits.scales.get(light, 1.0) for limits in self._limits_from(time_ns))

    def _hold(self, light: str, shown_level: float | None) -> Timeline:
        """Return a light's timeline within the limits."""
        timeline = self.asked[light]
        if self._palettes[light].share(1.0) == 1:  # It is not dimmable, so its level has no say.
            return timeline._replace(gain=self._lasting_scale(light, NEVER))
        keyframes = self._held_fade(light, shown_level)
        faded_ns, _ = keyframes[-1]
        for end_ns in self._fade_ends_ns:
            last_ns, last = keyframes[-1]
            shade = self._dimmed(light, end_ns, self._lasting_scale(light, end_ns))
            if end_ns > faded_ns and shade != last:
                start_ns = max(end_ns, last_ns + 1)
                keyframes += [(start_ns, last), (start_ns + _RECOVERY_NS, shade)]
        _, target = keyframes[-1]
        return timeline._replace(
            target=target, keyframes=tuple(keyframes) if len(keyframes) > 1 else ()
        )

    def _held_fade(self, light: str, shown_level: float | None) -> list[tuple[int, Shade]]:
        """The keyframes from now to the end of its own fade, which is only one if it has none."""
        timeline, now_ns = self.asked[light], self._now_ns
        # A picture that fades may come to draw more, so its end counts as that of a fade.
        times_ns = [*(time_ns for time_ns, _ in timeline.keyframes), _picture_faded_ns(timeline)]
        keyframes = {
            time_ns: self._dimmed(light, time_ns, self._lasting_scale(light, time_ns))
            for time_ns in [now_ns, *(each for each in times_ns if each > now_ns)]
        }
        if (faded_ns := max(keyframes)) > now_ns:
            own, _, _ = timeline.without_pattern_at(now_ns)
            keyframes[now_ns] = own if shown_level is None else Shade(shown_level, own.rgb)
        # On the way it may have more than a light at rest, but not more than its share just then.
        for time_ns, limits in self._limits.items():
            if time_ns < faded_ns and light in limits.scales:
                so_far = timeline._replace(keyframes=tuple(sorted(keyframes.items())))
                shade, _, _ = so_far.without_pattern_at(time_ns)
                most = self._dimmed(light, time_ns, limits.scales[light])
                if shade.level > most.level:
                    keyframes[time_ns] = Shade(most.level, shade.rgb)
        return sorted(keyframes.items())

    def _dimmed(self, light: str, time_ns: int, scale: float) -> Shade:
        """Its own shade at a time, with its pattern's brightest step at a share of the light."""
        timeline, palette = self.asked[light], self._palettes[light]
        own, _, _ = timeline.without_pattern_at(time_ns)
        segments = timeline.pattern.cycle.segments if timeline.pattern else ()
        top = max((segment.target.share for segment in segments), default=1.0)
        if scale == 1 or not own.level * top:
            return own
        return Shade(palette.brightness(palette.share(own.level * top) * scale) / top, own.rgb)


def _picture_faded_ns(timeline: Timeline) -> int:
    row = timeline.row
    return end_of(row.fill, row.colors, row.background) if timeline.target.level else 0


def _times_in_fades(timelines: Iterable[Timeline], now_ns: int) -> Iterator[int]:
    for timeline in timelines:
        if (end_ns := _picture_faded_ns(timeline)) > now_ns:
            yield from _divided(now_ns, end_ns, _PARTS_OF_A_FADE)
        for (start_ns, origin), (end_ns, target) in pairwise(timeline.keyframes):
            parts = 1 if origin.rgb == target.rgb else _PARTS_OF_A_FADE
            yield from _divided(min(end_ns, max(start_ns, now_ns)), end_ns, parts)
