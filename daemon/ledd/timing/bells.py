"""Wakes a timing process for the frames of other programs, but no more often than they can show."""

import select
from collections.abc import Callable

from ledd.basics.times import MS, NEVER, SECOND
from ledd.timing.bus import BusRunner
from ledd.transports.base import Clock

# On average. It is under a sixtieth of a second, so that rate loses no frame.
_SPACING_NS = 16 * MS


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
        self._next_ns = 0  # no frame is taken before this
        self._pause = runner.scheduler.add_task(self._end_pause)
        runner.scheduler.reader = runner.scheduler.add_task(self._wake)
        self._listen()

    def _listen(self) -> None:
        """A bell that has ever rung counts as ringing now, so no frame is missed by this."""
        self._epoll, self._listening_to = select.epoll(), set(self._runner.sources)
        self._epoll.register(self._pipe, select.EPOLLIN)
        for source in self._runner.sources.values():
            _, bell = source.descriptors
            self._epoll.register(bell, select.EPOLLIN | select.EPOLLET)
        self._runner.scheduler.fd = self._epoll.fileno() if self._listening_to else self._pipe
        self._pause.due_ns = NEVER

    def _wake(self) -> None:
        if self._listening_to and not self._show_frames_until_message():
            return
        self._receive()
        if self._runner.sources.keys() != self._listening_to:
            self._epoll.close()
            self._listen()

    def _show_frames_until_message(self) -> bool:
        """While only frames move, wait here for the next one. False if other work comes first.

        After a sleep the caches are cold, and the scheduler's turn costs as much as the frame.
        """
        until_ns, ready = self._runner.scheduler.next_task_ns, dict(self._epoll.poll(0))
        while self._pipe not in ready:
            if not (ready and self._on_ring()) or (left_ns := until_ns - self._clock.now_ns()) <= 0:
                return False
            ready = dict(self._epoll.poll(min(left_ns / SECOND, 1), 8))
        if len(ready) > 1:  # A bell has rung too, and epoll tells of that only once.
            self._on_ring()
        return True

    def _on_ring(self) -> bool:
        """True if the frames show, and have left the scheduler nothing to do."""
        now_ns, runner = self._clock.now_ns(), self._runner
        if now_ns < self._next_ns:  # A flood then wakes nobody until it is time.
            runner.scheduler.fd, self._pause.due_ns = self._pipe, self._next_ns
            return False
        # A frame that comes late leaves room for the next one to come on time.
        counted_from_ns = max(self._next_ns, now_ns - _SPACING_NS)
        self._next_ns = counted_from_ns + _SPACING_NS * runner.meter.slowdown
        return runner.take_frames()

    def _end_pause(self) -> None:
        self._epoll.poll(0)
        self._runner.scheduler.fd = self._epoll.fileno()
        self._on_ring()
