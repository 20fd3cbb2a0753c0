"""Lights and their pixels as a few bytes each, for a view that asks many times a second."""

from collections.abc import Iterable
from functools import lru_cache
from itertools import groupby

from ledd.api.reports import lit_colour
from ledd.basics.times import SECOND
from ledd.lights.light import LightConfig
from ledd.lights.model import LightModel
from ledd.palette.palette import Palette
from ledd.timeline.pattern import Cycle, RunningPattern
from ledd.timeline.timeline import Timeline
from ledd_common.colour.shade import Shade
from ledd_common.colour.srgb import to_bytes

_FRAME_NS = SECOND // 30
_PHASES = 512  # of a spread pattern's cycle


def _swatch(shade: Shade) -> bytes:
    """What is lit at all gets a brightness of at least 1."""
    return to_bytes(shade.rgb) + bytes([max(1, round(shade.level * 2.55)) if shade.level else 0])


@lru_cache(maxsize=16)
class _CycleSwatches(dict[int, bytes]):
    """The swatch at each phase of a cycle, worked out when it is first needed."""

    def __init__(self, cycle: Cycle, own: Shade, palette: Palette | None) -> None:
        self._pattern, self._own, self._palette = RunningPattern(cycle, 0, _PHASES), own, palette

    def __missing__(self, phase: int) -> bytes:
        shade, _, _ = self._pattern.at(self._own, phase, self._palette)
        self[phase] = _swatch(shade)
        return self[phase]


@lru_cache(maxsize=16)
def _lags(spread: float, count: int) -> list[int]:
    return [round(spread * _PHASES * pixel / count) for pixel in range(count)]


def _of_light(light: LightConfig, timeline: Timeline, most: int, now_ns: int) -> bytes:
    shade, _, _ = timeline.at(now_ns)
    swatch = _swatch(Shade(shade.level, lit_colour(light, timeline, shade.rgb)))
    count = min(len(light.pixels), most)
    lit, part = timeline.row.lit_pixels(count, now_ns)
    pixels = swatch * lit
    if (pattern := timeline.pattern) and (spread := timeline.row.spread_at(now_ns)):
        own, _, _ = timeline.without_pattern_at(now_ns)
        cycle = _CycleSwatches(pattern.cycle, own, timeline.palette)
        first = (now_ns - pattern.start_ns) * _PHASES // pattern.period_ns
        pixels = b"".join([cycle[(first - lag) % _PHASES] for lag in _lags(spread, count)[:lit]])
    if part:
        pixels += _swatch(timeline.pixel_at(lit, count, now_ns))
    return count.to_bytes(2, "little") + swatch + pixels.ljust(4 * count, b"\0")


def of_lights(model: LightModel, names: Iterable[str], most: int, frames: int) -> bytes:
    """dbus/org.ledd1.xml has the layout. Neighbours that show the same are worked out once."""
    lights, now_ns = model.catalogue.lights, model.now_ns()

    def appearance(name: str) -> object:
        return len(lights[name].pixels), model.shown(name).timeline._replace(palette=None)

    runs = [list(run) for _, run in groupby(names, appearance)]
    return b"".join(
        _of_light(lights[run[0]], model.shown(run[0]).timeline, most, time_ns) * len(run)
        for time_ns in range(now_ns, now_ns + frames * _FRAME_NS, _FRAME_NS)
        for run in runs
    )
