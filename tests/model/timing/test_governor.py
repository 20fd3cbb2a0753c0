"""A timing process that cannot keep up gives way, step by step."""

import os

from pytest import approx

from ledd.timing.meter import Meter
from ledd.timing.realtime import Governor
from support.boards import cat, luminance, pins
from support.clock import VirtualClock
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


def test_a_slowed_fade_spends_fewer_writes_and_stays_within_five_per_cent():
    rates = []
    for slowdown in (1, 2):
        board = Virtual(cat())
        board.buses["/dev/i2c-1"].meter.slowdown = slowdown
        board.set("keys", brightness=60)
        board.set("keys", brightness=100, fade_ms=4000)
        for level in range(61, 100, 2):
            assert board.mean("front", 200, 0)[1] == approx(20 * luminance(level), rel=0.05)
        rates.append(len(board.writes("front")))
    assert rates[1] < rates[0] / 4


def test_a_slowed_pwm_keeps_its_average_and_says_so():
    board = Virtual(pins())
    board.buses["/dev/gpiochip0"].meter.slowdown = 4
    board.set("power", brightness=57.08)
    assert round(board.mean("pins", 2000)[0], 3) == 0.25
    assert (board.health["pins"].pwm_hz, "slowed" in board.health["pins"].degraded[0]) == (50, True)
