"""The processor time of the commonest lights, and what a stall does to one."""

import os
import random
import signal
import sys
import time
from functools import partial

from bench.harness import ONE_LIGHT, PEERS, Row, all_pids, cpu_percent, ratio_row
from bench.release import released
from bench.replay import c_loop_percent
from support import wire
from support.boards import cat, luminance, ncp, pins

PERIOD_S = 4  # of a breath
SETTLED_S = 2 * PERIOD_S + 0.5  # past the planning of its cycle, and the writing of the state file


def _ours(bench, config, target, look, settled_s=SETTLED_S, env=None):
    """The CPU of all its processes for one period, and what went over the wire meanwhile."""
    with bench.rig() as live:
        live.env |= env or {}
        pids = all_pids(live.start(config))
        assert (live.json("status")["version"] == "0.1.0") == bool(env)
        live.set(target, **look)
        time.sleep(settled_s)
        start_ns = time.monotonic_ns()
        used = cpu_percent(pids, PERIOD_S)
        events = [e._replace(time_ns=e.time_ns - start_ns) for e in live.events(start_ns)]
    return used, [event for event in events if event.time_ns < PERIOD_S * 1e9]


def _gpiozero(bench):
    with bench.rig() as live:
        peer = live.spawn([sys.executable, PEERS / "gpiozero_led.py", "pulse"], live.tapped())
        time.sleep(2)
        used = cpu_percent([peer.pid], PERIOD_S)
        assert len(wire.line(live.events(), 5)) > 1000
        return used


def gpio_breathing(bench):
    used = bench.interleave(
        ledd=lambda: _ours(bench, pins(), "power", {"pattern": "breathe"})[0],
        gpiozero=partial(_gpiozero, bench),
    )
    measure = "CPU of a GPIO LED breathing at 200 Hz"
    yield ratio_row(measure, used["ledd"], used["gpiozero"], "%", "gpiozero's pulse", 1.3)


def rgb_breathing(bench):
    def both(config, light, address):
        used, events = _ours(bench, config, light, {"color": "#ffbc89", "pattern": "breathe"})
        writes = [(frame.time_ns, frame.data) for frame in wire.writes(events, address)]
        theirs = c_loop_percent(bench, address, writes, PERIOD_S * 10**9)
        return used, theirs, len(writes) / PERIOD_S

    found = bench.interleave(
        CAT3626=partial(both, cat(), "status", 0x66), NCP5623=partial(both, ncp(), "logo", 0x38)
    )
    for chip, (ours, theirs, rate) in found.items():
        measure = f"CPU of RGB breathing, {chip}, {rate:.0f} writes a second"
        yield ratio_row(measure, ours, theirs, "%", "C loop", 2)


def steady_orange(bench):
    def percent(env=None):
        return _ours(bench, cat(), "status", {"color": "orange", "brightness": 30}, 3, env)[0]

    used = bench.interleave(ledd=percent, released=partial(percent, released(bench)))
    measure = "CPU of orange at 30 on a CAT3626"
    yield ratio_row(measure, used["ledd"], used["released"], "%", "ledd 0.1.0", 1)


def stall(bench):
    dice, errors = random.Random(1), []
    with bench.rig() as live:
        (pid,) = live.start(ONE_LIGHT).timing_pids()
        for _ in range(10 * bench.rounds):
            live.set("l", brightness=(brightness := dice.uniform(19, 60)))
            time.sleep(dice.uniform(0.02, 0.03))
            os.kill(pid, signal.SIGSTOP)
            time.sleep(0.1)
            errors.append(abs(live.flowing()[0] - 20 * luminance(brightness)))
            os.kill(pid, signal.SIGCONT)
    measure = f"largest error in {len(errors)} stops of 100 ms, hybrid mode"
    yield Row(measure, f"{max(errors):.2f} mA", "", "≤ 0.5 mA", max(errors) <= 0.5)
