"""Plans a chip's frames ahead of time, and only once if they repeat. It writes nothing."""

from collections import deque
from math import ceil, lcm
from typing import NamedTuple

from ledd.basics.times import MS, NEVER, SECOND
from ledd.timing.render.frame import NO_FRAME, Frame, FrameQueue, Renderer
from ledd.transports.base import Clock

STALL_NS = 100 * MS  # frames that are later than this are neither planned nor shown
_LONGEST_COMMON_CYCLE_NS = 13 * SECOND  # for lights with different periods
_SAME_LEVEL = 0.005  # two levels that differ by a smaller share look alike

_RESERVE = 8  # planning goes on when this many frames are left in the queue
_LARGEST_BATCH = 64
_MOST_UNCHANGED = 2048  # after so many frames that change nothing, planning pauses


class _Recording(NamedTuple):
    """One cycle of lights that repeat themselves."""

    start_ns: int
    cycle_ns: int
    repeats_until_ns: int
    frames: list[tuple[int, Frame]]  # each with its time from the start of the cycle


class Planner:
    """It works in batches, since after a sleep a frame costs many times what it does in one."""

    def __init__(self, clock: Clock) -> None:
        self.queue: FrameQueue = deque()
        self.planned_until_ns = NEVER  # the queue has every frame that is due before this
        self._clock = clock
        self._last_queued = NO_FRAME
        self._batch = 0
        self._unchanged = 0  # frames in a row that were left out because they change nothing
        self._recording: _Recording | None = None
        self._may_record = True

    def restart(self, renderer: Renderer, time_ns: int) -> None:
        """Drop what was planned, and plan the one frame that is due at a time."""
        self.stop()
        self.renderer, self.planned_until_ns = renderer, time_ns
        self._batch, self._unchanged, self._may_record = 1, 0, True
        self._plan_frame()

    def stop(self) -> None:
        self.queue.clear()
        self.pause()

    def pause(self) -> None:
        """Add nothing to the queue until a `restart`."""
        self.planned_until_ns, self._last_queued, self._recording = NEVER, NO_FRAME, None

    def plan_ahead(self) -> int:
        """Add a batch to the queue, and return when to call again."""
        now_ns = self._clock.now_ns
        if self.planned_until_ns == NEVER:
            return NEVER
        began_ns = now_ns()
        deadline_ns = began_ns + self.renderer.longest_batch_ns
        # Batches start small after a request, since another request may follow.
        self._batch = min(2 * self._batch, _LARGEST_BATCH)
        if self.planned_until_ns < began_ns - STALL_NS:
            self._skip_to(began_ns)
        for _ in range(self._batch):
            if (recording := self._recording) and self._is_complete(recording):
                self._replay(recording)
                break
            if self.planned_until_ns == NEVER or now_ns() > deadline_ns:
                break
            self._plan_frame()
        return self._next_call_ns(began_ns)

    def _next_call_ns(self, now_ns: int) -> int:
        if self.planned_until_ns == NEVER:
            return NEVER
        if len(self.queue) >= (reserve := min(_RESERVE, self._batch)):
            due_ns, _ = self.queue[-reserve]  # the process wakes for that frame anyway
            return due_ns
        if self._unchanged >= _MOST_UNCHANGED:
            self._unchanged = 0
            return self.planned_until_ns - STALL_NS
        return now_ns

    def _skip_to(self, now_ns: int) -> None:
        """Leave out the frames that a stall has made too late."""
        if (recording := self._recording) and self._is_complete(recording):
            missed_ns = min(now_ns, recording.repeats_until_ns) - self.planned_until_ns
            self.planned_until_ns += missed_ns // recording.cycle_ns * recording.cycle_ns
        else:
            self.planned_until_ns, self._recording, self._last_queued = now_ns, None, NO_FRAME

    def _plan_frame(self) -> None:
        time_ns, renderer = self.planned_until_ns, self.renderer
        if time_ns >= renderer.until_ns and self._may_record and not self._recording:
            self._recording = self._find_cycle(time_ns)
        frame, self.planned_until_ns = renderer.render(time_ns, bool(self._recording))
        changes = not frame.repeats(self._last_queued)
        self._unchanged = 0 if changes else self._unchanged + 1
        if changes:
            self.queue.append((time_ns, frame))
            self._last_queued = frame
        if recording := self._recording:
            if changes or not recording.frames:
                recording.frames.append((time_ns - recording.start_ns, frame))
            self._check_recording(recording)

    def _find_cycle(self, time_ns: int) -> _Recording | None:
        """An empty recording, if from this time the lights go through one cycle at least twice."""
        periods_ns, until_ns = [], NEVER
        for timeline in self.renderer.timelines:
            if cycle := timeline.cycle(time_ns):
                period_ns, own_until_ns = cycle
                periods_ns.append(period_ns)
            else:
                _, moving, own_until_ns = timeline.at(time_ns)
                if moving:
                    return None
            until_ns = min(until_ns, own_until_ns)
        cycle_ns = lcm(*periods_ns)
        if not periods_ns or cycle_ns > max(_LONGEST_COMMON_CYCLE_NS, *periods_ns):
            return None
        if time_ns + 2 * cycle_ns > until_ns:
            return None
        return _Recording(time_ns, cycle_ns, until_ns, [])

    def _is_complete(self, recording: _Recording) -> bool:
        return self.planned_until_ns >= recording.start_ns + recording.cycle_ns

    def _check_recording(self, recording: _Recording) -> None:
        """Give up a recording that grows too long, and join the ends of one that is complete."""
        frames = recording.frames
        if len(frames) > self.renderer.most_recorded:
            self._recording, self._may_record = None, False
        elif self._is_complete(recording):
            self.planned_until_ns = recording.start_ns + recording.cycle_ns
            (_, first), (_, last) = frames[0], frames[-1]
            first_again, _ = self.renderer.render(self.planned_until_ns, recording=True)
            levels = zip(first.demand.levels, first_again.demand.levels, strict=True)
            if any(abs(before - now) > _SAME_LEVEL * before for before, now in levels):
                # It began with a trim from what showed before, which must not come round again.
                self._recording = self._find_cycle(self.planned_until_ns)
            elif first_again.repeats(last):
                del frames[0]

    def _replay(self, recording: _Recording) -> None:
        """Queue whole cycles of a recording, and let go of it when less than one is left."""
        frames = recording.frames
        cycles_left = (recording.repeats_until_ns - self.planned_until_ns) // recording.cycle_ns
        if not frames:
            self.planned_until_ns = recording.repeats_until_ns
        if not (frames and cycles_left):
            self._recording, self._last_queued = None, NO_FRAME
            return
        for _ in range(min(cycles_left, ceil(_LARGEST_BATCH / len(frames)))):
            start_ns = self.planned_until_ns
            self.queue.extend([(start_ns + offset_ns, frame) for offset_ns, frame in frames])
            self.planned_until_ns += recording.cycle_ns
