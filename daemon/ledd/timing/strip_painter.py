"""Paints a strip: draws its rows into one picture when they are due, and has that sent."""

from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from copy import copy
from typing import NamedTuple

from ledd.basics.spec import ChipSpec
from ledd.basics.times import MS, NEVER, SECOND
from ledd.chips.base import Demand, Plan
from ledd.chips.strip import FULL_CODE, Strip
from ledd.protocol.messages import ChipHealth, Shortfall
from ledd.timeline.timeline import RowTimeline, Timeline
from ledd.timing.meter import Meter
from ledd.timing.render.row import Row
from ledd.timing.scheduler import Task
from ledd.timing.shortfalls import misses
from ledd.transports.base import Clock
from ledd.transports.faults import ChipFault

_FRAME_NS = SECOND // 60
_MOST_FRAMES_AHEAD = 64
_LONGEST_BATCH_NS = 2 * MS  # a request may have to wait this long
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


class _Frame(NamedTuple):
    """What the strip shows for a while. The next frame is drawn from this one."""

    rows: Mapping[str, Row]  # as drawing this frame left them
    picture: bytes  # before the budget
    plan: Plan = _NOTHING_SHOWN
    came_to_rest: bool = False  # one of its rows did
    next_ns: int = NEVER  # when the frame after it is due


class _StripPlayer:
    """Shows frame after frame, without going back to the scheduler for each.

    `show_frame` sets `due_ns`, and returns True if it has left something for a task to do.
    """

    urgent = False  # A frame need not be exact in time.
    write_cost_ns = 0  # A strip has its bus to itself, so it holds up no other chip.

    def __init__(self, clock: Clock, show_frame: Callable[[], bool]) -> None:
        self.due_ns = NEVER
        self._clock = clock
        self._show_frame = show_frame

    def play(self, until_ns: int, fd: int | None) -> bool:
        while not self._clock.sleep_until(self.due_ns, fd):
            if self._show_frame() or self.due_ns >= until_ns:
                return False
        return True


class StripPainter:
    """It stands in for `Painter`, and is used in the same way.

    Frames are drawn in batches, since after a sleep one costs many times what it does when the
    processor's caches are warm. A request drops those that have not been shown.
    """

    def __init__(
        self, driver: Strip, meter: Meter, paint_task: Task, on_shown: Callable[[], None]
    ) -> None:
        self._driver = driver
        self._meter = meter
        self._clock = driver.clock
        self._on_shown = on_shown
        self._copies: dict[str, list[_Copy]] = {}  # by light
        self._shown = _Frame({}, b"")
        self._ahead: deque[_Frame] = deque()
        self._batch = 1  # the number of frames to draw at a time
        self._shortfalls: tuple[Shortfall, ...] = ()
        self.update_pending = False  # The strip has yet to show the last request.
        self.player = _StripPlayer(self._clock, self._show_frame)
        self.paint_task = paint_task
        self.tasks = (paint_task,)

    def configure(self, spec: ChipSpec, timelines: Mapping[str, Timeline]) -> None:
        driver = self._driver
        driver.configure(spec)
        width = len(driver.order)
        in_wire_order = sorted(spec.channels, key=lambda each: driver.place_of(each.component))
        rows = {
            light: Row([channel for channel in in_wire_order if channel.light == light])
            for light in spec.lights
        }
        self._copies = {light: list(_copies(row.pixels, width)) for light, row in rows.items()}
        self._drop_frames_ahead()
        self._shown = self._shown._replace(rows=rows, picture=bytes(spec.options["pixels"] * width))
        for light in timelines.keys() & spec.lights:
            self.play(light, timelines[light])

    def play(self, light: str, timeline: Timeline) -> None:
        self._drop_frames_ahead()
        self._shown.rows[light].play(timeline, self._clock.now_ns())

    def _drop_frames_ahead(self) -> None:
        """One request is often followed by another, so the batches start small again."""
        self._ahead.clear()
        self._batch = 1
        self.player.due_ns = NEVER

    def paint_soon(self) -> None:
        self._drop_frames_ahead()
        self.update_pending = True
        self.paint_task.due_ns = min(self.paint_task.due_ns, self._clock.now_ns())

    def start(self, adopt: bool) -> None:
        self._driver.start(adopt)

    def stop(self) -> None:
        self._drop_frames_ahead()
        self.paint_task.due_ns = NEVER
        self._shown = self._shown._replace(plan=_NOTHING_SHOWN)
        self.update_pending, self._shortfalls = False, ()

    @property
    def lit(self) -> bool:
        return any(self._shown.plan.levels)

    @property
    def busy(self) -> bool:
        return self.paint_task.due_ns != NEVER or self.player.due_ns != NEVER

    def paint(self) -> None:
        self._show_frame()

    def _show_frame(self) -> bool:
        """True if it called `on_shown`."""
        now_ns, ahead, before = self._clock.now_ns(), self._ahead, self._shown
        if not ahead or ahead[0].next_ns <= now_ns:  # A stall puts the batch out of date.
            self._draw_batch(now_ns)
        frame = self._shown = ahead.popleft()
        self._driver.prepare(frame.plan, 0)
        self.player.due_ns = frame.next_ns
        budget_changed = (before.plan.scale < 1) != (frame.plan.scale < 1)
        if not (self.update_pending or frame.came_to_rest or budget_changed):
            return False
        self.update_pending, self._shortfalls = False, tuple(self._find_shortfalls(now_ns))
        self._on_shown()
        return True

    def _draw_batch(self, now_ns: int) -> None:
        frame = self._draw(self._shown, now_ns)
        self._ahead.clear()
        self._ahead.append(frame)
        while (
            len(self._ahead) < self._batch
            and frame.next_ns != NEVER
            and self._clock.now_ns() < now_ns + _LONGEST_BATCH_NS
        ):
            frame = self._draw(frame, frame.next_ns)
            self._ahead.append(frame)
        self._batch = min(2 * self._batch, _MOST_FRAMES_AHEAD)

    def _draw(self, before: _Frame, time_ns: int) -> _Frame:
        """Draw the rows that are due. They are copied first, so that `before` stays as it is."""
        rows, canvas, came_to_rest = dict(before.rows), bytearray(before.picture), False
        for light, row in before.rows.items():
            if row.due_ns <= time_ns:
                drawn = rows[light] = copy(row)
                codes = drawn.draw(time_ns)
                for of_row, of_strip in self._copies[light]:
                    canvas[of_strip] = codes[of_row]
                came_to_rest = came_to_rest or drawn.due_ns == NEVER
        picture = bytes(canvas)
        plan = self._driver.plan(Demand(picture, ()))
        return _Frame(rows, picture, plan, came_to_rest, self._next_ns(rows, time_ns))

    def _next_ns(self, rows: Mapping[str, Row], time_ns: int) -> int:
        # A long strip takes more than a sixtieth of a second to send.
        interval_ns = max(_FRAME_NS, self._driver.frame_ns * 5 // 4) * self._meter.slowdown
        due_ns = min([row.due_ns for row in rows.values()], default=NEVER)
        due_ns = max(due_ns, time_ns - time_ns % interval_ns + interval_ns)
        # A fade ends on time, also between two frames.
        ends_ns = [row.settled_ns for row in rows.values() if row.settled_ns > time_ns]
        return min([due_ns, *ends_ns])

    def _find_shortfalls(self, now_ns: int) -> Iterator[Shortfall]:
        """A row at rest is judged by its first pixel, if that is wholly lit."""
        plan, width = self._shown.plan, len(self._driver.order)
        for light, row in self._shown.rows.items():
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
        if self._shown.plan.scale < 1 and not self.update_pending:
            self._shortfalls = tuple(self._find_shortfalls(self._clock.now_ns()))

    def park(self) -> bool:
        """Leave each row steady, at its target. False if the strip is not left lit."""
        now_ns = self._clock.now_ns()
        for light, row in self._shown.rows.items():
            fill = RowTimeline(fill=((0, row.timeline.row.fill_at(NEVER)),))
            self.play(light, Timeline(row.timeline.target, row=fill))
        self._shown = self._draw(self._shown, now_ns)
        try:
            self._driver.prepare(self._shown.plan, 0)
        except ChipFault:
            return False
        return self.lit

    def describe(self, health: ChipHealth) -> ChipHealth:
        scale = round(self._shown.plan.scale, 3)
        return health._replace(budget_scale=scale, shortfalls=self._shortfalls)
