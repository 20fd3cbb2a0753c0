"""The processor time of the commonest lights, and what a stall does to one."""

import os
import random
import signal
import sys
import time
from functools import partial

from bench.harness import ONE_LIGHT, PEERS, Row, all_pids, cpu_percent, ratio_row
from bench.replay import loop_percent
from support import wire
from support.boards import cat, luminance, ncp, pins

PERIOD_S = 4  # of a breath
PERIOD_NS = PERIOD_S * 10**9
BARE_LOOP = "bare Python loop"
SETTLED_S = 2 * PERIOD_S + 0.5  # past the planning of its cycle, and the writing of the state file


def _ours(bench, config, target, look, device, settled_s=SETTLED_S):
    """The CPU of all its processes for one period, and the writes that it made meanwhile."""
    with bench.rig() as live:
        pids = all_pids(live.start(config))
        live.set(target, **look)
        time.sleep(settled_s)
        start_ns = time.monotonic_ns()
        used = cpu_percent(pids, PERIOD_S)
        events = [e._replace(time_ns=e.time_ns - start_ns) for e in live.events(start_ns)]
    events = [event for event in events if event.time_ns < PERIOD_NS]
    if device == "gpio":
        return used, wire.line(events, 4)
    return used, [(frame.time_ns, frame.data) for frame in wire.writes(events, device)]


def _gpiozero(bench):
    with bench.rig() as live:
        peer = live.spawn([sys.executable, PEERS / "gpiozero_led.py", "pulse"], live.tapped())
        time.sleep(2)
        used = cpu_percent([peer.pid], PERIOD_S)
        assert len(wire.line(live.events(), 5)) > 1000
        return used


def gpio_breathing(bench):
    def pair():
        used, writes = _ours(bench, pins(), "power", {"pattern": "breathe"}, "gpio")
        return used, loop_percent(bench, "python", "gpio", writes, PERIOD_NS)

    found = bench.interleave(ledd_and_loop=pair, gpiozero=partial(_gpiozero, bench))
    ours, bare = found["ledd_and_loop"]
    yield ratio_row("CPU of a GPIO LED breathing at 200 Hz", ours, bare, "%", BARE_LOOP, 1.2)
    yield ratio_row("the same", ours, found["gpiozero"], "%", "gpiozero's pulse")


def rgb_breathing(bench):
    def trio(config, light, address):
        look = {"color": "#ffbc89", "pattern": "breathe"}
        used, writes = _ours(bench, config, light, look, address)
        loops = [loop_percent(bench, each, address, writes, PERIOD_NS) for each in ("c", "python")]
        return used, *loops, len(writes) / PERIOD_S

    found = bench.interleave(
        CAT3626=partial(trio, cat(), "status", 0x66), NCP5623=partial(trio, ncp(), "logo", 0x38)
    )
    for chip, (ours, c_loop, bare, rate) in found.items():
        measure = f"CPU of RGB breathing, {chip}, {rate:.0f} writes a second"
        yield ratio_row(measure, ours, c_loop, "%", "C loop", 2)
        yield ratio_row("the same", ours, bare, "%", BARE_LOOP, 1.2 if chip == "CAT3626" else None)


def steady_orange(bench):
    def pair():
        look = {"color": "orange", "brightness": 30}
        used, writes = _ours(bench, cat(), "status", look, 0x66, settled_s=3)
        return used, loop_percent(bench, "python", 0x66, writes, PERIOD_NS)

    ours, bare = bench.interleave(ledd_and_loop=pair)["ledd_and_loop"]
    yield ratio_row("CPU of orange at 30 on a CAT3626", ours, bare, "%", BARE_LOOP, 1.2)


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
