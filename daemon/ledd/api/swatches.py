"""Lights and their pixels as a few bytes each, for a view that asks many times a second."""

from collections.abc import Iterable
from functools import cache, lru_cache
from itertools import groupby

from ledd.api.reports import lit_colour, pixel_shades
from ledd.basics.times import SECOND
from ledd.lights.model import LightModel
from ledd_common.colour.shade import Shade
from ledd_common.colour.srgb import to_bytes

_FRAME_NS = SECOND // 30


@lru_cache(maxsize=4096)
def _swatch(shade: Shade) -> bytes:
    """What is lit at all gets a brightness of at least 1."""
    return to_bytes(shade.rgb) + bytes([max(1, round(shade.level * 2.55)) if shade.level else 0])


def of_lights(model: LightModel, names: Iterable[str], most: int, frames: int) -> bytes:
    """dbus/org.ledd1.xml has the layout. Neighbours that show the same are worked out once."""
    lights, now_ns = model.catalogue.lights, model.now_ns()

    def appearance(name: str) -> object:
        if model.fed_timeline(name):
            return name
        return len(lights[name].pixels), model.shown(name).timeline._replace(palette=None)

    @cache
    def of_light(name: str, time_ns: int) -> bytes:
        timeline = model.shown(name).timeline
        (level, rgb), _, _ = timeline.at(time_ns)
        pixels = pixel_shades(model, name, most, time_ns)
        shades = [Shade(level, lit_colour(lights[name], timeline, rgb)), *pixels]
        return len(pixels).to_bytes(2, "little") + b"".join(map(_swatch, shades))

    runs = [list(run) for _, run in groupby(names, appearance)]
    return b"".join(
        # No frame that is to come is known, so the newest stands for them all.
        of_light(run[0], now_ns if model.fed_timeline(run[0]) else time_ns) * len(run)
        for time_ns in range(now_ns, now_ns + frames * _FRAME_NS, _FRAME_NS)
        for run in runs
    )
