"""A timing process: `python -m ledd.timing.process FD BUS [--simulate]`."""

import os
import signal
import socket
import sys
from contextlib import suppress

from ledd.basics.heap import Heap
from ledd.protocol.messages import Report, Update
from ledd.protocol.pipe import Pipe
from ledd.timing import realtime
from ledd.timing.bells import Bells
from ledd.timing.bus import RESEND_NS, BusRunner
from ledd.transports.base import Clock, Wires


class TimingProcess:
    def __init__(self, pipe: Pipe, simulate: bool) -> None:
        clock = Clock()
        self._board = None
        if simulate:
            from ledd.sim.board import Board

            self._board = Board(clock)
        self._pipe = pipe
        self._clock = clock
        self._governor = realtime.Governor(clock)
        # The kernel would kill a process that never sleeps before the governor dropped priority.
        signal.signal(signal.SIGXCPU, lambda *_: self._governor.give_up_priority())
        connect = self._board.connect if self._board else lambda _: Wires(clock)
        self._runner = BusRunner(clock, connect, self._send, self._governor.measure)
        self._flush_task = self._runner.scheduler.add_task(self._flush)
        Bells(self._runner, clock, pipe.fd, self._receive)
        self._heap: Heap | None = None

    def run(self) -> None:
        try:
            with suppress(EOFError):
                self._runner.scheduler.run()
        finally:
            self._pipe.block()  # the last report must not be lost
            self._runner.close()

    def _receive(self) -> None:
        for update in self._pipe.receive():
            if not isinstance(update, Update):
                self._runner.take(update)
                continue
            passed = self._pipe.descriptors
            feeds = {number: (passed.pop(0), passed.pop(0)) for number in update.feeds}
            self._runner.take(update._replace(feeds=feeds) if feeds else update)
            for memory, bell in feeds.values():
                os.close(memory)
                os.close(bell)
            if self._board:
                for chip, fault in update.faults:
                    self._board.inject(self._runner.chips[chip].driver.spec, fault)
            if update.setup:
                self._governor.cpu_share = update.setup.cpu_share
            if not self._heap:
                # Start-up ends only here, since the first setup imports the ports' libraries.
                self._heap = Heap()
                realtime.prepare_for_real_time()
                self._governor.take_priority()
            self._heap.used()

    def _send(self, report: Report) -> bool:
        """False if the daemon has yet to take the report before."""
        if not self._pipe.flush():
            return False
        self._pipe.send(report)
        self._flush()
        return True

    def _flush(self) -> None:
        if not self._pipe.flush():
            self._flush_task.due_ns = self._clock.now_ns() + RESEND_NS


def main() -> None:
    # The daemon decides how the lights end, even when its whole process group gets a signal.
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.SIG_IGN)
    realtime.end_with_parent()
    Heap()  # While the daemon is still starting, so that the first light need not wait for it.
    _, fd, _bus, *flags = sys.argv
    TimingProcess(Pipe(socket.socket(fileno=int(fd))), simulate="--simulate" in flags).run()


if __name__ == "__main__":
    main()
