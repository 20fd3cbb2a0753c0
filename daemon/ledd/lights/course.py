"""How a light moves: brightness, colour, dimmer and pattern, each on a way of its own.

A request replaces only the ways that it names, so it cannot disturb the others.
"""

from typing import NamedTuple

from ledd.colour.palette import Palette
from ledd.colour.shade import DARK, WHITE_RGB, Rgb, Shade, mix, scaled
from ledd.lights.track import Track, evenly
from ledd.timeline.pattern import Run
from ledd.timeline.timeline import Timeline

UNDIMMED: Track[float] = Track(((0, 100.0),), evenly)


class Span(NamedTuple):
    """The time that a request takes."""

    now_ns: int
    end_ns: int


class Course(NamedTuple):
    """A change starts with `anchored` and ends with `drawn`, which brings `timeline` up to date."""

    level: Track[float] = Track(((0, 0.0),), evenly)  # 0 is off
    colour: Track[Rgb] = Track(((0, WHITE_RGB),), mix)
    dimmer: Track[float] = UNDIMMED
    run: Run | None = None
    timeline: Timeline = Timeline()

    def shown(self, now_ns: int) -> Shade:
        """What shows, pattern and all, before the dimmer."""
        return self._undimmed(self.timeline.at(now_ns)[0], now_ns)

    def black(self, time_ns: int) -> bool:
        """Whether it is dark at any brightness."""
        return not (any(self.colour.at(time_ns)) or (self.run and self.run.pattern.coloured))

    def _undimmed(self, shade: Shade, now_ns: int) -> Shade:
        dimmer = self.dimmer.at(now_ns)
        return shade if dimmer == 100 else (min(100.0, shade[0] * 100 / dimmer), shade[1])

    def anchored(self, now_ns: int) -> "Course":
        """With each way starting from what the timeline has really reached."""
        own, fading, _ = self.timeline.own(now_ns)
        if not fading:
            return self
        level, rgb = self._undimmed(own, now_ns)
        return self._replace(
            level=self.level.anchored(level, now_ns), colour=self.colour.anchored(rgb, now_ns)
        )

    def frozen(self, now_ns: int) -> "Course":
        """At rest on what shows."""
        level, rgb = self.shown(now_ns)
        return Course(self.level.resting(level), self.colour.resting(rgb), self.dimmer)._replace(
            timeline=Timeline(self.timeline.at(now_ns)[0])
        )

    def taking_over(self, shown: Shade, span: Span) -> "Course":
        """Without a pattern, from what shows back to its own ways."""
        level, rgb = shown
        colour = self.colour
        if level and span.end_ns > span.now_ns:
            lit = self.level.target or self.level.at(span.end_ns)
            colour = colour.rejoined(rgb, *span) if lit else colour.resting(rgb)
        return self._replace(level=self.level.rejoined(level, *span), colour=colour, run=None)

    def aimed(self, level: float | None, rgb: Rgb | None, span: Span, level_ns: int) -> "Course":
        """On its way to a brightness and a colour; None leaves that one as it goes.

        The brightness arrives at `level_ns`.
        """
        moved, colour = self.level, self.colour
        if level is not None and self.black(span.now_ns):
            moved = moved.resting(0.0)
        if not moved.at(span.now_ns):
            colour = colour.resting(rgb or colour.target)  # darkness has no colour to leave
        elif rgb:
            colour = colour.to(rgb, *span)
        return self._replace(
            level=moved if level is None else moved.to(level, span.now_ns, level_ns), colour=colour
        )

    def waning(self, palette: Palette, now_ns: int) -> "Course":
        """For the way out: its colour goes on changing, but into none that is brighter."""
        most_ma = max(palette.tint_ma(self.colour.at(now_ns)))

        def held_down(rgb: Rgb) -> Rgb:
            peak_ma = max(palette.tint_ma(rgb))
            return rgb if peak_ma <= most_ma else scaled(rgb, most_ma / peak_ma)

        return self._replace(colour=self.colour.mapped(held_down))

    def lowered(self, level: float, span: Span) -> "Course":
        """On its way out, and no brighter than this by the end of the span."""
        now_ns, end_ns = span
        if self.level.at(end_ns) <= level:
            return self
        way = self.level.by_way_of((now_ns, self.level.at(now_ns)), (end_ns, level))
        return self._replace(level=way)

    def playing(self, run: Run, shown: Shade, span: Span, in_its_colour: bool = False) -> "Course":
        """With a pattern that sets out from what shows, though never above its own brightness."""
        now_ns, end_ns = span
        own, colour = self.level.at(now_ns), self.colour
        share = min(1.0, shown[0] / own) if own and any(shown[1]) else 0.0
        tint = share, shown[1] if share and run.pattern.coloured else None
        if end_ns == now_ns and share and in_its_colour and not run.pattern.coloured:
            colour = colour.rejoined(shown[1], now_ns, now_ns + run.first_fade_ns)
        if run.start_ns != now_ns:
            end_ns = end_ns if end_ns > now_ns else now_ns + run.first_fade_ns
        elif run.pattern.opens_fading and tint != run.pattern.stretches[0][1]:
            run = run._replace(opening=tint)
        # Out of darkness, the fade of its own brightness is all the way in that it needs.
        lead_in = (tint, now_ns, end_ns) if own and end_ns > now_ns else None
        return self._replace(colour=colour, run=run._replace(lead_in=lead_in))

    def drawn(self, now_ns: int, palette: Palette, solo: str) -> "Course":
        """The timeline has a corner wherever one of the ways has."""
        tracks = (self.level, self.colour, self.dimmer)
        corners = {time_ns for track in tracks for time_ns, _ in track.points if time_ns > now_ns}
        path = [(time_ns, self._shade(time_ns)) for time_ns in (now_ns, *sorted(corners))]
        while len(path) > 1 and _look_alike(path[-1][1], path[-2][1]):
            path.pop()
        target = path[-1][1] if path[-1][1][0] else DARK
        run = self.run if target[0] or len(path) > 1 else None
        blends = len({rgb for _, (_, rgb) in path}) > 1 or (run and run.pattern.coloured)
        timeline = Timeline(
            target, tuple(path) if len(path) > 1 else (), run, solo, palette if blends else None
        )
        return self._replace(timeline=timeline)

    def _shade(self, time_ns: int) -> Shade:
        return self.level.at(time_ns) * (self.dimmer.at(time_ns) / 100), self.colour.at(time_ns)


def _look_alike(a: Shade, b: Shade) -> bool:
    return a == b or not (a[0] or b[0])
