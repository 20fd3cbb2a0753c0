"""A light's part of the frames that another program sends."""

from collections.abc import Hashable
from typing import NamedTuple, Protocol

from ledd_common.colour.shade import WHITE_RGB, Shade, lightness, luminance


class FrameSource(Hashable, Protocol):
    """The frames of one claim."""

    descriptors: tuple[int, int]  # of its memory and its bell
    frame: bytes  # the newest that was read

    def read(self) -> bytes: ...


class Feed(NamedTuple):
    """A timeline that has one is plain white, and says how bright a pixel of 255, 255, 255 is."""

    number: int  # names the source in every process
    start: int  # the light's first byte in a frame
    end: int
    source: FrameSource | None = None

    def __reduce__(self) -> tuple[object, ...]:
        """A source cannot cross the pipe, so the other side opens its own."""
        return Feed, (self.number, self.start, self.end)

    @property
    def pixels(self) -> bytes:
        assert self.source
        return self.source.frame[self.start : self.end]


def shade_of(pixels: bytes, level: float) -> Shade:
    """Return the average of some pixels, if their white has this brightness."""
    red, green, blue = (sum(pixels[primary::3]) for primary in range(3))
    if not (peak := max(red, green, blue)):
        return Shade(0.0, WHITE_RGB)
    share = peak / (len(pixels) // 3) / 255
    return Shade(lightness(luminance(level) * share), (red / peak, green / peak, blue / peak))
