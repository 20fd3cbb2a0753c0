"""Renders a strip: has its rows drawn when they are due, and joins them into one picture."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache, lru_cache
from itertools import starmap
from math import ceil, sqrt
from operator import itemgetter

from ledd.basics.spec import Channel
from ledd.basics.times import MS, NEVER, SECOND
from ledd.chips.base import Demand, Plan
from ledd.chips.strip import FULL_CODE, Strip, within_budget
from ledd.palette.palette import Palette
from ledd.protocol.messages import Shortfall
from ledd.timeline.gradient import Gradient, between, laid_along
from ledd.timeline.pixels import RowShades
from ledd.timeline.timeline import RowTimeline, Timeline
from ledd.timing.meter import Meter
from ledd.timing.render.budget import Stretch, stretches
from ledd.timing.render.fed_row import FedRow, cut_to_budget, make_row
from ledd.timing.render.frame import Frame, Limits
from ledd.timing.render.pixels import BytePixels
from ledd.timing.render.row import Handover, Row, Shape
from ledd.timing.render.shortfalls import misses
from ledd_common.colour.shade import Rgb, Shade

_FRAME_NS = SECOND // 60
_MOST_RECORDED_BYTES = 4_000_000
_FIRST_STEP = 1 / FULL_CODE
_BISECTIONS = 12
_MOST_COLOURS_JUDGED = 48  # of one gradient, so that a request for a long row stays quick
_PIXELS = BytePixels()


# Pixels' levels, each with the number of pixels that have them.
_Load = Counter[tuple[float, ...]]


@lru_cache(maxsize=512)
def _heaviest(cycle: Sequence[Stretch], shape: Shape, lit: int, spread: float) -> Counter[Shade]:
    """The shades that draw most, and how many of a row's lit pixels can have each at once."""
    shades = [(max(shades, key=shape.weight), share) for share, shades in cycle]
    found: Counter[Shade] = Counter()
    for shade, share in sorted(shades, key=lambda each: shape.weight(each[0]), reverse=True):
        at_once = ceil(round(share * shape.length / spread, 9)) * ceil(spread) if spread else lit
        found[shade] += min(at_once, lit - found.total())
    return +found


@lru_cache(maxsize=32)
def _heaviest_colours(gradient: Gradient, shape: Shape, lit: int) -> list[Rgb]:
    """The colours of the lit pixels, the heaviest first. Each stands for a few lighter ones."""
    colours = laid_along(gradient, shape.length)[:lit]
    heaviest_first = sorted(colours, key=lambda rgb: -sum(shape.palette.full_tint(rgb)))
    run = lit // _MOST_COLOURS_JUDGED + 1
    return [heaviest_first[pixel - pixel % run] for pixel in range(lit)]


def _heaviest_shades(shape: Shape, timeline: Timeline, time_ns: int) -> Counter[Shade]:
    """What `_heaviest` gives for the pixels that are filled, in the colours of any gradient."""
    lit = ceil(sum(timeline.row.lit_pixels(shape.length, time_ns)))
    shades = _heaviest(stretches(timeline, time_ns), shape, lit, abs(timeline.spread_at(time_ns)))
    if not (gradients := timeline.gradients_at(time_ns)):
        return shades.copy()
    origin, target, progress = gradients
    gradient = between(origin, target, progress) if progress < 1 else target
    pairs = zip(shades.elements(), _heaviest_colours(gradient, shape, lit), strict=False)
    top = max((level for level, _ in shades), default=0.0)
    laid: Counter[Shade] = Counter()
    for (shade, rgb), count in Counter(pairs).items():
        if timeline.pattern and timeline.pattern.cycle.coloured:
            # A step with a colour of its own may draw less than the gradient does at another step.
            laid[max(shade, Shade(top, rgb), key=shape.weight)] += count
        else:
            laid[Shade(shade.level, rgb)] += count
    return laid


def heaviest_load(rows: Iterable[tuple[Shape, Timeline]], time_ns: int) -> _Load:
    """The most that rows ask in a cycle of their patterns, with their fades as at one time."""
    load: _Load = Counter()
    for (shape, timeline), alike in Counter(rows).items():
        own, _, _ = timeline.without_pattern_at(time_ns)
        shades = _heaviest_shades(shape, timeline, time_ns)
        if any(background := timeline.row.background_at(time_ns)):
            filled, _ = timeline.row.lit_pixels(shape.length, time_ns)
            shades[Shade(100.0, background)] += shape.length - filled
        for (level, rgb), count in shades.items():
            shade = Shade(level * own.level / 100, rgb)
            load[tuple(timeline.levels(shade, shape.palette))] += count * alike
    return load


def _codes(load: _Load, scale: float) -> float:
    """At rest a pixel is rounded, and in a dim fade a row has the exact level on average."""
    total = 0.0
    for levels, count in load.items():
        rounded = sum(_PIXELS.pack([level * scale for level in levels]))
        total += count * max(rounded, sum(levels) * scale * FULL_CODE)
    return total


def _most_codes(rows: Sequence[Row], times_ns: Iterable[int], scale: float) -> float:
    kinds = [(row.shape, row.timeline) for row in rows]
    return max(_codes(heaviest_load(kinds, time_ns), scale) for time_ns in times_ns)


class RowRenderer:
    """A `Renderer`. Its work for a frame grows with the rows that differ, not with the lights."""

    longest_batch_ns = 2 * MS  # A strip has its bus to itself, so only a request has to wait.

    def __init__(self, driver: Strip, meter: Meter) -> None:
        self._driver = driver
        self._meter = meter
        self._width = width = len(driver.order)
        count = driver.spec.options["pixels"]
        wired: dict[str, list[Channel]] = {light: [] for light in driver.spec.lights}
        for channel in sorted(driver.spec.channels, key=lambda c: driver.place_of(c.component)):
            wired[channel.light].append(channel)
        self._pixels = {light: channels[0].pixels for light, channels in wired.items()}
        self.palettes: Mapping[str, Palette] = {
            light: Palette(channels) for light, channels in wired.items()
        }
        alike: dict[tuple[Channel, ...], Palette] = {}
        self._shapes: dict[str, Shape] = {}
        for light, channels in wired.items():
            unnamed = tuple(c._replace(name="", light="", pixels=()) for c in channels)
            palette = alike.setdefault(unnamed, self.palettes[light])
            self._shapes[light] = Shape(len(self._pixels[light]), palette, _PIXELS)
        dark, fresh = cache(Row), Handover(bytes(width))
        self._rows = {
            light: dark(shape, Timeline(), fresh) for light, shape in self._shapes.items()
        }
        self._distinct: list[Row] = []
        self._fed: list[FedRow] = []
        self._codes_for_frames = 0  # what the other rows leave to the fed ones
        self._gather = _gatherer(self._pixels.values(), count, width)
        self._pixel_count = sum(map(len, self._pixels.values()))
        self.may_dim = self._pixel_count * width * FULL_CODE > driver.most_codes
        self.most_recorded = _MOST_RECORDED_BYTES // len(driver.encode(bytes(count * width)))
        self.timelines: Sequence[Timeline] = []
        self._ends_ns: list[int] = []  # of the rows' fades
        # What `_share_first_steps` allows until the fades are over, and from then on.
        self._faded_ns = 0
        self._allowed_in_fades: dict[Row, int] = {}
        self._allowed_at_rest: dict[Row, int] = {}
        self._judged: tuple[int, list[Shortfall]] | None = None

    def _kind(self, light: str, timeline: Timeline) -> tuple[Shape, Timeline]:
        """What is equal for lights that look alike."""
        shape = self._shapes[light]
        if timeline.solo:  # It names a channel, which only the light's own palette knows.
            shape = shape._replace(palette=self.palettes[light])
        return shape, timeline._replace(palette=timeline.palette and shape.palette)

    def limits(self, timelines: Mapping[str, Timeline], time_ns: int) -> Limits:
        """Frames cannot be foreseen, so their rows are left a share by their length."""
        fed = sum(len(self._pixels[light]) for light, each in timelines.items() if each.feed)
        most = self._driver.most_codes
        most -= min(fed * self._width * FULL_CODE, most * fed // self._pixel_count)
        timelines = {light: each for light, each in timelines.items() if not each.feed}
        load = heaviest_load(starmap(self._kind, timelines.items()), time_ns)
        if _codes(load, 1.0) <= most:
            return Limits()
        low, high = _FIRST_STEP, 1.0
        for _ in range(_BISECTIONS):
            middle = sqrt(low * high)
            low, high = (middle, high) if _codes(load, middle) <= most else (low, middle)
        causes = dict.fromkeys(timelines, self._driver.OVER_BUDGET)
        return Limits(dict.fromkeys(timelines, low), causes, budget_scale=low)

    def play(self, timelines: Mapping[str, Timeline], limits: Limits, now_ns: int) -> None:
        shared_row = cache(make_row)
        handover = cache(lambda old, timeline: old.handover_to(timeline, now_ns))
        for light, asked in timelines.items():
            shape, timeline = self._kind(light, asked)
            self._rows[light] = shared_row(shape, timeline, handover(self._rows[light], timeline))
        self._distinct = list(dict.fromkeys(self._rows.values()))
        self.timelines = [row.timeline for row in self._distinct]
        self._fed = [row for row in self._distinct if isinstance(row, FedRow)]
        if self._fed and self.may_dim:
            # It goes by the most that the others will ask, so frames do not pulse beside a blink.
            others = [row for row in self._rows.values() if not row.timeline.feed]
            faded_ns = max([now_ns, *(row.timeline.faded_ns for row in others)])
            others_codes = ceil(_most_codes(others, {now_ns, faded_ns}, scale=1.0))
            self._codes_for_frames = max(0, self._driver.most_codes - others_codes)
        self._ends_ns = sorted({each.settled_ns for each in self.timelines})
        self._allowed_in_fades, self._allowed_at_rest, self._judged = {}, {}, None
        if limits.budget_scale <= _FIRST_STEP:
            self._faded_ns = max(now_ns, *(each.faded_ns for each in self.timelines))
            self._allowed_in_fades = self._share_first_steps((now_ns, self._faded_ns))
            self._allowed_at_rest = self._share_first_steps((self._faded_ns,))

    def _share_first_steps(self, times_ns: Sequence[int]) -> dict[Row, int]:
        """If the budget has no first step for every pixel, say how many codes each row may light.

        Each gets one pixel, and the rest goes by what they ask.
        """
        asked = {row: _most_codes([row], times_ns, _FIRST_STEP) for row in self._distinct}
        by_light = [asked[row] for row in self._rows.values() if asked[row]]
        if sum(by_light) <= self._driver.most_codes:
            return {}
        spare = max(0, self._driver.most_codes - self._width * len(by_light))
        return {row: self._width + int(spare * own / sum(by_light)) for row, own in asked.items()}

    def rewind(self, time_ns: int, shown: Frame) -> None:
        for row in self._distinct:
            row.due_ns = 0

    def render(self, time_ns: int, recording: bool) -> tuple[Frame, int]:
        due_ns, resting = NEVER, 0
        for place, row in enumerate(self._distinct):
            if row.due_ns <= time_ns:
                row.draw(time_ns)
            if row.due_ns == NEVER:
                resting |= 1 << place
            elif row.due_ns < due_ns:
                due_ns = row.due_ns
        plan = self._plan(time_ns)
        frame = Frame(Demand(plan.levels, ()), plan, resting)
        # A dark picture is not enough, or a blink or a black frame would switch the supply.
        is_switched = due_ns == NEVER and self._driver.spec.enable
        if is_switched and not any(timeline.target.level for timeline in self.timelines):
            frame.power_down = self._driver.shut_down
        # A long strip takes more than a sixtieth of a second to send.
        interval_ns = max(_FRAME_NS, self._driver.frame_ns * 5 // 4) * self._meter.slowdown
        due_ns = max(due_ns, time_ns - time_ns % interval_ns + interval_ns)
        for end_ns in self._ends_ns:
            if time_ns < end_ns < due_ns:
                due_ns = end_ns  # A fade ends on time, also between two frames.
        return frame, due_ns

    def plan_newest_frames(self) -> Plan:
        """In place of `render`, once all its timelines are at rest."""
        for row in self._fed:
            row.draw_newest_frame()
        return self._plan(NEVER)

    def _plan(self, time_ns: int) -> Plan:
        rows, most, kept = self._rows.values(), self._driver.most_codes, 1.0
        if self._fed and self.may_dim:
            kept = cut_to_budget(self._fed, self._codes_for_frames, self._width)
        allowances = self._allowed_in_fades if time_ns < self._faded_ns else self._allowed_at_rest
        joined = b"".join([row.picture for row in rows])
        if not allowances and self.may_dim and (total := sum(joined)) > most:
            # A blend or its rounding draws more than was foreseen. Rows at rest do not pay for it.
            moving = {row: sum(row.picture) for row in self._distinct if row.moves_at(time_ns)}
            asked = sum(moving.get(row, 0) for row in rows)
            if (left := most - (total - asked)) > 0:
                allowances = {row: codes * left // asked for row, codes in moving.items()}
        if allowances:
            cut = {row: self._cut(row, allowance, time_ns) for row, allowance in allowances.items()}
            joined = b"".join([cut.get(row, row.picture) for row in rows])
        picture = bytes(self._gather(joined + b"\0")) if self._gather else joined
        plan = self._driver.plan(Demand(picture, ()))
        return plan._replace(scale=kept) if kept < 1 else plan

    def _cut(self, row: Row, allowance: int, time_ns: int) -> bytes:
        if self._allowed_in_fades and (lit_end := row.lit_end(time_ns)):
            # It fades only the pixels that its lit end keeps, or a rise would lose some on the way.
            return bytes(map(min, row.picture, within_budget(lit_end, allowance, self._width)))
        return within_budget(row.picture, allowance, self._width)

    def shortfalls(self, shown: Frame, limits: Limits) -> Iterable[Shortfall]:
        if not self._judged or self._judged[0] != shown.resting:
            self._judged = shown.resting, list(self._find_shortfalls(shown, limits))
        return self._judged[1]

    def _find_shortfalls(self, shown: Frame, limits: Limits) -> Iterator[Shortfall]:
        """A row at rest is judged by the average of its pixels."""
        now_ns, width, codes = self._driver.clock.now_ns(), self._width, shown.plan.levels
        resting = {row for i, row in enumerate(self._distinct) if shown.resting >> i & 1}
        for light, row in self._rows.items():
            if row not in resting or row in self._fed or row.timeline.row.spread_at(now_ns):
                continue
            count, levels = _average_levels(row, now_ns)
            if not any(levels):
                continue
            lit = self._pixels[light][:count]
            real = [
                sum([codes[pixel * width + place] for pixel in lit]) / count / FULL_CODE
                for place in range(width)
            ]
            if misses([level / limits.scales.get(light, 1.0) for level in levels], real):
                cause = self._driver.shortfall_cause(shown.demand, shown.plan, ())
                # It is reported as a level of the light's own colour.
                shade, _, _ = row.timeline.at(now_ns)
                level = sum(real) * sum(row.levels(shade)) / sum(levels)
                yield Shortfall(light, float(f"{level:.3g}"), limits.causes.get(light, cause))


def _average_levels(row: Row, time_ns: int) -> tuple[int, list[float]]:
    """How many pixels stand for a row, and their average. A plain one has those wholly filled."""
    timeline, length = row.timeline, row.shape.length
    if timeline.at_rest().row._replace(fill=RowTimeline().fill) == RowTimeline():
        whole, _ = timeline.row.lit_pixels(length, time_ns)
        shade, _, _ = timeline.at(time_ns)
        return whole, row.levels(shade) if whole else []
    pixels = map(row.pixel_levels, RowShades(timeline, length, time_ns).picked(length))
    return length, [sum(colour) / length for colour in zip(*pixels, strict=True)]


def _gatherer(
    rows: Iterable[Sequence[int]], count: int, width: int
) -> "itemgetter[tuple[int, ...]] | None":
    """What picks a strip's codes from its joined rows and a zero, unless they are the same."""
    joined = [pixel for row in rows for pixel in row]
    if joined == list(range(count)):
        return None
    places = [-1] * (count * width)
    for place, pixel in enumerate(joined):
        places[pixel * width : (pixel + 1) * width] = range(place * width, (place + 1) * width)
    return itemgetter(*places)
