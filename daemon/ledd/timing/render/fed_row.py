"""A row that shows the frames of another program. Pure."""

from collections.abc import Sequence

from ledd.chips.strip import within_budget
from ledd.timeline.feed import shade_of
from ledd.timeline.timeline import Timeline
from ledd.timing.render.pixels import BytePixels
from ledd.timing.render.row import Handover, Row, Shape

_EVERY_BYTE = bytes(range(256))


class FedRow(Row):
    """It must be drawn again for each frame."""

    def handover_to(self, timeline: Timeline, now_ns: int) -> Handover:
        """A frame has no one shade to fade from, so each pixel dissolves from what it showed."""
        handover = super().handover_to(timeline, now_ns)
        if timeline.feed or not self.picture:
            return handover
        _, end_ns = timeline.row.dissolve
        return handover._replace(dissolve_from=self.picture, dissolve_ns=(now_ns, end_ns))

    def moves_at(self, time_ns: int) -> bool:
        return True

    def draw(self, time_ns: int) -> None:
        (level, _), fading, until_ns = self.timeline.without_pattern_at(time_ns)
        self.due_ns = time_ns if fading else until_ns
        _, palette, pixels = self.shape
        gains = palette.plane_gains() if isinstance(pixels, BytePixels) else []
        share = palette.share(level)
        self._level = level
        # For each code of a pixel, its place, the plane that it comes from, and a table.
        self._codes = [
            (place, plane, self._dimmed(_EVERY_BYTE, gain * share))
            for place, (plane, gain) in enumerate(gains)
        ]
        self.draw_newest_frame()

    def draw_newest_frame(self) -> None:
        """At the brightness of the last `draw`."""
        feed, (length, palette, pixels) = self.timeline.feed, self.shape
        assert feed
        frame = feed.pixels
        if width := len(self._codes):
            picture, planes = bytearray(length * width), palette.planes(frame)
            for place, plane, table in self._codes:
                picture[place::width] = planes[plane].translate(table)
            self.uncut = self.picture = bytes(picture)
        else:
            shades = [shade_of(frame[at : at + 3], self._level) for at in range(0, len(frame), 3)]
            packed = [pixels.pack(self.levels(shade)) for shade in shades]
            self.uncut = self.picture = b"".join(packed)


def make_row(shape: Shape, timeline: Timeline, handover: Handover) -> Row:
    return (FedRow if timeline.feed else Row)(shape, timeline, handover)


def cut_to_budget(rows: Sequence[FedRow], most_codes: int, width: int) -> float:
    """Dim their pictures alike until they fit together, and return the share that they keep."""
    uncut = b"".join([row.uncut for row in rows])
    cut, start = within_budget(uncut, most_codes, width), 0
    for row in rows:
        row.picture = cut[start : (start := start + len(row.uncut))]
    return 1.0 if cut is uncut else sum(cut) / sum(uncut)
