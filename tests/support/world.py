"""Alarms and timing processes on a simulated clock, in place of GLib and subprocesses.

Each bus has a clock of its own, which advances as its transfers take time. The daemon's clock jumps
from one alarm to the next, and each process then runs until it has caught up.
"""

import signal
from bisect import insort

from ledd.basics.times import NEVER
from ledd.sim.board import Board
from ledd.supervisor.runtime import Runtime
from ledd.timing.bus import BusRunner
from ledd.timing.scheduler import Task
from support.clock import VirtualClock


class CountingClock(VirtualClock):
    """Counts sleeps that a timing process itself asks for, and can wake from them late."""

    def __init__(self, start_ns):
        super().__init__(start_ns)
        self.wakeups = 0
        self.lateness_ns = lambda: 0
        # A sleep until this time only lets the daemon run, so it does not count as a wake-up.
        self.pause_ns = None
        self._scheduled = []

    def at(self, time_ns, action):
        """Schedule an action on the board. It happens even while the process blocks."""
        insort(self._scheduled, (time_ns, action), key=lambda plan: plan[0])

    def spin_until(self, deadline_ns):
        while self._scheduled and self._scheduled[0][0] <= deadline_ns:
            time_ns, action = self._scheduled.pop(0)
            super().spin_until(time_ns)
            action()
        super().spin_until(deadline_ns)

    def sleep_until(self, deadline_ns, wake_on=None):
        if deadline_ns == self.pause_ns:
            return super().sleep_until(deadline_ns)
        if deadline_ns > self.time_ns:
            self.wakeups += 1
        return super().sleep_until(deadline_ns + self.lateness_ns())


class Alarm:
    def __init__(self, alarms, callback):
        self.callback = callback
        self.due_ns = NEVER
        self._alarms = alarms
        alarms.append(self)

    def set(self, due_ns):
        self.due_ns = due_ns

    def close(self):
        self._alarms.remove(self)


class Process:
    """Stands in for a timing process, with the real BusRunner inside."""

    def __init__(self, world, bus, on_input):
        self.bus = bus
        self.pid = 0
        self.killed = self.hung = False
        self.status = None
        board = world.board(bus)
        self._world = world
        self._clock, _ = world.boards[bus]
        self._clock.spin_until(world.now_ns)
        self._on_input = on_input
        self._updates, self._reports = [], []
        self._running = False
        self._exit_alarm = world.runtime.alarm(on_input)
        self._reader = Task(self._read)
        self.runner = BusRunner(self._clock, board.connect, self._report)
        self.runner.scheduler.tasks.append(self._reader)

    @property
    def _is_responsive(self):
        return self.status is None and not self.hung

    def run(self, until_ns, pause):
        if self._is_responsive:
            self._clock.pause_ns = until_ns if pause else None
            self._running = True
            self.runner.scheduler.run(until_ns)
            self._running = False

    def _read(self):
        while self._updates:
            self.runner.take(self._updates.pop(0))

    def _report(self, report):
        self._reports.append(report)
        if self._running:
            self._on_input()
        return True

    def send(self, update):
        self._updates.append(update)
        if self._running:
            self._reader.due_ns = self._clock.now_ns()
        elif self._is_responsive:
            self._read()

    def receive(self):
        if self.status is not None and not self._reports:
            raise EOFError
        reports, self._reports = self._reports, []
        if self.status is not None:
            self._exit_alarm.set(self._world.now_ns)
        return reports

    def end_input(self):
        if self._is_responsive:
            self._read()
            self.runner.close()
            self.exit(0, self._clock.now_ns())

    def exit(self, status, time_ns):
        if self.status is None:
            self.status = status
            self._exit_alarm.set(time_ns)

    def kill(self):
        self.killed = True
        self.exit(-signal.SIGKILL, self._world.now_ns)

    def wait_for_input(self, within_ns):
        ending = self.status is not None
        if not ending:
            self._world.now_ns += within_ns
        elif self._exit_alarm.due_ns < NEVER:
            self._world.now_ns = max(self._world.now_ns, self._exit_alarm.due_ns)
        return ending

    def reap(self):
        self._exit_alarm.close()
        self._world.processes.remove(self)
        return self.status


class World:
    """The daemon's clock and alarms, and the board and the process of each bus."""

    def __init__(self, boards, i2c_hz):
        self.boards = boards  # a clock and a board for each bus
        self.now_ns = max([clock.time_ns for clock, _ in boards.values()], default=10**12)
        self.processes = []
        self.runtime = Runtime(
            lambda: self.now_ns, lambda call: Alarm(self._alarms, call), self._spawn, True
        )
        self._alarms = []
        self._i2c_hz = i2c_hz

    def board(self, bus):
        if bus not in self.boards:
            clock = CountingClock(self.now_ns)
            self.boards[bus] = clock, Board(clock, self._i2c_hz)
        _, board = self.boards[bus]
        return board

    def _spawn(self, bus, on_input):
        self.processes.append(Process(self, bus, on_input))
        return self.processes[-1]

    def strike(self, bus, fault):
        """Make the timing process of a bus "hang" or "crash"."""
        for process in self.processes:
            if process.bus == bus and fault == "hang":
                process.hung = True
            elif process.bus == bus:
                process.exit(-signal.SIGKILL, self.now_ns)

    def _next_alarm(self):
        return min(self._alarms, key=lambda alarm: alarm.due_ns)

    def run(self, end_ns):
        while True:
            self.now_ns = max(self.now_ns, min(end_ns, self._next_alarm().due_ns))
            for process in list(self.processes):
                process.run(self.now_ns, pause=self.now_ns < end_ns)
            while (alarm := self._next_alarm()).due_ns <= self.now_ns:
                alarm.due_ns = NEVER
                alarm.callback()
            if self.now_ns >= end_ns:
                break
        for clock, _ in self.boards.values():
            clock.spin_until(self.now_ns)  # also on a bus that has no process
