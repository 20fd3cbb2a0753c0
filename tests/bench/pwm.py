"""Jitter, processor time and accuracy of software PWM."""

import sys
import time
from functools import partial

from bench.harness import PEERS, Row, all_pids, cpu_percent, ratio_row
from bench.replay import loop_percent
from support import wire
from support.boards import ncp, six_lights

SECONDS = 4
CHANNELS = ("A1", "A2", "B1", "B2", "C1", "C2")
BOARD = six_lights()
WITH_NEIGHBOUR = BOARD + ncp()


def _p99_error_us(bench, prefix=None, changed=None):
    """ledd's, or with a `prefix` lgpio's, under the same load."""
    with bench.rig(hogs=2) as live:
        live.start(WITH_NEIGHBOUR)
        caller = live.spawn([sys.executable, PEERS / "caller.py", *filter(None, [changed])])
        if prefix is None:
            live.set("A1", current_ma=5)
        else:
            live.spawn([*prefix, sys.executable, PEERS / "lgpio_pwm.py"], live.tapped())
        time.sleep(1)
        start_ns = time.monotonic_ns()
        time.sleep(SECONDS)
        events = live.events()
        assert caller.poll() is None
    history = wire.cat3626(events) if prefix is None else wire.line(events, 5)
    errors = sorted(abs(ns / 1000 - 1250) for at, ns in wire.pulses(history, 0) if at > start_ns)
    return errors[len(errors) * 99 // 100]


def jitter(bench):
    run = partial(_p99_error_us, bench)
    us = bench.interleave(
        ledd=run,
        lgpio=partial(run, []),
        lgpio_fifo=partial(run, ["chrt", "-f", "50"]),
        same_chip=partial(run, changed="C1"),
        other_chip=partial(run, changed="logo"),
    )
    yield ratio_row(
        "PWM on-time error, p99", us["ledd"], us["lgpio"], "µs", "lgpio as shipped", 0.1
    )
    yield ratio_row("the same", us["ledd"], us["lgpio_fifo"], "µs", "lgpio under chrt -f 50", 1)
    for key, where in (("same_chip", "that chip"), ("other_chip", "another chip of that bus")):
        yield ratio_row(
            f"the same, flooding a light on {where}", us[key], us["ledd"], "µs", "no flood", 2
        )


def cpu(bench):
    def ours(hogs):
        with bench.rig(hogs) as live:
            live.start(BOARD).set("A1", current_ma=5)
            pids = all_pids(live)
            time.sleep(2.5)  # past the writing of the state file
            return cpu_percent(pids, SECONDS)

    reg_en = [(0, b"\x03\x01"), (1_250_000, b"\x03\x00")]
    for hogs, load in ((2, "beside the hogs"), (0, "on an idle machine")):
        used = bench.interleave(
            ledd=partial(ours, hogs),
            c=partial(loop_percent, bench, "c", 0x66, reg_en, 5_000_000, hogs),
        )
        yield ratio_row(f"CPU of that PWM, {load}", used["ledd"], used["c"], "%", "C loop", 2)


def six_channels(bench):
    duties = (0.05, 0.15, 0.30, 0.34, 0.70, 0.97)

    def errors():
        with bench.rig(hogs=2) as live:
            live.start(BOARD, WIRETAP_I2C_HZ="100000")
            for name, duty in zip(CHANNELS, duties, strict=True):
                live.set(name, current_ma=20 * duty)
            time.sleep(1)
            means = live.mean(seconds=SECONDS)
        return tuple(100 * (ma / 20 / duty - 1) for ma, duty in zip(means, duties, strict=True))

    found = bench.interleave(ledd=errors)["ledd"]
    yield Row(
        f"error of the average at duties of {', '.join(f'{d * 100:g}' for d in duties)} %, 100 kHz",
        ", ".join(f"{error:+.2f}" for error in found) + " %",
    )
