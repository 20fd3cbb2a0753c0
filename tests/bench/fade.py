"""How smooth and how punctual a fade is."""

import itertools
import sys
import time
from functools import partial
from subprocess import PIPE

from bench.harness import ONE_LIGHT, PEERS, Row
from support import wire
from support.boards import lightness


def _judge(history, start_ns, full):
    """The largest step in L* from one 10 ms to the next, and the error in ms of the end."""
    history = [entry for entry in history if entry[0] < start_ns + 2.5e9]
    *_, (end_ns, _) = itertools.takewhile(lambda entry: entry[1][0] == full, history[::-1])
    spans = wire.windows(wire.pulses(history, 0), end_ns + 30_000_000)
    levels = [0, *(lightness(wire.mean(history, a, b)[0] / full) for a, b in spans)]
    return max(abs(b - a) for a, b in itertools.pairwise(levels)), abs(
        (end_ns - start_ns) / 1e6 - 2000
    )


def _ours(bench, hogs):
    with bench.rig(hogs) as live:
        live.start(ONE_LIGHT)
        start_ns = time.monotonic_ns()
        live.set("l", brightness=100, fade_ms=2000)
        time.sleep(2.5)
        return _judge(wire.cat3626(live.events()), start_ns, 20)


def _gpiozero(bench, hogs):
    with bench.rig(hogs) as live:
        command = [sys.executable, PEERS / "gpiozero_led.py", "fade"]
        peer = live.spawn(command, live.tapped(), stdout=PIPE)
        start_ns = int(peer.stdout.readline())
        peer.wait()
        return _judge(wire.line(live.events(), 5), start_ns, 1)


def fade(bench):
    for hogs, load in ((2, "beside the hogs"), (0, "on an idle machine")):
        found = bench.interleave(
            ledd=partial(_ours, bench, hogs), gpiozero=partial(_gpiozero, bench, hogs)
        )
        (step, late), (their_step, their_late) = found["ledd"], found["gpiozero"]
        yield Row(
            f"2 s fade, largest step, {load}",
            f"{step:.2f} L*",
            f"{their_step:.1f} L*, gpiozero",
            "≤ 1 L*",
            step <= 1,
        )
        yield Row(
            "error of its end time",
            f"{late:.1f} ms",
            f"{their_late:.1f} ms, gpiozero",
            "≤ 10 ms",
            late <= 10,
        )
