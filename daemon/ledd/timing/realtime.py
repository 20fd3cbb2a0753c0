"""What a timing process asks of Linux: real-time priority, and the limits that go with it."""

import ctypes
import os
import resource
import signal
from contextlib import suppress

from ledd.basics.times import MS
from ledd.protocol.messages import Timing
from ledd.timing.meter import Meter
from ledd.transports.base import Clock

# Threaded interrupt handlers run at 50, and a transfer cannot end until its adapter's has run.
_PRIORITY = 49
_MOST_SLOWDOWN = 4
_SHORTEST_WINDOW_NS = 500 * MS  # over which the load is measured
_ROOM_TO_DOUBLE = 0.45  # of its share. Twice the rate takes less than twice the time.

_PR_SET_PDEATHSIG = 1
_PR_SET_TIMERSLACK = 29
_MCL_CURRENT, _MCL_ONFAULT = 1, 4
# How long a process may run at real-time priority with no sleep, before it gets each signal.
_SIGXCPU_AFTER_US = 1_000_000
_SIGKILL_AFTER_US = 2_000_000

_libc = ctypes.CDLL(None)


def end_with_parent() -> None:
    """Die within three seconds of the daemon, even if stopped or stuck.

    The closed socket normally ends the process first, after it has darkened its chips.
    """
    parent = os.getppid()

    def check(*_: object) -> None:
        if os.getppid() != parent:
            signal.alarm(3)

    # SIGCONT is the one signal that a stopped process handles.
    signal.signal(signal.SIGCONT, check)
    _libc.prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGCONT), 0, 0, 0)


def prepare_for_real_time() -> None:
    """Turn off timer slack and paging, as far as permissions allow."""
    _libc.prctl(_PR_SET_TIMERSLACK, ctypes.c_ulong(1), 0, 0, 0)
    _libc.mlockall(_MCL_CURRENT | _MCL_ONFAULT)


class Governor:
    """Keeps the process within its share of a processor.

    While it is over its share, PWM and frame rates are halved, twice at most, and then real-time
    priority goes. Both come back when there is room.
    """

    def __init__(self, clock: Clock) -> None:
        self.cpu_share = 0.5
        self._clock = clock
        self._realtime = False
        self._overloaded = False
        self._start_window()

    def _start_window(self) -> None:
        self._window_start_ns, self._cpu_before_ns = self._clock.now_ns(), self._clock.cpu_ns()

    def take_priority(self) -> None:
        self._start_window()
        self._overloaded = False
        # The limits are set each time, since the kernel raises the first whenever it is reached.
        with suppress(ValueError):
            resource.setrlimit(resource.RLIMIT_RTTIME, (_SIGXCPU_AFTER_US, _SIGKILL_AFTER_US))
        allowed, _ = resource.getrlimit(resource.RLIMIT_RTPRIO)
        for priority in (_PRIORITY, min(_PRIORITY, allowed)):
            with suppress(OSError):
                os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(priority))
                self._realtime = True
                return

    def give_up_priority(self) -> None:
        if self._realtime:
            os.sched_setscheduler(0, os.SCHED_OTHER, os.sched_param(0))
            self._realtime, self._overloaded = False, True

    def measure(self, meter: Meter) -> Timing:
        """Act on the load since the last call, and return the figures to report."""
        window_ns = self._clock.now_ns() - self._window_start_ns
        if window_ns >= _SHORTEST_WINDOW_NS:
            self._adjust(meter, load=(self._clock.cpu_ns() - self._cpu_before_ns) / window_ns)
            self._start_window()
        return meter.timing()._replace(realtime=self._realtime, overloaded=self._overloaded)

    def _adjust(self, meter: Meter, load: float) -> None:
        if load > self.cpu_share:
            if meter.slowdown < _MOST_SLOWDOWN:
                meter.slowdown *= 2
            else:
                self.give_up_priority()
        elif load < _ROOM_TO_DOUBLE * self.cpu_share:
            if self._overloaded:
                self.take_priority()
            else:
                meter.slowdown = max(1, meter.slowdown // 2)
