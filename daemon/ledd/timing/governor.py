"""Real-time priority, and the restraint that must come with it."""

import os
import resource
from contextlib import suppress

from ledd.ports.base import Clock
from ledd.protocol.messages import Timing
from ledd.times import MS
from ledd.timing.meter import Meter

# Threaded interrupt handlers run at 50, and a transfer cannot end without its adapter's.
PRIORITY = 49
MOST_SLOWDOWN = 4

_SHORTEST_WINDOW_NS = 500 * MS


class Governor:
    """Keeps the process within its share of a processor.

    Over it, PWM and frame rates are halved, twice at most; then real-time priority goes. Both
    come back when there is room.
    """

    def __init__(self, clock: Clock) -> None:
        self.cpu_share = 0.5
        self._clock = clock
        self._window = (clock.now_ns(), clock.cpu_ns())
        self._realtime = False
        self._overloaded = False

    def take_priority(self) -> None:
        self._window = (self._clock.now_ns(), self._clock.cpu_ns())
        self._overloaded = False
        limit = resource.getrlimit(resource.RLIMIT_RTPRIO)[0]
        for priority in (PRIORITY, min(PRIORITY, limit)):
            with suppress(OSError):
                os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(priority))
                self._realtime = True
                return

    def measure(self, meter: Meter) -> Timing:
        now_ns, cpu_ns = self._clock.now_ns(), self._clock.cpu_ns()
        if now_ns - self._window[0] >= _SHORTEST_WINDOW_NS:
            self._adjust(meter, (cpu_ns - self._window[1]) / (now_ns - self._window[0]))
            self._window = (now_ns, cpu_ns)
        return meter.timing()._replace(realtime=self._realtime, overloaded=self._overloaded)

    def _adjust(self, meter: Meter, load: float) -> None:
        if load > self.cpu_share:
            if meter.slowdown < MOST_SLOWDOWN:
                meter.slowdown *= 2
            elif self._realtime:
                os.sched_setscheduler(0, os.SCHED_OTHER, os.sched_param(0))
                self._realtime, self._overloaded = False, True
        elif load < 0.45 * self.cpu_share:  # twice the rate takes less than twice the time
            if self._overloaded:
                self.take_priority()
            else:
                meter.slowdown = max(1, meter.slowdown // 2)
