"""Paints a strip: draws its rows into one picture when they are due, and has that sent."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

from ledd.drivers.base import Demand, Plan
from ledd.drivers.strip import FULL_CODE, Strip
from ledd.ports.faults import ChipFault
from ledd.protocol.messages import ChipHealth, Shortfall
from ledd.spec import ChipSpec
from ledd.timeline.timeline import RowTimeline, Timeline
from ledd.times import NEVER, SECOND
from ledd.timing.meter import Meter
from ledd.timing.render.row import Row
from ledd.timing.scheduler import Task
from ledd.timing.shortfalls import misses

_FRAME_NS = SECOND // 60
_NOTHING_SHOWN = Plan((), b"")


class _Copy(NamedTuple):
    """Where some of a row's codes go in the strip's picture."""

    of_row: slice
    of_strip: slice


def _copies(pixels: Sequence[int], width: int) -> Iterator[_Copy]:
    """One copy for each colour of each run of neighbouring pixels, which may go either way."""
    ends = [end for end in range(1, len(pixels)) if abs(pixels[end] - pixels[end - 1]) != 1]
    for start, end in zip([0, *ends], [*ends, len(pixels)], strict=True):
        first, last = pixels[start], pixels[end - 1]
        step = width if last >= first else -width
        for place in range(width):
            stop = last * width + place + step
            yield _Copy(
                slice(start * width + place, end * width, width),
                slice(first * width + place, stop if stop >= 0 else None, step),
            )


class StripPainter:
    """It stands in for `Painter`, and is used in the same way.

    It needs no planner and no player, because a frame is cheap to draw and need not be exact in
    time. `paint_task` runs again for each frame.
    """

    player = None

    def __init__(
        self, driver: Strip, meter: Meter, paint_task: Task, on_shown: Callable[[], None]
    ) -> None:
        self._driver = driver
        self._meter = meter
        self._clock = driver.clock
        self._on_shown = on_shown
        self._rows: dict[str, Row] = {}
        self._copies: dict[Row, list[_Copy]] = {}
        self._picture = bytearray()
        self._plan = _NOTHING_SHOWN
        self._shortfalls: tuple[Shortfall, ...] = ()
        self.update_pending = False  # The strip has yet to show the last request.
        self.paint_task = paint_task
        self.tasks = (paint_task,)

    def configure(self, spec: ChipSpec, timelines: Mapping[str, Timeline]) -> None:
        driver = self._driver
        driver.configure(spec)
        width = len(driver.order)
        in_wire_order = sorted(spec.channels, key=lambda each: driver.place_of(each.component))
        self._rows = {
            light: Row([channel for channel in in_wire_order if channel.light == light])
            for light in spec.lights
        }
        self._copies = {row: list(_copies(row.pixels, width)) for row in self._rows.values()}
        self._picture = bytearray(spec.options["pixels"] * width)
        for light in timelines.keys() & spec.lights:
            self.play(light, timelines[light])

    def play(self, light: str, timeline: Timeline) -> None:
        self._rows[light].play(timeline, self._clock.now_ns())

    def paint_soon(self) -> None:
        self.update_pending = True
        self.paint_task.due_ns = min(self.paint_task.due_ns, self._clock.now_ns())

    def start(self, adopt: bool) -> None:
        self._driver.start(adopt)

    def stop(self) -> None:
        self.paint_task.due_ns = NEVER
        self.update_pending, self._plan, self._shortfalls = False, _NOTHING_SHOWN, ()

    @property
    def lit(self) -> bool:
        return any(self._plan.levels)

    @property
    def busy(self) -> bool:
        return self.paint_task.due_ns != NEVER

    def paint(self) -> None:
        now_ns, was_over_budget = self._clock.now_ns(), self._plan.scale < 1
        came_to_rest = self._show(now_ns)
        # A long strip takes more than a sixtieth of a second to send.
        interval_ns = max(_FRAME_NS, self._driver.frame_ns * 5 // 4) * self._meter.slowdown
        due_ns = min([row.due_ns for row in self._copies], default=NEVER)
        due_ns = max(due_ns, now_ns - now_ns % interval_ns + interval_ns)
        # A fade ends on time, also between two frames.
        ends_ns = [row.settled_ns for row in self._copies if row.settled_ns > now_ns]
        self.paint_task.due_ns = min([due_ns, *ends_ns])
        if self.update_pending or came_to_rest or was_over_budget != (self._plan.scale < 1):
            self.update_pending, self._shortfalls = False, tuple(self._find_shortfalls(now_ns))
            self._on_shown()

    def _show(self, time_ns: int) -> bool:
        """Draw the rows that are due, and send. Return whether one of them has come to rest."""
        came_to_rest = False
        for row, copies in self._copies.items():
            if row.due_ns <= time_ns:
                codes = row.draw(time_ns)
                for of_row, of_strip in copies:
                    self._picture[of_strip] = codes[of_row]
                came_to_rest = came_to_rest or row.due_ns == NEVER
        self._plan = self._driver.plan(Demand(bytes(self._picture), ()))
        self._driver.prepare(self._plan, 0)
        return came_to_rest

    def _find_shortfalls(self, now_ns: int) -> Iterator[Shortfall]:
        """A row at rest is judged by its first pixel, if that is wholly lit."""
        plan, width = self._plan, len(self._driver.order)
        for light, row in self._rows.items():
            whole_pixels, _ = row.timeline.row.lit_pixels(len(row.pixels), now_ns)
            if row.due_ns != NEVER or not whole_pixels:
                continue
            shade, _, _ = row.timeline.at(now_ns)
            start = row.pixels[0] * width
            asked = row.levels(shade)
            real = [code / FULL_CODE for code in plan.levels[start : start + width]]
            if misses(asked, real):
                cause = self._driver.shortfall_cause(Demand(asked, ()), plan, range(width))
                yield Shortfall(light, float(f"{sum(real):.3g}"), cause)

    def review(self) -> None:
        """A row at rest follows the budget's scale while others move, so it is judged again."""
        if self._plan.scale < 1 and not self.update_pending:
            self._shortfalls = tuple(self._find_shortfalls(self._clock.now_ns()))

    def park(self) -> bool:
        """Leave each row steady, at its target. False if the strip is not left lit."""
        now_ns = self._clock.now_ns()
        for row in self._rows.values():
            fill = RowTimeline(fill=((0, row.timeline.row.fill_at(NEVER)),))
            row.play(Timeline(row.timeline.target, row=fill), now_ns)
        try:
            self._show(now_ns)
        except ChipFault:
            return False
        return self.lit

    def describe(self, health: ChipHealth) -> ChipHealth:
        return health._replace(budget_scale=round(self._plan.scale, 3), shortfalls=self._shortfalls)
