"""Lights and their pixels as a few bytes each, for a view that asks many times a second."""

from collections.abc import Iterable
from functools import cache, lru_cache
from itertools import groupby

from ledd.api.reports import lit_colour
from ledd.basics.times import SECOND
from ledd.lights.light import LightConfig
from ledd.lights.model import LightModel
from ledd.timeline.pixels import RowShades
from ledd.timeline.timeline import Timeline
from ledd_common.colour.shade import Shade
from ledd_common.colour.srgb import to_bytes

_FRAME_NS = SECOND // 30


@lru_cache(maxsize=4096)
def _swatch(shade: Shade) -> bytes:
    """What is lit at all gets a brightness of at least 1."""
    return to_bytes(shade.rgb) + bytes([max(1, round(shade.level * 2.55)) if shade.level else 0])


def _of_light(light: LightConfig, timeline: Timeline, most: int, now_ns: int) -> bytes:
    shade, _, _ = timeline.at(now_ns)
    swatch = _swatch(Shade(shade.level, lit_colour(light, timeline, shade.rgb)))
    pixels = RowShades(timeline, len(light.pixels), now_ns).picked(most) if light.pixels else []
    return len(pixels).to_bytes(2, "little") + swatch + b"".join(map(_swatch, pixels))


def of_lights(model: LightModel, names: Iterable[str], most: int, frames: int) -> bytes:
    """dbus/org.ledd1.xml has the layout. Neighbours that show the same are worked out once."""
    lights, now_ns = model.catalogue.lights, model.now_ns()

    @cache  # No frame that is to come is known, so the newest stands for them all.
    def of_fed_light(name: str) -> bytes:
        if not (timeline := model.fed_timeline(name)):
            return b""
        count = len(lights[name].pixels)
        pixels = RowShades(timeline, count, now_ns).picked(most) if count else []
        average, _, _ = model.shown(name).timeline.at(now_ns)
        return len(pixels).to_bytes(2, "little") + b"".join(map(_swatch, [average, *pixels]))

    def appearance(name: str) -> object:
        if of_fed_light(name):
            return name
        return len(lights[name].pixels), model.shown(name).timeline._replace(palette=None)

    runs = [list(run) for _, run in groupby(names, appearance)]
    return b"".join(
        of_fed_light(run[0])
        or _of_light(lights[run[0]], model.shown(run[0]).timeline, most, time_ns) * len(run)
        for time_ns in range(now_ns, now_ns + frames * _FRAME_NS, _FRAME_NS)
        for run in runs
    )
