"""Plans a chip's frames ahead of time, and only once if they repeat. It writes nothing."""

from collections import deque
from math import ceil, lcm
from typing import NamedTuple

from ledd.basics.times import MS, NEVER, SECOND
from ledd.chips.base import Driver
from ledd.timing.render.frame import NO_FRAME, Frame, FrameQueue, FrameStatus
from ledd.timing.render.mixer import FRAME_NS, Mixer
from ledd.timing.softpwm.pacer import Pacer

_MOST_RECORDED = 2560  # frames. A cycle that has more is planned as it goes.
_LONGEST_COMMON_CYCLE_NS = _MOST_RECORDED * FRAME_NS  # for lights with different periods
_MOST_FRAMES_IN_A_FADE = 1024  # which makes steps of 0.1 L* in a slow one
_SLOW_FADE_NS = 4 * FRAME_NS * _MOST_FRAMES_IN_A_FADE  # in a longer fade, a late edge would show
_DOZE_AFTER_NS = SECOND  # shorter darkness, as in a blink, is not worth powering down for
_SAME_LEVEL = 0.005  # two levels that differ by a smaller share look alike

_RESERVE = 8  # planning goes on when this many frames are left in the queue
_LARGEST_BATCH = 64
_LONGEST_BATCH_NS = 500_000  # a write or a request may have to wait this long
_MOST_UNCHANGED = 2048  # after so many frames that change nothing, planning pauses
_STALL_NS = 100 * MS  # frames that are later than this are not planned at all


class _Recording(NamedTuple):
    """One cycle of lights that repeat themselves."""

    start_ns: int
    cycle_ns: int
    repeats_until_ns: int
    frames: list[tuple[int, Frame]]  # each with its time from the start of the cycle


class Planner:
    def __init__(self, driver: Driver, pacer: Pacer, mixer: Mixer) -> None:
        self.queue: FrameQueue = deque()
        self.mixer = mixer
        self.planned_until_ns = NEVER  # the queue has every frame that is due before this
        self._driver = driver
        self._pacer = pacer
        self._last_queued = NO_FRAME
        self._batch = 0
        self._unchanged = 0  # frames in a row that were left out because they change nothing
        self._recording: _Recording | None = None
        self._may_record = True

    def restart(self, time_ns: int) -> None:
        """Drop what was planned, and plan the one frame that is due at a time."""
        self.stop()
        self.planned_until_ns = time_ns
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
        now_ns = self._driver.clock.now_ns
        began_ns = now_ns()
        # Batches start small after a request, since another request may follow.
        self._batch = min(2 * self._batch, _LARGEST_BATCH)
        if self.planned_until_ns < began_ns - _STALL_NS:
            self._skip_to(began_ns)
        for _ in range(self._batch):
            if (recording := self._recording) and self._is_complete(recording):
                self._replay(recording)
                break
            if self.planned_until_ns == NEVER or now_ns() - began_ns > _LONGEST_BATCH_NS:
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
            return self.planned_until_ns - _STALL_NS
        return now_ns

    def _skip_to(self, now_ns: int) -> None:
        """Leave out the frames that a stall has made too late."""
        if (recording := self._recording) and self._is_complete(recording):
            missed_ns = min(now_ns, recording.repeats_until_ns) - self.planned_until_ns
            self.planned_until_ns += missed_ns // recording.cycle_ns * recording.cycle_ns
        else:
            self.planned_until_ns, self._recording = now_ns, None

    def _plan_frame(self) -> None:
        time_ns, mixer = self.planned_until_ns, self.mixer
        if time_ns >= mixer.until_ns and self._may_record and not self._recording:
            self._recording = self._find_cycle(time_ns)
        frame = self._frame_at(time_ns)
        self.planned_until_ns = mixer.until_ns
        if frame.demand.moving:
            self.planned_until_ns = min(mixer.until_ns, time_ns + self._frame_length_ns(frame))
            if mixer.shortest_fade_ns < _SLOW_FADE_NS:
                frame.moving = frame.demand.moving
        changes = not frame.repeats(self._last_queued)
        self._unchanged = 0 if changes else self._unchanged + 1
        if changes:
            self.queue.append((time_ns, frame))
            self._last_queued = frame
        if recording := self._recording:
            if changes or not recording.frames:
                recording.frames.append((time_ns - recording.start_ns, frame))
            self._check_recording(recording)

    def _frame_length_ns(self, frame: Frame) -> int:
        """For how long a frame of a fade holds. One with PWM holds for whole periods."""
        length_ns = max(
            FRAME_NS * self._pacer.slowdown, self.mixer.shortest_fade_ns // _MOST_FRAMES_IN_A_FADE
        )
        if not frame.needs_pwm:
            return length_ns
        period_ns = self._pacer.period_ns
        return max(1, length_ns // period_ns) * period_ns

    def _frame_at(self, time_ns: int) -> Frame:
        mixer, driver = self.mixer, self._driver
        demand = mixer.demand(time_ns, cached=not self._recording)
        # Short of CPU, a fade may rest on a near step as steady light does, which saves writes.
        slowed = self._pacer.slowdown > 1
        plan = mixer.partners.plan(demand._replace(moving=0) if slowed else demand)
        frame = Frame(demand, plan, mixer.trims[:])
        frame.status = FrameStatus(mixer.resting, over_budget=plan.scale < 1, clash=plan.clash)
        if not (demand.moving or any(plan.levels)):
            if mixer.until_ns == NEVER:
                frame.power_down = driver.shut_down
            elif mixer.until_ns - time_ns > _DOZE_AFTER_NS:
                frame.power_down = driver.doze
        return frame

    def _find_cycle(self, time_ns: int) -> _Recording | None:
        """An empty recording, if from this time the lights go through one cycle at least twice."""
        periods_ns, until_ns = [], NEVER
        for light in self.mixer.lights.values():
            if cycle := light.timeline.cycle(time_ns):
                period_ns, own_until_ns = cycle
                periods_ns.append(period_ns)
            else:
                _, moving, own_until_ns = light.timeline.at(time_ns)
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
        if len(frames) > _MOST_RECORDED:
            self._recording, self._may_record = None, False
        elif self._is_complete(recording):
            self.planned_until_ns = recording.start_ns + recording.cycle_ns
            (_, first), (_, last) = frames[0], frames[-1]
            first_again = self._frame_at(self.planned_until_ns)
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
