"""Plans a chip's frames ahead of time, and only once if they repeat. It writes nothing."""

from collections import deque
from collections.abc import Generator, Iterator, Sequence
from math import ceil, lcm

from ledd.basics.times import MS, NEVER, SECOND
from ledd.timeline.timeline import Timeline
from ledd.timing.render.frame import NO_FRAME, Frame, Renderer
from ledd.transports.base import Clock

STALL_NS = 100 * MS  # frames that are later than this are neither planned nor shown
_LONGEST_COMMON_CYCLE_NS = 13 * SECOND  # for lights with different periods
_SAME_LEVEL = 0.005  # two levels that differ by a smaller share look alike

_RESERVE = 8  # planning goes on when this many frames are left in the queue
_LARGEST_BATCH = 64
_MOST_UNCHANGED = 2048  # after so many frames that change nothing, planning pauses


def _common_cycle(timelines: Sequence[Timeline], time_ns: int) -> tuple[int, int]:
    """Return the cycle that all go through at least twice from a time, or 0; and until when."""
    if not any(each.pattern for each in timelines):
        return 0, NEVER
    if (from_ns := max(each.repeats_from_ns for each in timelines)) > time_ns:
        return 0, from_ns
    if not (cycles := [cycle for each in timelines if (cycle := each.cycle(time_ns))]):
        return 0, NEVER
    periods_ns, ends_ns = zip(*cycles, strict=True)
    cycle_ns, until_ns = lcm(*periods_ns), min(ends_ns)
    longest_ns = min(max(_LONGEST_COMMON_CYCLE_NS, *periods_ns), (until_ns - time_ns) // 2)
    return cycle_ns if cycle_ns <= longest_ns else 0, until_ns


class Planner:
    """It works in batches, since after a sleep a frame costs many times what it does in one."""

    def __init__(self, clock: Clock) -> None:
        self.queue: deque[tuple[int, Frame]] = deque()  # each frame with the time when it is due
        self.planned_until_ns = NEVER  # the queue has every frame that is due before this
        self._clock = clock
        self._batch = 0
        self._unchanged = 0  # frames in a row that were left out because they change nothing

    def restart(self, renderer: Renderer, time_ns: int) -> None:
        """Drop what was planned, and plan the one frame that is due at a time."""
        self.queue.clear()
        self._renderer, self._batch, self._unchanged = renderer, 1, 0
        self._go_on_from(time_ns)
        next(self._steps)

    def _go_on_from(self, time_ns: int) -> None:
        self.planned_until_ns, self._last_queued, self._steps = time_ns, NO_FRAME, self._plan()

    def stop(self) -> None:
        self.queue.clear()
        self.pause()

    def pause(self) -> None:
        """Add nothing to the queue until a `restart`."""
        self.planned_until_ns, self._steps = NEVER, iter(())

    def plan_ahead(self) -> int:
        """Add a batch to the queue, and return when to call again."""
        now_ns, planned = self._clock.now_ns, 0
        began_ns = now_ns()
        # Batches start small after a request, since another request may follow.
        self._batch = min(2 * self._batch, _LARGEST_BATCH)
        if self.planned_until_ns < began_ns - STALL_NS:
            self._go_on_from(began_ns)  # The frames that a stall has made too late are left out.
        for count in self._steps:
            planned += count
            if planned >= self._batch or now_ns() > began_ns + self._renderer.longest_batch_ns:
                break
        if self.planned_until_ns == NEVER:
            return NEVER
        if len(self.queue) >= (reserve := min(_RESERVE, self._batch)):
            due_ns, _ = self.queue[-reserve]  # the process wakes for that frame anyway
            return due_ns
        if self._unchanged >= _MOST_UNCHANGED:
            self._unchanged = 0
            return self.planned_until_ns - STALL_NS
        return began_ns

    def _plan(self) -> Iterator[int]:
        """Plan all that is to come, step by step. Each step yields its number of frames."""
        may_record = True
        while self.planned_until_ns != NEVER:
            cycle_ns, until_ns = _common_cycle(self._renderer.timelines, self.planned_until_ns)
            if cycle_ns and may_record:
                may_record = yield from self._repeat(cycle_ns, until_ns)
                continue
            while self.planned_until_ns < until_ns:
                self._render(recording=False)
                yield 1

    def _render(self, recording: bool) -> Frame:
        time_ns = self.planned_until_ns
        frame, self.planned_until_ns = self._renderer.render(time_ns, recording)
        if frame.repeats(self._last_queued):
            self._unchanged += 1
        else:
            self.queue.append((time_ns, frame))
            self._last_queued, self._unchanged = frame, 0
        return frame

    def _repeat(self, cycle_ns: int, until_ns: int) -> Generator[int, None, bool]:
        """Record a cycle, and replay it as often as it fits. False if it has too many frames."""
        start_ns, end_ns = self.planned_until_ns, self.planned_until_ns + cycle_ns
        frames: list[tuple[int, Frame]] = []  # each with its time from the start of the cycle
        while (time_ns := self.planned_until_ns) < end_ns:
            frame = self._render(recording=True)
            self.planned_until_ns = min(self.planned_until_ns, end_ns)
            if frame is self._last_queued or not frames:
                frames.append((time_ns - start_ns, frame))
            yield 1
            if len(frames) > self._renderer.most_recorded:
                return False

        (_, first), (_, last) = frames[0], frames[-1]
        first_again, _ = self._renderer.render(end_ns, recording=True)
        levels = zip(first.demand.levels, first_again.demand.levels, strict=True)
        if any(abs(before - now) > _SAME_LEVEL * before for before, now in levels):
            return True  # It began with a trim from what showed before, which must not come again.
        if first_again.repeats(last):
            del frames[0]
        if not frames:
            self.planned_until_ns = until_ns
        while cycles_left := (until_ns - self.planned_until_ns) // cycle_ns:
            for _ in range(min(cycles_left, ceil(_LARGEST_BATCH / len(frames)))):
                start_ns = self.planned_until_ns
                self.queue.extend([(start_ns + offset_ns, frame) for offset_ns, frame in frames])
                self.planned_until_ns += cycle_ns
            yield _LARGEST_BATCH
        self._last_queued = NO_FRAME
        return True
