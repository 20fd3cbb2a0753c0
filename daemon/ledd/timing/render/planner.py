"""Works a chip's frames out ahead of time, and only once if they repeat. It writes nothing."""

from collections import deque
from math import lcm
from typing import NamedTuple

from ledd.drivers.base import Driver
from ledd.times import MS, NEVER, SECOND
from ledd.timing.render.frame import NO_FRAME, Frame, Queue
from ledd.timing.render.mixer import FRAME_NS, Mixer
from ledd.timing.softpwm.pacer import Pacer

MOST_RECORDED = 2560  # frames; a cycle that has more is planned as it goes
_FRAMES_A_STRETCH = 1024  # at most, which makes steps of 0.1 L* in a slow fade
_LONGEST_COMMON_CYCLE_NS = MOST_RECORDED * FRAME_NS  # of lights with different periods
_DOZE_FOR_NS = SECOND  # shorter darkness, as in a blink, is not worth waking up from

_RESERVE = 8  # frames that are ready when planning goes on
_LARGEST_BATCH = 64
_SLICE_NS = 500_000  # for so long an edge or a request may have to wait
_LONGEST_SEARCH = 2048  # frames that change nothing, before planning pauses
_BEHIND_NS = 100 * MS


class _Recording(NamedTuple):
    start_ns: int
    period_ns: int
    end_ns: int  # when the lights stop repeating themselves
    frames: list[tuple[int, Frame]]  # each with its time from the start


class Planner:
    def __init__(self, driver: Driver, pacer: Pacer, mixer: Mixer) -> None:
        self.queue: Queue = deque()
        self.mixer = mixer
        self.time_ns = NEVER  # up to which the queue is complete
        self._driver = driver
        self._pacer = pacer
        self._last = NO_FRAME
        self._batch = self._unchanged = 0
        self._recording: _Recording | None = None
        self._may_record = True

    def restart(self, time_ns: int) -> None:
        """Drop what was planned, and plan the one frame that is due at a time."""
        self.stop()
        self.time_ns, self._batch, self._unchanged, self._may_record = time_ns, 1, 0, True
        self._plan_frame()

    def stop(self) -> None:
        self.queue.clear()
        self.hold()

    def hold(self) -> None:
        """Add nothing to the queue until a `restart`."""
        self.time_ns, self._last, self._recording = NEVER, NO_FRAME, None

    def plan_ahead(self) -> int:
        """Add to the queue. Return when to call again, which is when a frame is due anyway."""
        now_ns = self._driver.clock.now_ns
        began_ns = now_ns()
        # Little is planned just after a request, as another may follow.
        self._batch = min(2 * self._batch, _LARGEST_BATCH)
        if self.time_ns < began_ns - _BEHIND_NS:
            self._catch_up(began_ns)
        for _ in range(self._batch):
            if (recording := self._recording) and self._is_complete(recording):
                self._replay(recording)
                break
            if self.time_ns == NEVER or now_ns() - began_ns > _SLICE_NS:
                break
            self._plan_frame()
        return self._next_call_ns(began_ns)

    def _next_call_ns(self, now_ns: int) -> int:
        if self.time_ns == NEVER:
            return NEVER
        if len(self.queue) >= min(_RESERVE, self._batch):
            return self.queue[-min(_RESERVE, self._batch)][0]
        if self._unchanged >= _LONGEST_SEARCH:
            self._unchanged = 0
            return self.time_ns - _BEHIND_NS
        return now_ns

    def _catch_up(self, now_ns: int) -> None:
        """Leave out what a stall has made too late."""
        if (recording := self._recording) and self._is_complete(recording):
            laps = (min(now_ns, recording.end_ns) - self.time_ns) // recording.period_ns
            self.time_ns += laps * recording.period_ns
        else:
            self.time_ns, self._recording = now_ns, None

    def _plan_frame(self) -> None:
        time_ns, mixer = self.time_ns, self.mixer
        if time_ns >= mixer.until_ns and self._may_record and not self._recording:
            self._recording = self._find_cycle(time_ns)
        recording = self._recording
        frame = self._frame_at(time_ns)
        self.time_ns = mixer.until_ns
        if frame.demand.moving:
            frame_ns = self._pacer.frame_ns(frame.pulsed, mixer.shortest_ns // _FRAMES_A_STRETCH)
            self.time_ns = min(self.time_ns, time_ns + frame_ns)
            if mixer.shortest_ns < 4 * FRAME_NS * _FRAMES_A_STRETCH:
                frame.moving = frame.demand.moving
        changes = not frame.repeats(self._last)
        self._unchanged = 0 if changes else self._unchanged + 1
        if changes:
            self.queue.append((time_ns, frame))
            self._last = frame
        if recording:
            if changes or not recording.frames:
                recording.frames.append((time_ns - recording.start_ns, frame))
            self._go_on_recording(recording)

    def _frame_at(self, time_ns: int) -> Frame:
        mixer, driver = self.mixer, self._driver
        demand = mixer.demand(time_ns, recall=not self._recording)
        # Short of CPU, a fade may rest on a near step as steady light does, which saves writes.
        plan = driver.plan(demand._replace(moving=0) if self._pacer.slowed else demand)
        frame = Frame(demand, plan, mixer.trims[:])
        frame.state = (mixer.resting, plan.scale < 1, plan.clash)
        if not (demand.moving or any(plan.ma)):
            if mixer.until_ns == NEVER:
                frame.darken = driver.shut_down
            elif mixer.until_ns - time_ns > _DOZE_FOR_NS:
                frame.darken = driver.doze
        return frame

    def _find_cycle(self, time_ns: int) -> _Recording | None:
        periods, end_ns = [], NEVER
        for light in self.mixer.lights.values():
            if cycle := light.course.cycle(time_ns):
                periods.append(cycle[0])
                end_ns = min(end_ns, cycle[1])
                continue
            _, moving, until_ns = light.course.at(time_ns)
            if moving:
                return None
            end_ns = min(end_ns, until_ns)
        period_ns = lcm(*periods)
        if not periods or period_ns > max(_LONGEST_COMMON_CYCLE_NS, *periods):
            return None
        return (
            _Recording(time_ns, period_ns, end_ns, [])
            if time_ns + 2 * period_ns <= end_ns
            else None
        )

    @staticmethod
    def _lap_end_ns(recording: _Recording) -> int:
        return recording.start_ns + recording.period_ns

    def _is_complete(self, recording: _Recording) -> bool:
        return self.time_ns >= self._lap_end_ns(recording)

    def _go_on_recording(self, recording: _Recording) -> None:
        frames = recording.frames
        if len(frames) > MOST_RECORDED:
            self._recording, self._may_record = None, False
        elif self._is_complete(recording):
            self.time_ns = self._lap_end_ns(recording)
            first, again = frames[0][1], self._frame_at(self.time_ns)
            if any(
                abs(a - b) > 0.005 * a
                for a, b in zip(first.demand.ma, again.demand.ma, strict=True)
            ):
                # It began with a trim from what showed before, which must not come round again.
                self._recording = self._find_cycle(self.time_ns)
            elif again.repeats(frames[-1][1]):
                del frames[0]

    def _replay(self, recording: _Recording) -> None:
        """Queue whole laps of a recording, and let go of it when less than one is left."""
        _, period_ns, end_ns, frames = recording
        laps = (end_ns - self.time_ns) // period_ns
        if not frames:
            self.time_ns = end_ns
        for _ in range(min(laps, -(-_LARGEST_BATCH // len(frames))) if frames else 0):
            start_ns = self.time_ns
            self.queue.extend([(start_ns + into_ns, frame) for into_ns, frame in frames])
            self.time_ns += period_ns
        if not (laps and frames):
            self._recording, self._last = None, NO_FRAME
