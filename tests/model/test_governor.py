"""A timing process that cannot keep up gives way, step by step."""

import os

from ledd.sim.clock import VirtualClock
from ledd.timing.governor import Governor
from ledd.timing.meter import Meter
from support.boards import pins
from support.virtual import Virtual


class LoadedClock(VirtualClock):
    used_ns = 0

    def cpu_ns(self):
        return self.used_ns


def test_rates_fall_then_priority_goes_and_both_come_back(monkeypatch):
    policies = []
    monkeypatch.setattr(os, "sched_setscheduler", lambda pid, policy, _: policies.append(policy))
    clock, meter = LoadedClock(), Meter()
    governor = Governor(clock)
    governor.take_priority()
    seen = []
    for load in (0.3, 0.9, 0.9, 0.9, 0.3, 0.1, 0.1, 0.1):
        clock.time_ns += 10**9
        clock.used_ns += int(load * 10**9)
        timing = governor.measure(meter)
        seen.append((timing.slowdown, timing.realtime))
    assert seen == [
        (1, True),
        (2, True),
        (4, True),
        (4, False),
        (4, False),
        (4, True),
        (2, True),
        (1, True),
    ]
    assert policies == [os.SCHED_FIFO, os.SCHED_OTHER, os.SCHED_FIFO]


def test_a_slowed_pwm_keeps_its_average_and_says_so():
    board = Virtual(pins())
    board.buses["/dev/gpiochip0"].meter.slowdown = 4
    board.set("power", brightness=57.08)
    assert round(board.mean("pins", 2000)[0], 3) == 0.25
    assert (board.health["pins"].pwm_hz, "slowed" in board.health["pins"].degraded[0]) == (50, True)
