"""A row whose pixels are channels, as the mixer holds it. Pure.

While all its pixels are alike, it is a light of many channels like any other. Otherwise a `Row`
draws it as on a strip, and to the mixer each picture is a short hold.
"""

from collections.abc import Sequence

from ledd.basics.spec import Channel
from ledd.basics.times import SECOND
from ledd.palette.palette import HALF_BRIGHT, Palette
from ledd.timeline.timeline import RowTimeline, Timeline
from ledd.timing.render.fed_row import make_row
from ledd.timing.render.mixer import Mix, MixedLight
from ledd.timing.render.pixels import Pixels
from ledd.timing.render.row import Handover, Row, Shape
from ledd.timing.render.rows import heaviest_load

_FRAME_NS = SECOND // 60
_MOST_TURNS_TRIED = 8
_PIXELS = Pixels()


def _needs_drawing(timeline: Timeline) -> bool:
    return bool(timeline.row != RowTimeline() or timeline.feed) and not timeline.solo


class MixedRow(MixedLight):
    def __init__(self, name: str, channels: Sequence[Channel]) -> None:
        super().__init__(name, channels)
        self._channels = wired = [channels[i] for i in self.indices]
        # The row draws shares of full, since its pixels may be on chips with different units.
        colours = {channel.component: channel._replace(full_level=1.0) for channel in wired}
        order = list(colours)
        self._width = len(order)
        # Where each channel is among the levels of a picture.
        self._places = [c.pixels[0] * len(order) + order.index(c.component) for c in wired]
        length = len({channel.pixels for channel in wired})
        self._shape = Shape(length, Palette(list(colours.values())), _PIXELS)
        self._row = Row(self._shape, self.timeline, Handover(_PIXELS.pack([0.0] * len(order))))

    def play(self, timeline: Timeline, now_ns: int) -> None:
        super().play(timeline, now_ns)
        self._row = make_row(self._shape, timeline, self._row.handover_to(timeline, now_ns))

    def begin_segment(self, time_ns: int) -> Mix:
        mix = super().begin_segment(time_ns)
        if not _needs_drawing(self.timeline):
            return mix
        self._row.draw(time_ns)
        # Frames are counted back from the end of the pattern's step, so that each cycle has the
        # same ones and can be replayed.
        next_frame_ns = time_ns + 1 + (self.until_ns - time_ns - 1) % _FRAME_NS
        self.moving, self.until_ns = False, min(self.until_ns, max(self._row.due_ns, next_frame_ns))
        if time_ns < self._row.laid_out_ns:
            self.until_ns = min(self.until_ns, self._row.laid_out_ns)
        return self._as_mix(_PIXELS.unpack(self._row.picture), self.timeline, time_ns)

    def heaviest_mixes(self, timeline: Timeline, time_ns: int) -> list[Mix]:
        if not _needs_drawing(timeline):
            return super().heaviest_mixes(timeline, time_ns)
        pixels = heaviest_load([(self._shape, timeline)], time_ns).elements()
        picture = [share for pixel in pixels for share in pixel]
        picture += [0.0] * (self._width * self._shape.length - len(picture))
        # Channels may share a current, so it matters which pixels are the brightest.
        turns = range(0, len(picture), self._width)[:_MOST_TURNS_TRIED]
        return [self._as_mix(picture[n:] + picture[:n], timeline, time_ns) for n in turns]

    def _as_mix(self, picture: Sequence[float], timeline: Timeline, time_ns: int) -> Mix:
        shares = [picture[place] for place in self._places]
        if not self._channels[0].dimmable:
            # The pixel at the edge of a fill would be lit in part.
            on = [channel.balance * timeline.gain for channel in self._channels]
            pairs = zip(shares, on, strict=True)
            shares = [whole if share >= whole * HALF_BRIGHT else 0.0 for share, whole in pairs]
        own, _, _ = timeline.without_pattern_at(time_ns)
        overall = max(self.palette.share(own.level), *shares) or 1.0
        parts = zip(shares, self._channels, strict=True)
        return [share / overall * channel.full_level for share, channel in parts], overall

    def judged(self, levels: Sequence[float]) -> list[int]:
        """Its brightest pixel stands for it, as one that is lit in part has no level to miss."""
        own = super().judged(levels)
        if not _needs_drawing(self.timeline):
            return own
        pixel_of = {i: c.pixels for i, c in zip(self.indices, self._channels, strict=True)}
        brightest = pixel_of[max(own, key=levels.__getitem__)]
        return [i for i in own if pixel_of[i] == brightest]
