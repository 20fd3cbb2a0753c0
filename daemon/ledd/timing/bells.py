"""Wakes a timing process for the frames of other programs, but no more often than they can show."""

import select
from collections.abc import Callable

from ledd.basics.times import MS, NEVER, SECOND
from ledd.timing.bus import BusRunner
from ledd.timing.scheduler import Task
from ledd.transports.base import Clock

_SPACING_NS = (
    16 * MS
)  # on average. It is under a sixtieth of a second, so that rate loses no frame.


class Bells:
    """The scheduler watches one descriptor, so the bells and the pipe share an epoll.

    Several processes may listen to one bell. None reads it, and each is told of every ring.
    """

    def __init__(
        self, runner: BusRunner, clock: Clock, pipe: int, receive: Callable[[], None]
    ) -> None:
        self._runner = runner
        self._clock = clock
        self._pipe = pipe
        self._receive = receive
        self._epoll: select.epoll | None = None
        self._listening_to: set[int] = set()  # the numbers of the feeds
        self._next_ns = 0  # no frame is taken before this
        self._pause = Task(self._end_pause)
        runner.scheduler.tasks.append(self._pause)
        runner.scheduler.watch(pipe, Task(self._wake))

    def _wake(self) -> None:
        ready = dict(self._epoll.poll(0)) if self._epoll else {self._pipe: select.EPOLLIN}
        while ready:
            has_message = ready.pop(self._pipe, 0)
            if ready and self._pause.due_ns == NEVER:
                self._on_ring()
            if has_message:
                self._receive()
                if self._runner.feeds.sources.keys() != self._listening_to:
                    self._listen()
                return
            ready = self._follow_frames()

    def _follow_frames(self) -> dict[int, int]:
        """While only frames move on a strip, wait for them here. Return what else has come.

        After a sleep the caches are cold, and the scheduler's turn costs as much as the frame.
        """
        chip, *others = self._runner.chips.values()
        if others or not (self._epoll and chip.only_frames_move and self._pause.due_ns == NEVER):
            return {}
        until_ns, now_ns = self._runner.scheduler.next_task_ns, self._clock.now_ns
        sources, spacing_ns = self._runner.feeds.sources.values(), self._spacing_ns
        while (left_ns := min(until_ns - now_ns(), SECOND)) > 0:
            ready, rung_ns = dict(self._epoll.poll(left_ns / SECOND, 8)), now_ns()
            if not ready or self._pipe in ready or rung_ns < self._next_ns:
                return ready
            self._next_ns = max(self._next_ns, rung_ns - _SPACING_NS) + spacing_ns
            for source in sources:
                source.read()
            if not chip.show_newest_frames():
                break
        return {}

    @property
    def _spacing_ns(self) -> int:
        return _SPACING_NS * self._runner.meter.slowdown

    def _listen(self) -> None:
        if self._epoll:
            self._epoll.close()
        self._epoll, self._listening_to = None, set(self._runner.feeds.sources)
        self._pause.due_ns = NEVER
        if self._listening_to:
            # A bell that has ever rung counts as ringing now, so no frame is missed by this.
            self._epoll = select.epoll()
            self._epoll.register(self._pipe, select.EPOLLIN)
            for source in self._runner.feeds.sources.values():
                _, bell = source.descriptors
                self._epoll.register(bell, select.EPOLLIN | select.EPOLLET)
        self._runner.scheduler.fd = self._epoll.fileno() if self._epoll else self._pipe

    def _on_ring(self) -> None:
        now_ns = self._clock.now_ns()
        if now_ns < self._next_ns:  # A flood then wakes nobody until it is time.
            self._runner.scheduler.fd, self._pause.due_ns = self._pipe, self._next_ns
            return
        # A frame that comes late leaves room for the next one to come on time.
        self._next_ns = max(self._next_ns, now_ns - _SPACING_NS) + self._spacing_ns
        self._runner.take_frames()

    def _end_pause(self) -> None:
        assert self._epoll
        self._epoll.poll(0)
        self._runner.scheduler.fd = self._epoll.fileno()
        self._on_ring()
